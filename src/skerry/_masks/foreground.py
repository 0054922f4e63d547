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
from skerry._model.raster import is_masked
from skerry._model.values import Values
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
_OF_CLASSES = ("==", "!=", LISTED, RANGE)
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


def _stored_rule(rule: Rule, values: Values, dtype: np.dtype[Any]) -> Rule:
    """The rule on stored values that picks what `rule` picks of what they mean."""
    if not values.has_usable_scale():
        raise ArgumentError(
            f"the file's scale ({values.scale}) and offset ({values.offset}) cannot be applied; "
            "leave out scaled (--scaled)"
        )
    return Rule(tuple(each for term in rule.terms for each in _stored_terms(term, values, dtype)))


def _stored_terms(term: Term, values: Values, dtype: np.dtype[Any]) -> list[Term]:
    if term.test in ("nonzero", "zero") and values.offset:
        term = Term("!=" if term.test == "nonzero" else "==", (0,))
    with np.errstate(over="ignore"):
        stored = [float(values.encode(float(number))) for number in term.numbers]
    errors = [float(values.rounding(number)) for number in term.numbers]
    is_squeezed = dtype.kind in "iu" and abs(values.scale) < 1 and all(map(math.isfinite, stored))
    if is_squeezed and term.test in _OF_CLASSES and all(x == int(x) for x in term.numbers):
        # Whole numbers that were squeezed into finer steps are known as classes are.
        reach = 0.5 + max(errors)
        least, most = math.ceil(min(stored) - reach), math.floor(max(stored) + reach)
        if term.test == "!=":
            return [Term("<", (least,)), Term(">", (most,))]
        return [Term(RANGE, (least, most)) if least < most else Term(LISTED, (least,))]
    test = _MIRRORED.get(term.test, term.test) if values.scale < 0 else term.test
    return [Term(test, tuple(sorted(map(_whole_if_rounded, stored, errors))))]


def _whole_if_rounded(stored: float, error: float) -> int | float:
    """It is whole if only rounding says otherwise, so that 3 at a scale of 0.1 equals 0.3."""
    is_whole = math.isfinite(stored) and abs(stored - round(stored)) <= min(error, 0.25)
    return round(stored) if is_whole else stored


