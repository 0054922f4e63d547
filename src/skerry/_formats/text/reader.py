"""Grids of numbers, as people type them and spreadsheets save them."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skerry._chunks.memory import ArrayRaster
from skerry._errors import FormatError
from skerry._formats.text import headers
from skerry._formats.text.cells import CellValues, find_delimiter, split
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import require_decodable
from skerry._model.header import Header
from skerry._model.raster import Raster
from skerry._model.values import Values
from skerry._storage.base import Source
from skerry._storage.encodings import decode_text
from skerry._types import Bools, Samples

# A comment, a Markdown fence or nothing. A spreadsheet's error, such as #REF!, is not a comment.
_SKIPPED = re.compile(r"[ \xa0]*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|```|$)")
_FILLED = re.compile(r"[^\s,;|\"]")
_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}([,.'\s][0-9]{3})+([.,][0-9]+)?")
_LINES_TRIED = 12


class _Row(NamedTuple):
    line: int
    cells: list[str]
    filled: bool


class GridContainer(Container):
    """A grid, decoded whole, in the smallest unsigned type that holds it, or else as floats."""

    def __init__(self, source: Source, max_pixels: int) -> None:
        super().__init__(name := source.name, max_pixels, source.tally)
        grid = _TextGrid(name, decode_text(name, source.read(0, source.size)))
        require_decodable(name, (len(grid.rows), grid.width), max_pixels)
        self._samples, values = grid.samples(), Values(nodata=grid.nodata)
        greatest = np.fmax.reduce(self._samples, axis=None)
        kind = np.dtype(np.bool_ if greatest <= 1 else np.uint8 if greatest <= 255 else np.uint16)
        with np.errstate(invalid="ignore"):
            narrow = self._samples.astype(kind)
        if (narrow == self._samples).all():
            self._samples = narrow
        else:
            values = values._replace(brightest=1 if kind.kind == "b" else 256**kind.itemsize - 1)
        caveat = "; ".join(grid.caveats) or None
        self._header = Header.plain(narrow.shape, self._samples.dtype, values=values, caveat=caveat)

    def header(self, name: str) -> Header:
        return self._header

    def samples(self, name: str, view: View) -> Raster:
        return ArrayRaster(self.name, self._samples, decoded_whole=True)


class _TextGrid:
    """The rows of a text, below any title or header."""

    def __init__(self, name: str, text: str) -> None:
        self._name, self._values = name, CellValues()
        self.caveats: list[str] = []
        if line := headers.map_header(text):
            raise self._other_format(f"{line!r} is from the header of a map")
        every_line = re.split(r"\r\n|\r|\n", text)
        numbered = enumerate(every_line, 1)
        lines = [(number, line) for number, line in numbered if not _SKIPPED.match(line)]
        if not (filled := [line for _, line in lines if _FILLED.search(line)]):
            raise self._no_grid()
        delimiter = find_delimiter(filled[-_LINES_TRIED:])
        rows = [_Row(n, split(line, delimiter), bool(_FILLED.search(line))) for n, line in lines]
        widths = Counter(len(row.cells) for row in reversed(rows) if row.filled)
        self.width = widths.most_common(1)[0][0]
        last = [row.cells for row in rows if row.filled][-2:]
        self._labelled = self.width > 1 and [self._values[cells[0]] for cells in last] == [None] * 2
        """Each row starts with a name."""
        start = next((i for i, row in enumerate(rows) if row.filled and not self._heads(row)), None)
        if start is None:
            raise self._no_grid()
        above = [i for i in range(start) if rows[i].filled]
        self._header = rows[above[-1]].cells if above else None
        self.rows = rows[above[-1] + 1 :] if above else rows
        self._preamble = every_line[: rows[start].line - 1]
        if self.width == 1 and len(above) > 2:
            raise self._other_format(f"its {len(above)} lines of header are above a single column")
        if headers.names_coordinates(self._header or (), self.width):
            raise self._points()
        self.nodata = headers.stated_nodata(self._preamble)

    def _points(self) -> FormatError:
        return FormatError(
            f"{self._name} lists points by their coordinates; Skerry needs a grid, with one line "
            "for each row of pixels (if it is one, save it as .npy)"
        )

    def _no_grid(self) -> FormatError:
        return FormatError(
            f"{self._name} is text, but not a grid of numbers or any image format that Skerry "
            "reads; check that it is the right file"
        )

    def _other_format(self, sign: str) -> FormatError:
        return FormatError(
            f"{self._name} seems to be in a text format of its own, which Skerry does not read: "
            f"{sign}; convert it to TIFF or .npy, or if each line is a row of pixels, remove the "
            "header"
        )

    def _fault(self, row: _Row, problem: str) -> FormatError:
        return FormatError(f"{self._name}, line {row.line}: {problem}")

    def _heads(self, row: _Row) -> bool:
        """A title or a header has words. A row of pixels with a slip in it is not skipped."""
        values = [self._values[cell] for cell in row.cells if cell.strip()]
        if None not in values:
            return False
        if 2 * values.count(None) > len(values):
            return True
        if values[0] is not None:
            return False
        if len(row.cells) != self.width or len(values) < self.width - 1:
            return not self._labelled or len(values) <= 2
        numbers = np.array(values[1:], float)
        is_word = re.search(r"[^\W\d]{2}", row.cells[0]) is not None
        return is_word and not self._labelled and (len(numbers) == 1 or _counts(numbers))

    def samples(self) -> Samples:
        rows = [self._evened(row) for row in self.rows]
        labelled = self._labelled
        grid = np.array([self._numbers(row, int(labelled)) for row in rows], float)
        if doubtful := self._values.doubtful_commas():
            self._refuse_commas(rows, doubtful)
        blank = np.zeros(grid.shape, np.bool_)
        for i in np.flatnonzero(np.isnan(grid).any(axis=1)):
            blank[i] = [not cell.strip().strip('"') for cell in rows[i].cells[labelled:]]
        if blank.all():
            raise self._no_grid()
        if headers.lists_cells(grid):
            raise self._points()
        pixels = self._without_numbering(_without_margins(grid, blank))
        if all(lines := [headers.contradiction(self._preamble, a.shape) for a in (pixels, grid)]):
            height, width = pixels.shape
            raise self._other_format(f"it says {lines[0]!r} above {height:,} rows of {width:,}")
        return pixels

    def _evened(self, row: _Row) -> _Row:
        """The row at the grid's width. A delimiter at the end of a line is no cell."""
        cells = row.cells if row.filled else [""] * self.width
        if len(cells) == self.width:
            return row._replace(cells=cells)
        if len(cells) > self.width and not "".join(cells[self.width :]).strip():
            return row._replace(cells=cells[: self.width])
        if len(cells) == self.width - 1 and self._last_column_is_blank:
            return row._replace(cells=[*cells, ""])
        self._numbers(row, 0)
        raise self._fault(
            row, f"it has {len(cells)} values, but other lines have {self.width}; make them equal"
        )

    @cached_property
    def _last_column_is_blank(self) -> bool:
        ends = (row.cells[self.width - 1 :] for row in self.rows if row.filled)
        return not any("".join(cells).strip() for cells in ends)

    def _numbers(self, row: _Row, first: int) -> list[float | None]:
        values = list(map(self._values.__getitem__, row.cells[first:]))
        if None in values:
            column = first + values.index(None)
            cell = row.cells[column].strip()[:40]
            advice = "leave out any mark between thousands"
            advice = advice if _THOUSANDS.fullmatch(cell) else "correct or remove it"
            raise self._fault(row, f"{cell!r} in column {column + 1} is not a number; {advice}")
        return values

    def _refuse_commas(self, rows: list[_Row], doubtful: set[str]) -> None:
        for row in rows:
            for cell in doubtful.intersection(row.cells):
                raise self._fault(
                    row,
                    f"the comma in {cell.strip()!r} may mark decimals or thousands; use a decimal "
                    "point, and no mark between thousands",
                )

    def _without_numbering(self, grid: Samples) -> Samples:
        """Drop a first row or column that only counts, as pandas and R write them."""
        header, (height, width) = self._header, grid.shape
        if self._labelled:
            first = next(row for row in self.rows if row.filled)
            return (
                grid[1:]
                if not first.cells[0].strip() and _counts(grid[0])
                else self._judged(grid, "row")
            )
        cornered = min(height, width) > 1 and grid.size > 4 and np.isnan(grid[0, 0])
        if cornered and _counts(grid[0, 1:]) and _counts(grid[1:, 0]):
            return grid[1:, 1:]
        unnamed = header and (len(header) == width - 1 > 2 or not header[0].strip(' "'))
        if unnamed and width > 1 and _counts(grid[:, 0]):
            return grid[:, 1:]
        return np.ascontiguousarray(self._judged(self._judged(grid, "row").T, "column").T)

    def _judged(self, grid: Samples, axis: str) -> Samples:
        """Numbers that count up beside an image of two values are not among its pixels."""
        if len(grid) < 2 or grid.shape[1] < 3 or not _counts(grid[0]):
            return grid
        counting = f"its first {axis} counts {grid[0, 0]:g}, {grid[0, 1]:g}, {grid[0, 2]:g}, ..."
        if len(np.unique(grid[1:, 1:])) <= 2:
            self.caveats.append(f"{counting} and was skipped as a header; if it is not, use .npy")
            return grid[1:]
        self.caveats.append(f"{counting} and was read as pixels; if it is a header, remove it")
        return grid


def _without_margins(grid: Samples, blank: Bools) -> Samples:
    """Drop blank edges and rows, unless blank cells are how this grid writes its background."""
    rows, cols = np.flatnonzero(~blank.all(axis=1)), np.flatnonzero(~blank.all(axis=0))
    box = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
    if not (grid == 0).any():
        return grid if blank[box].ravel()[1:].any() else grid[box]
    return grid[rows, box[1]]


def _counts(values: Samples) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
