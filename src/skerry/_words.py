"""What answers are made of: a headline over labelled details, and the phrases in them."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from skerry._arguments import axis_names
from skerry._escapes import escaped
from skerry._types import Pixel, Shape, Window

Detail: TypeAlias = tuple[str, str]
"""A label, and its text."""


class Answer(NamedTuple):
    headline: str
    details: Sequence[Detail] = ()

    def __str__(self) -> str:
        lines = [self.headline, *(f"  {name:<12}{text}" for name, text in self.details)]
        return escaped("\n".join(lines))


class Printable:
    """The base of a result that prints as its command's answer.

    The words are kept in a slot, so that `vars`, `asdict`, `repr` and `==` do not see them.
    """

    __slots__ = ("_describe",)

    def __str__(self) -> str:
        describe = getattr(self, "_describe", None)
        return str(describe(self)) if describe else self._describe_alone()

    def _describe_alone(self) -> str:
        """The words for a result that was loaded or made by hand."""
        return repr(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_describe": getattr(self, "_describe", None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


P = TypeVar("P", bound=Printable)


def printing(result: P, describe: Callable[[P], Answer]) -> P:
    """The result, which now prints as `describe(result)`. That function must pickle."""
    object.__setattr__(result, "_describe", describe)
    return result


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def percent(part: float, whole: float) -> str:
    """A share in a few digits. Only the whole is 100%."""
    if part >= whole:
        return "100%"
    if (share := 100 * part / whole) >= 99.5:
        return f"{share:.1f}%" if share < 99.95 else ">99.9%"
    if share >= 9.95:
        return f"{share:.0f}%"
    return f"{share:.2g}%" if not 0 < share < 1e-4 else "<0.0001%"


def amount(number: float) -> str:
    """A length or a size in four digits, or more if it is large."""
    return format(number, ",.0f" if number > 1e3 else ".4g")


def table(rows: Sequence[Mapping[str, str]], texts: Collection[str] | None = None) -> str:
    """Cells under their headings, set to the right but for `texts`, by default the last column."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    left = lines[0][-1:] if texts is None else texts
    pads = [str.ljust if heading in left else str.rjust for heading in lines[0]]
    padded = (map(operator.call, pads, line, widths) for line in lines)
    return "\n".join(("  " + "  ".join(cells)).rstrip() for cells in padded)


def dimensions(shape: Sequence[int]) -> str:
    return " × ".join(f"{side:,}" for side in shape)


def element(shape: Shape) -> str:
    return "voxel" if len(shape) == 3 else "pixel"


def elements(count: int, shape: Shape) -> str:
    """So many pixels, or voxels."""
    return plural(count, element(shape))


def share_of(count: int, shape: Shape) -> str:
    return f"{percent(count, math.prod(shape))} of {dimensions(shape)}"


def amount_read(count: int, shape: Shape) -> str:
    repeats = ", counting repeats" if count > math.prod(shape) else ""
    return f"{share_of(count, shape)} ({elements(count, shape)}{repeats})"


def indices(pixel: Pixel) -> str:
    """A pixel as `row 2, col 5`."""
    axes = zip(axis_names(len(pixel)), pixel, strict=True)
    return ", ".join(f"{axis} {index}" for axis, index in axes)


def extents(window: Window) -> dict[str, str]:
    """A window as slices: `{"rows": "2:5", "cols": "0:9"}`."""
    ndim = len(window) // 2
    ends = zip(axis_names(ndim), window, window[ndim:], strict=False)
    return {f"{axis}s": f"{start}:{stop}" for axis, start, stop in ends}


def rule(foreground: str, exceptions: str, connectivity: int, options: Mapping[str, Any]) -> Detail:
    """Which pixels are foreground, and which of them are joined."""
    parts = [
        foreground + " once scaled" * bool(options.get("scaled")),
        f"{connectivity}-connected",
    ]
    if exceptions:
        parts[0] += f", except {exceptions}"
    if options.get("classes"):
        parts.append("each value is a class")
    if options.get("wrap"):
        parts.append(f"wraps in {options['wrap']}")
    return "foreground", "; ".join(parts)


def unchanged(classes: bool) -> str:
    """The headline of a repair that had nothing to do."""
    state = "No class is in more than one piece" if classes else "Already connected"
    return f"{state}: nothing was changed."


def file_detail(label: str, target: object, remark: str = "") -> list[Detail]:
    """The line for an output, if that is a file and not an array or a figure."""
    return [(label, f"{target}{remark}")] if isinstance(target, str | os.PathLike) else []


def written(out: object, binary: bool) -> list[Detail]:
    """The line for an edited copy."""
    return file_detail("wrote", out, ", as plain 0 and 1" if binary else "")


class Context:
    """What an answer says of its mask. This base has only what a saved result can tell it."""

    def __init__(self, reading: Sequence[Detail]) -> None:
        self.reading = reading
        """How the mask was read."""

    def place(self, pixel: Pixel) -> str:
        return indices(pixel)

    def hints(self, how: str = "") -> list[Detail]:
        """Options that the user may have meant to give, and `how` if this work refuses them."""
        return []
