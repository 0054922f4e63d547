"""Printing the answer for each input: in plain words, or as JSON."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from typing import Any

from skerry import _documents
from skerry._cli import failures, streams
from skerry._escapes import on_one_line
from skerry._geometry.adjacency import Adjacency
from skerry._masks.context import MaskContext, source_fields
from skerry._masks.source import PixelSource
from skerry._secrets import public_name
from skerry._words import Answer, Detail

_WORST_FIRST = (failures.ERROR, failures.NO, failures.STOPPED, failures.DONE)


class Printer:
    """Prints the answer about one open mask. Use it once the work is done."""

    def __init__(
        self,
        mask: PixelSource,
        adjacency: Adjacency,
        source: str,
        as_json: bool,
        one_of_many: bool = False,
    ) -> None:
        self._mask, self._adjacency, self._source = mask, adjacency, public_name(source)
        self.as_json, self.one_of_many = as_json, one_of_many

    @cached_property
    def context(self) -> MaskContext:
        return MaskContext(self._mask, self._adjacency)

    def json(self, fields: Mapping[str, Any], rule_as: str = "foreground") -> None:
        """Print the fields, and how the mask was read. `rule_as` names the foreground rule."""
        read = source_fields(self._mask, self._adjacency) | {"source": self._source}
        read[rule_as] = read.pop("foreground")
        streams.out(_documents.dumps({"source": self._source, **fields, **read}))

    def answer(self, fields: Mapping[str, Any], headline: str, details: Sequence[Detail]) -> None:
        """Print the fields, or else the headline over the details and how the mask was read."""
        if self.as_json:
            self.json(fields)
        elif self.one_of_many:
            self.line(headline)
        else:
            streams.out(
                str(Answer(headline, [*details, *self.context.reading, *self.context.hints()]))
            )

    def line(self, text: str, how: str = "") -> None:
        """Print the one line of an input among several."""
        hints = "".join(f" Hint: {hint}." for _, hint in self.context.hints(how))
        streams.out(f"{on_one_line(self._source)}: {text}{hints}")


def answer_each(
    sources: Sequence[str], answer: Callable[[str], int], as_json: bool, workers: int = 1
) -> int:
    """Answer for several inputs in turn, whatever goes wrong with one. Give the worst status."""
    from skerry._cli import forks

    statuses: list[int] = []
    one = partial(_answer_or_fail, answer=answer, as_json=as_json)
    try:
        with closing(forks.statuses(one, sources, workers)) as found:
            statuses.extend(found)
    except KeyboardInterrupt:
        if not (left := sources[len(statuses) :]):
            raise
        raise KeyboardInterrupt(
            f"{len(left):,} of {len(sources):,} inputs have no answer, from {left[0]} on."
        ) from None
    return min(statuses, key=_WORST_FIRST.index)


def _answer_or_fail(source: str, answer: Callable[[str], int], as_json: bool) -> int:
    try:
        with failures.warnings_told(source):
            return answer(source)
    except streams.StdoutError:
        raise
    except Exception as error:
        source = public_name(source)
        fields = {"source": source, "error": failures.tell(error, source)}
    streams.out(
        _documents.dumps(fields)
        if as_json
        else f"{on_one_line(source)}: No answer, because of an error."
    )
    return failures.ERROR
