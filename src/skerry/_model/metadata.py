"""Where an array lies, and what only some formats can hold. Both are read only when wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from skerry._geometry.placement import Placements
from skerry._model.axes import View

About: TypeAlias = Literal["place", "image", "values", "file"]
"""What an extra describes, which decides where it goes.

`place` goes to every output. `image` goes to edited copies, and must outlast any change in place.
`values` goes only where the values stay. `file` is missed only if the file itself is replaced.
"""


class Extra(NamedTuple):
    """Something that only one family of formats can hold.

    A format declares each kind once, without a payload, and makes one with `of`. One whose payload
    is None is only known to be there, so no writer can keep it.
    """

    format: str
    label: str
    """For a person who is told of its loss, after "the": `"ground control points"`."""
    about: About = "image"
    silent: bool = False
    """Its loss is not worth telling, as the header says the same in a general way."""
    payload: Any = None
    cut: Callable[[View], Extra | None] | None = None
    """Gives what stays of it in a view of its array. Without it, all does."""

    def of(self, payload: Any, cut: Callable[[View], Extra | None] | None = None) -> Extra:
        """An extra of this kind."""
        return self._replace(payload=payload, cut=cut)

    def by_view(self, payload: Callable[[View], Any]) -> Extra:
        """An extra of this kind that each view has its own of, unless the payload is empty."""
        return self.of(None, lambda view: self.of(found) if (found := payload(view)) else None)

    def is_like(self, other: Extra) -> bool:
        return (self.format, self.label) == (other.format, other.label)


NAN_IS_NODATA = Extra("", "value NaN as nodata", "values")
"""True. NaN is always left out, so `Values` does not name it."""
CLASS_NAMES = Extra("", "names of the classes", "values", silent=True)
"""A mapping from stored values to names."""
SINGLE_AXES = Extra("", "axes of length 1", "place", silent=True)
"""True: a writer that holds this writes the input's other axes of length 1 again."""
OVERVIEWS = Extra("", "overviews", "place")
"""True: the file has smaller copies of the image, or the output is to have them."""


def other_content(label: str) -> Extra:
    """Something else in a file, which writing it anew would lose."""
    return Extra("", label, "file")


class Metadata:
    """An array's placements and extras. `Metadata.later` puts off finding them."""

    __slots__ = ("_find", "_found")

    def __init__(
        self, placements: Placements | None = None, extras: Iterable[Extra | None] = ()
    ) -> None:
        self._found = placements or Placements(), tuple(filter(None, extras))
        self._find: Callable[[], Metadata] | None = None

    @classmethod
    def later(cls, find: Callable[[], Metadata]) -> Metadata:
        """Metadata that costs nothing until it is wanted. `find` is then called once."""
        lazy = cls()
        lazy._find = find
        return lazy

    def __reduce__(self) -> tuple[type[Metadata], tuple[Any, ...]]:
        return Metadata, self._now()

    @property
    def placements(self) -> Placements:
        return self._now()[0]

    @property
    def extras(self) -> tuple[Extra, ...]:
        return self._now()[1]

    def __contains__(self, kind: Extra) -> bool:
        return any(map(kind.is_like, self.extras))

    def get(self, kind: Extra, default: Any = None) -> Any:
        """The payload of the extra of some kind."""
        found = next((extra.payload for extra in self.extras if kind.is_like(extra)), None)
        return default if found is None else found

    def only(self, *kinds: Extra) -> list[Extra]:
        """The extras of these kinds that can be written."""
        return [e for e in self.extras if e.payload is not None and any(map(e.is_like, kinds))]

    def about(self, *subjects: About) -> Metadata:
        """The placements, and the extras about some subjects."""
        return Metadata(self.placements, [e for e in self.extras if e.about in subjects])

    def take(self, view: View, position: Sequence[int] = ()) -> Metadata:
        """What is true of a view of the array. `position` places it, if not the view's own."""

        def cut() -> Metadata:
            extras = (extra.cut(view) if extra.cut else extra for extra in self.extras)
            return Metadata(self.placements.take(view.axes, position or view.position), extras)

        return self if self is NO_METADATA else Metadata.later(cut)

    def _now(self) -> tuple[Placements, tuple[Extra, ...]]:
        if (find := self._find) is not None:
            self._found, self._find = find()._now(), None
        return self._found


NO_METADATA = Metadata()
