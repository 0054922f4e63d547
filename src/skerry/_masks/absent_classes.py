"""Classes that a rule lists and that a mask lacks."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator

from skerry._errors import warn
from skerry._masks.rules import Rule, parse_rule
from skerry._masks.source import PixelSource
from skerry._types import Ints

_MOST_NAMED = 8


def absent_classes(rule: Rule, present: Collection[int]) -> Iterator[int]:
    """The whole numbers that a rule lists and that are not present, from the least."""
    done = None
    for listed in sorted(filter(None, rule.whole_numbers()), key=lambda listed: listed.start):
        start = listed.start if done is None else max(listed.start, done)
        yield from (value for value in range(start, listed.stop) if value not in present)
        done = max(start, listed.stop)


def warn_of_absent_classes(mask: PixelSource, classes: Ints) -> None:
    """Name the classes that the foreground rule lists in vain, given all that a scan found."""
    if not len(classes):
        return  # An empty mask has a warning of its own.
    present = set(classes.astype(mask.class_dtype).tolist())
    absent = absent_classes(parse_rule(mask.description.foreground), present)
    if named := [str(value) for value in itertools.islice(absent, _MOST_NAMED)]:
        more = next(absent, None) is not None
        which = f"classes {', '.join(named)}{' and more' * more} are"
        warn(
            f"{mask.description.name}: {which if len(named) > 1 else f'class {named[0]} is'} "
            "listed in foreground (--foreground), but absent"
        )