class Classifier:
    """A rule, applied to the samples of one raster, after the scale of `values` if they have one.

    Samples may have any axes before their channels, in any memory order.
    """

    def __init__(self, rule: Rule, values: Values, dtype: np.dtype[Any]) -> None:
        self.given, self.values, self._dtype = rule, values, dtype
        self.rule = rule = _stored_rule(rule, values, dtype) if values.is_scaled else rule
        """The rule on stored values."""
        self.is_identity = (
            dtype.itemsize == 1
            and rule.test == "nonzero"
            and not values.nodata
            and not any(values.missing)
            and not values.transparent
            and values.valid_range is None
            and values.colours == 1
            and not values.alpha
            and values.palette is None
        )
        """The stored bytes are already nonzero just where they are foreground."""

    @cached_property
    def byte_table(self) -> Bools | None:
        """Which of the 256 bytes are foreground, if a pixel is one byte. Masks are not in it."""
        if self._dtype.itemsize > 1 or self.values.channels:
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
        values, stored = self.values, self._stored(samples)
        tests = []
        if stored.dtype.kind in "fc":
            tests.append(~self._any_colour(stored != stored))
        nodata = None if values.nodata == values.transparent else values.nodata
        if values.nodata_range is not None:
            nodata, (least, most) = None, values.nodata_range
            apart = _compare(operator.lt, stored, least) | _compare(operator.gt, stored, most)
            tests.append(self._any_colour(apart))
        for missing in (nodata, *values.missing):
            if missing is not None and missing == missing:
                tests.append(self._any_colour(_compare(operator.ne, stored, missing)))
        for outside, end in zip((operator.lt, operator.gt), values.valid_range or (), strict=False):
            if math.isfinite(end):
                tests.append(~self._any_colour(_compare(outside, stored, end)))
        if not self.rule.has("transparent") and (shown := self._shown(samples)) is not None:
            tests.append(shown)
        if is_masked(samples):
            unmasked = ~np.ma.getmaskarray(samples)
            tests.append(_any_channel(unmasked) if values.channels else unmasked)
        for test in tests[1:]:
            tests[0] &= test
        return tests[0] if tests else None

    def _shown(self, samples: Samples) -> Bools | None:
        """Where pixels are not fully transparent; None if all are sure to be."""
        palette, transparent = self.values.palette, self.values.transparent
        shown: Bools | None = None
        if self.values.alpha:
            shown = np.asarray(samples)[..., -1] != 0
        elif transparent is not None:
            shown = self._any_colour(_compare(operator.ne, self._stored(samples), transparent))
        if palette is not None and not palette[:, 3].all():
            listed = (palette[:, 3] != 0).take(self._stored(samples), mode="clip")
            shown = listed if shown is None else shown & listed
        return shown

    def _everywhere(self, stored: Samples) -> Bools:
        return np.ones_like(stored[..., 0] if self.values.colours > 1 else stored, np.bool_)

    def _stored(self, samples: Samples) -> Samples:
        stored = np.asarray(samples)
        if self.values.channels:
            return stored[..., 0] if self.values.colours == 1 else stored[..., :3]
        # A bool's byte may be any nonzero value, which comparisons must not see.
        return stored.view(np.uint8) != 0 if stored.dtype.kind == "b" else stored

    def _any_colour(self, flags: Bools) -> Bools:
        return _any_channel(flags) if self.values.colours > 1 else flags

    def _chosen(self, term: Term, samples: Samples) -> Bools:
        (test, operands), stored = term, self._stored(samples)
        if test in ("nonzero", "zero"):
            nonzero = self._any_colour(stored != 0)
            return nonzero if test == "nonzero" else ~nonzero
        if test in ("white", "black"):
            return self._light(stored) if test == "white" else ~self._light(stored)
        if test == "transparent" and (shown := self._shown(samples)) is not None:
            return ~shown
        if not operands:
            return self._everywhere(stored) if test == "opaque" else ~self._everywhere(stored)
        if self.values.colours > 1:
            stored = colour_numbers(stored)
        if test == RANGE:
            return _compare(operator.ge, stored, operands[0]) & _compare(
                operator.le, stored, operands[1]
            )
        return _compare(_COMPARISONS[test], stored, operands[0])

    def _light(self, stored: Samples) -> Bools:
        """Where a pixel looks lighter than mid-grey."""
        values = self.values
        light: Bools
        if values.palette is not None:
            light = (values.palette[:, :3] @ _LUMA > 500 * 255).take(stored, mode="clip")
            return light
        brightest = values.brightest or (
            np.iinfo(stored.dtype).max if stored.dtype.kind in "iu" else 1
        )
        grey = stored @ np.array(_LUMA, float) / 1000 if values.colours > 1 else stored
        light = _compare(operator.gt, grey, brightest / 2)
        return ~light if values.zero_is_white else light


def _compare(comparison: Any, stored: Samples, number: int | float) -> Bools:
    """Compare in the samples' own type: exactly for integers, at their precision for floats."""
    if stored.dtype.kind == "b":
        stored = stored.view(np.uint8)
    if stored.dtype.kind in "iu" and math.isfinite(number):
        if number != int(number):
            if comparison in (operator.eq, operator.ne):
                return np.full_like(stored, comparison is operator.ne, np.bool_)
            number = math.floor(number) + (comparison in (operator.ge, operator.lt))
        number = int(number)
    elif stored.dtype.kind == "f" and _overflows(number, stored.dtype):
        stored = stored.astype(np.longdouble)  # Or the number would round to infinity.
    with np.errstate(over="ignore"):
        result: Bools = comparison(stored, number)
    return result


def _overflows(number: int | float, dtype: np.dtype[Any]) -> bool:
    with np.errstate(over="ignore"):
        return math.isfinite(number) and bool(np.isinf(np.float64(number).astype(dtype)))


def _any_channel(flags: Bools) -> Bools:
    result: Bools = flags[..., 0].copy()
    for channel in range(1, flags.shape[-1]):
        result |= flags[..., channel]
    return result
