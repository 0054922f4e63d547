"""The text of rules that pick values, such as `foreground`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from skerry._errors import ArgumentError
from skerry._model.numerals import parse_number

WORDS = ("nonzero", "zero", "black", "white", "opaque", "transparent", "missing")
_COMPARISONS = (">=", "<=", "==", "!=", ">", "<")
LISTED, RANGE = "", ".."


class Term(NamedTuple):
    """A word, a comparison with one number, a `LISTED` value, or a `RANGE` with both its ends."""

    test: str
    numbers: tuple[int | float, ...] = ()

    def __str__(self) -> str:
        numbers = list(map(str, self.numbers))
        return RANGE.join(numbers) if self.test == RANGE else "".join((self.test, *numbers))


class Rule(NamedTuple):
    """A parsed rule. It picks what any of its terms picks."""

    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return ",".join(map(str, self.terms))

    @property
    def test(self) -> str:
        """The rule's word, if it is just one word, and otherwise nothing."""
        first, *rest = self.terms
        return "" if rest or first.numbers else first.test

    @property
    def values(self) -> tuple[int | float, ...]:
        """All the numbers that the rule names."""
        return tuple(number for term in self.terms for number in term.numbers)

    @property
    def lists_values(self) -> bool:
        """Whether the rule names the values that it picks, singly or as ranges."""
        return all(term.test in (LISTED, "==", RANGE) for term in self.terms)

    def has(self, word: str) -> bool:
        return Term(word) in self.terms

    def whole_numbers(self) -> list[range]:
        """The whole numbers that the rule lists, singly or as ranges."""
        listing = (term.numbers for term in self.terms if term.test in (LISTED, "==", RANGE))
        return [range(math.ceil(ends[0]), math.floor(ends[-1]) + 1) for ends in listing]


def parse_rule(rule: object, name: str = "foreground") -> Rule:
    """Read text, a number, or several of either. `name` is the argument's, for an error."""
    if isinstance(rule, str):
        return _parse_text(rule, name)
    items = rule if isinstance(rule, Iterable) else [rule]
    return _parse_text(",".join(str(int(v) if isinstance(v, bool) else v) for v in items), name)


@lru_cache(maxsize=32)
def _parse_text(text: str, name: str) -> Rule:
    found = [_parse_term(item.strip()) for item in text.lower().split(",")]
    terms = tuple(term for term in found if term is not None)
    if len(terms) < len(found):
        raise ArgumentError(
            f"{name} (--{name}) must be one of {', '.join(WORDS)}, a comparison such as '>0.5', "
            f"a range such as '1..3', or values such as '3,4,5', not {text!r}"
        )
    if len(terms) > 1 and any(term.test == "!=" for term in terms):
        raise ArgumentError(
            f"{name} (--{name}) picks what any of its terms picks, so {text!r} leaves out one "
            "value at most; to leave out 1 and 2, write '<1,>2'"
        )
    if re.fullmatch(r"[<>]=?\s*[-+]?\d+,\d+", text.strip()):
        raise ArgumentError(
            f"{name} (--{name}) is {text!r}, which may have a decimal comma; write "
            f"'{text.replace(',', '.')}', or for two terms '{terms[1]},{terms[0]}'"
        )
    for term in terms:
        if term.test == RANGE and term.numbers[0] > term.numbers[1]:
            raise ArgumentError(f"{name} (--{name}) has the range {term}, which runs backwards")
    return Rule(terms)


def _parse_term(text: str) -> Term | None:
    if text in WORDS:
        return Term(text)
    if colour := re.fullmatch(r"(?:#|0x)([0-9a-f]{6})", text):
        return Term(LISTED, (int(colour[1], 16),))
    test = next((sign for sign in _COMPARISONS if text.startswith(sign)), LISTED)
    parts = [text.removeprefix(test)]
    if not test and RANGE in text and "..." not in text:
        test, parts = RANGE, text.split(RANGE, 1)
    numbers = tuple(number for part in parts if (number := parse_number(part)) is not None)
    return Term(test, numbers) if len(numbers) == len(parts) else None
