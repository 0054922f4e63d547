"""The one rule for which pixels are foreground."""

from __future__ import annotations

import math
import numbers
import operator
from functools import cached_property
from typing import Any

import numpy as np

from skerry._errors import ArgumentError
from skerry._masks.classes import colour_numbers
from skerry._masks.rules import LISTED, RANGE, Rule, Term
from skerry._model.numerals import parse_nodata
from skerry._model.raster import Meaning, is_masked
from skerry._types import Bools, Samples

_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    LISTED: operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}
_MIRRORED = {">=": "<=", "<=": ">=", ">": "<", "<": ">"}
_LUMA = (299, 587, 114)  # Thousandths, from ITU-R BT.601.


def resolve_nodata(nodata: object) -> int | float | None:
    """The value that a `nodata` argument names, if it names one."""
    word = nodata.strip().lower() if isinstance(nodata, str) else None
    if nodata is None or word in ("auto", "none", "nan"):
        return None
    if isinstance(nodata, numbers.Real):
        return parse_nodata(nodata)
    if word is not None and (value := parse_nodata(word)) is not None:
        return value
    raise ArgumentError(f"nodata (--nodata) must be 'auto', 'none' or a number, not {nodata!r}")


def stored_rule(rule: Rule, meaning: Meaning) -> Rule:
    """The rule on stored values that picks what `rule` picks once they are scaled."""
    if not is_packed(meaning):
        return rule
    if not (meaning.scale and math.isfinite(meaning.scale) and math.isfinite(meaning.offset)):
        raise ArgumentError(
            f"the file's scale ({meaning.scale}) and offset ({meaning.offset}) cannot be applied; "
            "leave out scaled (--scaled)"
        )
    return Rule(tuple(_stored_term(term, meaning) for term in rule.terms))


def _stored_term(term: Term, meaning: Meaning) -> Term:
    if term.test in ("nonzero", "zero") and meaning.offset:
        term = Term("!=" if term.test == "nonzero" else "==", (0,))
    test = _MIRRORED.get(term.test, term.test) if meaning.scale < 0 else term.test
    return Term(test, tuple(sorted(_stored_value(value, meaning) for value in term.numbers)))


def is_packed(meaning: Meaning) -> bool:
    """Whether stored values stand for others."""
    return meaning.scale != 1 or meaning.offset != 0


def _stored_value(value: float, meaning: Meaning) -> int | float:
    """It is whole if only rounding says otherwise, so that 3 at a scale of 0.1 equals 0.3."""
    scale, offset = float(meaning.scale), float(meaning.offset)
    stored = (value - offset) / scale
    if not math.isfinite(stored):
        return stored
    with np.errstate(over="ignore"):
        is_single = all(float(np.float32(number)) == number for number in (scale, offset))
    error = (abs(value) + abs(offset)) / abs(scale) * 2.0 ** (-23 if is_single else -50)
    return round(stored) if abs(stored - round(stored)) <= min(error, 0.25) else stored


def with_nodata(meaning: Meaning, nodata: int | float | None) -> Meaning:
    """A meaning in which one value, or none, replaces all that the file declares missing."""
    return meaning._replace(nodata=nodata, nodata_range=None, missing=(), valid_range=None)


