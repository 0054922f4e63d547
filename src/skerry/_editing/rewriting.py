"""The second pass of an edit that changes whole components: their spans, and their new values.

Where the values depend on the rims, a component that lies in one part of the mask gets its value
as it is written. A pass before that adds up the rims of the others, which are *open*.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from skerry._editing.inclusions import Inclusions, extents_of, find_inclusions
from skerry._editing.rims import background_votes, elected, foreground_votes
from skerry._editing.votes import Votes, joined_samples, pooled
from skerry._geometry import windowing
from skerry._masks.background import Background
from skerry._masks.source import PixelSource
from skerry._masks.views import Over, writable
from skerry._scanning.edits import Canvas, Edits, Written, with_samples
from skerry._scanning.jobs import Job, jobs_for
from skerry._scanning.labelling import Labelling, Part, Strip
from skerry._scanning.runner import Runner, Visit
from skerry._scanning.spans import clipped
from skerry._types import Bools, Ints, Samples

Choose: TypeAlias = Callable[[Iterable[Part]], Iterable[tuple[Part, Bools, "Ints | None"]]]
"""For each part of a strip: which of its pieces change, and the class that each takes, if any."""
Kind: TypeAlias = Literal["removed", "filled", "merged"]


def rewrite_components(
    mask: PixelSource,
    output: Canvas,
    labelling: Labelling,
    choose: Choose | Sequence[Choose],
    kind: Kind,
    runner: Runner,
) -> tuple[Written, int, int]:
    """Write the chosen components as one `kind` of `Edits`. Count them, and their pixels.

    To be `filled`, they are components of the background, whose boxes the labelling has measured.
    """
    over = output.over if kind == "filled" and output.writable is not None else None
    lacks_values = {"removed": not output.has_replacement, "filled": not output.has_filling}
    from_rims = lacks_values.get(kind) and 0 < labelling.pixels < mask.size
    jobs: Sequence[Job[tuple[Edits, _Count]]]
    if callable(choose) and not from_rims:
        labelled = Background if kind == "filled" else None
        jobs = jobs_for(labelling, partial(_edits_of, choose, kind, over), labelled)
    else:
        each = [choose] * len(labelling.strips) if callable(choose) else choose
        edits = [_StripEdit(*pair, kind, over) for pair in zip(labelling.strips, each, strict=True)]
        edits = _with_open_values(mask, output, edits, runner) if from_rims else edits
        jobs = [(edit.edits, edit.strip.window) for edit in edits]
    written, counts = output.write_strips(jobs, runner)
    shared = np.unique(np.concatenate([_NO_NUMBERS, *(count.shared for count in counts)]))
    components = len(shared) + sum(count.components for count in counts)
    return written, components, sum(count.pixels for count in counts)


_NO_NUMBERS = np.zeros(0, np.int64)


class _Count(NamedTuple):
    """What was changed in a strip."""

    pixels: int
    components: int
    shared: Ints = _NO_NUMBERS
    """The numbers of further components, which other strips may count too."""


class _Pieces(NamedTuple):
    """Some pieces of a strip, counted from 0."""

    spans: Samples
    """With the piece of each as a fourth column."""
    numbers: Ints
    is_open: Bools
    extents: Ints


class _StripEdit(NamedTuple):
    """One strip's share of an edit. It pickles, and is given the mask where it runs."""

    strip: Strip
    choose: Choose
    kind: Kind
    over: Over
    inclusions: Inclusions | None = None
    open_values: tuple[Ints, Samples | None] | None = None
    """The sorted numbers of its open components and their samples, if rims decide the values."""

    def edits(self, mask: PixelSource) -> tuple[Edits, _Count]:
        if self.open_values is None and self.over is None:
            tables, components = [], 0
            for part, chosen, classes in self._choices(mask):
                tables.append(part.runs.line_spans(chosen, classes))
                components += int(np.count_nonzero(chosen & part.first()))
            spans = np.concatenate(tables)
            count = _Count(_pixels(spans), components)
        else:
            spans, count = self._by_piece(mask)
        return Edits(windowing.stops(self.strip.window)[0], **{self.kind: spans}), count

    def open_votes(self, mask: PixelSource) -> Votes | None:
        """The votes of the open components, by their numbers."""
        pieces = self._pieces(mask, only_open=True)
        votes = self._votes(mask, pieces, pieces.spans)
        return votes and votes._replace(owners=pieces.numbers[votes.owners])

    def _by_piece(self, mask: PixelSource) -> tuple[Samples, _Count]:
        pieces = self._pieces(mask, only_open=False)
        spans = pieces.spans
        if len(spans) and (allowed := writable(mask, self.over)) is not None:
            spans = clipped(spans, allowed, self.strip.window)
        changed = np.zeros(len(pieces.numbers), np.bool_)
        changed[owners := spans[:, 3]] = True
        closed = changed & ~pieces.is_open
        shared = np.unique(pieces.numbers[changed & pieces.is_open])
        count = _Count(_pixels(spans), int(np.count_nonzero(closed)), shared)
        if self.open_values is None or not len(spans):
            return spans[:, :3], count
        numbers, known = self.open_values
        places, found = np.searchsorted(numbers, pieces.numbers), [] if known is None else [known]
        rimmed = np.compress(closed[pieces.spans[:, 3]], pieces.spans, axis=0)
        if (votes := self._votes(mask, pieces, rimmed)) is not None:
            voters, samples = elected(mask, votes)
            places[voters] = len(numbers) + np.arange(len(voters))
            found.append(samples)
        return with_samples(spans, joined_samples(found)[places[owners]]), count

    def _choices(self, mask: PixelSource) -> Iterable[tuple[Part, Bools, Ints | None]]:
        labelled = Background(mask) if self.kind == "filled" else mask
        return self.choose(self.strip.parts(labelled.blocks(self.strip.window)))

    def _pieces(self, mask: PixelSource, *, only_open: bool) -> _Pieces:
        found, earlier = [], 0
        for part, chosen, _ in self._choices(mask):
            is_open = np.zeros(len(chosen), np.bool_)
            is_open[part.key.open_labels] = True
            wanted = chosen & is_open if only_open else chosen
            extents = extents_of(part)[wanted] if self.inclusions else np.zeros((0, 2), np.int64)
            spans = part.runs.line_spans(wanted, earlier - 1 + np.cumsum(wanted))
            found.append((spans, part.numbers[wanted], is_open[wanted], extents))
            earlier += int(np.count_nonzero(wanted))
        return _Pieces(*map(np.concatenate, zip(*found, strict=True)))

    def _votes(self, mask: PixelSource, pieces: _Pieces, spans: Samples) -> Votes | None:
        if not len(spans):
            return None
        owners = spans[:, 3].astype(np.int64)
        if self.inclusions is None:
            return background_votes(mask, spans, owners)
        return foreground_votes(mask, spans, owners, self.inclusions.test(mask, pieces.extents))