class Classifier:
    """A rule on stored values, applied to the samples of one raster.

    Samples may have any axes before their channels, in any memory order.
    """

    def __init__(self, rule: Rule, meaning: Meaning, dtype: np.dtype[Any]) -> None:
        self.rule, self.meaning, self._dtype = rule, meaning, dtype
        self.is_identity = (
            dtype.itemsize == 1
            and rule.test == "nonzero"
            and not meaning.nodata
            and not any(meaning.missing)
            and not meaning.transparent
            and meaning.valid_range is None
            and meaning.colours == 1
            and not meaning.alpha
            and meaning.palette is None
        )
        """The stored bytes are already nonzero just where they are foreground."""

    @cached_property
    def byte_table(self) -> Bools | None:
        """Which of the 256 bytes are foreground, if a pixel is one byte. Masks are not in it."""
        if self._dtype.itemsize > 1 or self.meaning.channels:
            return None
        table: Bools = self(np.arange(256, dtype=np.uint8).view(self._dtype)).view(np.uint8) != 0
        return table

    def __call__(self, samples: Samples) -> Samples:
        """One byte a pixel, nonzero for foreground. It may be `samples` itself."""
        if self.is_identity and not is_masked(samples):
            return samples
        first, *rest = self.rule.terms
        chosen = self._chosen(first, samples)
        for term in rest:
            chosen |= self._chosen(term, samples)
        if (valid := self.valid(samples)) is not None:
            chosen &= valid
            if self.rule.has("missing"):
                chosen |= ~valid
        return chosen

    def valid(self, samples: Samples) -> Bools | None:
        """Where pixels are not NaN, missing, masked or transparent; None if all are sure to be.

        Under the rule `transparent`, transparent pixels are valid.
        """
        meaning, values = self.meaning, self._values(samples)
        tests = []
        if values.dtype.kind in "fc":
            tests.append(~self._any_colour(values != values))
        nodata = None if meaning.nodata == meaning.transparent else meaning.nodata
        if meaning.nodata_range is not None:
            nodata, (least, most) = None, meaning.nodata_range
            apart = _compare(operator.lt, values, least) | _compare(operator.gt, values, most)
            tests.append(self._any_colour(apart))
        for missing in (nodata, *meaning.missing):
            if missing is not None and missing == missing:
                tests.append(self._any_colour(_compare(operator.ne, values, missing)))
        for outside, end in zip(
            (operator.lt, operator.gt), meaning.valid_range or (), strict=False
        ):
            if math.isfinite(end):
                tests.append(~self._any_colour(_compare(outside, values, end)))
        if not self.rule.has("transparent") and (shown := self._shown(samples)) is not None:
            tests.append(shown)
        if is_masked(samples):
            unmasked = ~np.ma.getmaskarray(samples)
            tests.append(_any_channel(unmasked) if meaning.channels else unmasked)
        for test in tests[1:]:
            tests[0] &= test
        return tests[0] if tests else None

    def _shown(self, samples: Samples) -> Bools | None:
        """Where pixels are not fully transparent; None if all are sure to be."""
        palette, transparent = self.meaning.palette, self.meaning.transparent
        shown: Bools | None = None
        if self.meaning.alpha:
            shown = np.asarray(samples)[..., -1] != 0
        elif transparent is not None:
            shown = self._any_colour(_compare(operator.ne, self._values(samples), transparent))
        if palette is not None and not palette[:, 3].all():
            listed = (palette[:, 3] != 0).take(self._values(samples), mode="clip")
            shown = listed if shown is None else shown & listed
        return shown

    def _everywhere(self, values: Samples) -> Bools:
        return np.ones_like(values[..., 0] if self.meaning.colours > 1 else values, np.bool_)

    def _values(self, samples: Samples) -> Samples:
        values = np.asarray(samples)
        if self.meaning.channels:
            return values[..., 0] if self.meaning.colours == 1 else values[..., :3]
        # A bool's byte may be any nonzero value, which comparisons must not see.
        return values.view(np.uint8) != 0 if values.dtype.kind == "b" else values

    def _any_colour(self, flags: Bools) -> Bools:
        return _any_channel(flags) if self.meaning.colours > 1 else flags

    def _chosen(self, term: Term, samples: Samples) -> Bools:
        (test, numbers), values = term, self._values(samples)
        if test in ("nonzero", "zero"):
            nonzero = self._any_colour(values != 0)
            return nonzero if test == "nonzero" else ~nonzero
        if test in ("white", "black"):
            return self._light(values) if test == "white" else ~self._light(values)
        if test == "transparent" and (shown := self._shown(samples)) is not None:
            return ~shown
        if not numbers:
            return self._everywhere(values) if test == "opaque" else ~self._everywhere(values)
        if self.meaning.colours > 1:
            values = colour_numbers(values)
        if test == RANGE:
            return _compare(operator.ge, values, numbers[0]) & _compare(
                operator.le, values, numbers[1]
            )
        return _compare(_COMPARISONS[test], values, numbers[0])

    def _light(self, values: Samples) -> Bools:
        """Where a pixel looks lighter than mid-grey."""
        meaning = self.meaning
        light: Bools
        if meaning.palette is not None:
            light = (meaning.palette[:, :3] @ _LUMA > 500 * 255).take(values, mode="clip")
            return light
        brightest = meaning.brightest or (
            np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1
        )
        grey = values @ np.array(_LUMA, float) / 1000 if meaning.colours > 1 else values
        light = _compare(operator.gt, grey, brightest / 2)
        return ~light if meaning.zero_is_white else light


def _compare(comparison: Any, values: Samples, number: int | float) -> Bools:
    """Compare in the samples' own type: exactly for integers, at their precision for floats."""
    if values.dtype.kind == "b":
        values = values.view(np.uint8)
    if values.dtype.kind in "iu" and math.isfinite(number):
        if number != int(number):
            if comparison in (operator.eq, operator.ne):
                return np.full_like(values, comparison is operator.ne, np.bool_)
            number = math.floor(number) + (comparison in (operator.ge, operator.lt))
        number = int(number)
    elif values.dtype.kind == "f" and _overflows(number, values.dtype):
        values = values.astype(np.longdouble)  # Or the number would round to infinity.
    with np.errstate(over="ignore"):
        result: Bools = comparison(values, number)
    return result


def _overflows(number: int | float, dtype: np.dtype[Any]) -> bool:
    with np.errstate(over="ignore"):
        return math.isfinite(number) and bool(np.isinf(np.float64(number).astype(dtype)))


def _any_channel(flags: Bools) -> Bools:
    result: Bools = flags[..., 0].copy()
    for channel in range(1, flags.shape[-1]):
        result |= flags[..., channel]
    return result