def _edits_of(choose: Choose, kind: Kind, over: Over, strip: Strip) -> Visit[tuple[Edits, _Count]]:
    return _StripEdit(strip, choose, kind, over).edits


def _with_open_values(
    mask: PixelSource, output: Canvas, jobs: list[_StripEdit], runner: Runner
) -> list[_StripEdit]:
    if jobs[0].kind == "filled":
        found = find_inclusions(mask, jobs[0].strip.adjacency, runner, output.allowance)
        jobs = [job._replace(inclusions=own) for job, own in zip(jobs, found, strict=True)]
    visits = [(job.open_votes, job.strip.window) for job in jobs]
    with closing(runner.visit(mask, visits, "Reading rims")) as results:
        votes = pooled([own for own in results if own is not None])
    if votes is None:
        return [job._replace(open_values=(_NO_NUMBERS, None)) for job in jobs]
    numbers, samples = elected(mask, votes)

    def own_values(strip: Strip) -> tuple[Ints, Samples]:
        wanted = np.unique(np.concatenate([key.open_numbers for key in strip.keys]))
        places = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
        places = places[numbers[places] == wanted]
        return numbers[places], samples[places]

    return [job._replace(open_values=own_values(job.strip)) for job in jobs]


def _pixels(spans: Samples) -> int:
    return int((spans[:, 2] - spans[:, 1]).sum(dtype=np.int64))
