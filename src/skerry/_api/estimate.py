"""`estimate`, and the words of its answers."""

from __future__ import annotations

import decimal
from functools import partial
from typing import Unpack, overload

from skerry import _words
from skerry._clock import Clock
from skerry._errors import ArgumentError
from skerry._masks.context import MaskContext
from skerry._masks.opening import ReadingOptions, opened
from skerry._sampling.bounds import Survey
from skerry._sampling.estimate import Estimate, estimate_source
from skerry._sampling.survey import survey_source
from skerry._scanning.runner import Runner
from skerry._types import Image, Progress, Seed, Size
from skerry._words import Answer, Context, Detail, printing

_DOWN, _NEAREST, _UP = decimal.ROUND_FLOOR, decimal.ROUND_HALF_EVEN, decimal.ROUND_CEILING
_GREAT_NUMBERS = {10**12: "trillion", 10**9: "billion", 10**6: "million"}


@overload
def estimate(
    image: Image,
    *,
    epsilon: float | None = None,
    min_area: None = None,
    confidence: float = 0.95,
    rng: Seed = None,
    connectivity: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Estimate: ...
@overload
def estimate(
    image: Image,
    *,
    min_area: Size,
    draws: int | None = None,
    time_limit: float | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
    connectivity: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Survey: ...
def estimate(
    image: Image,
    *,
    epsilon: float | None = None,
    min_area: Size | None = None,
    draws: int | None = None,
    time_limit: float | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
    connectivity: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Estimate | Survey:
    """The components of a mask, from a sample whose size does not depend on the mask's.

    With `min_area`, it gives a `Survey` of what `sieve` would remove: the share of the foreground
    that is in smaller components, and their number. That takes any mask, volumes, `classes` and
    `wrap` included. It cannot see a cut between large components.

    Without it, it gives an `Estimate` of the number of all components, to within `epsilon` ×
    pixels, and of how far from connected the image is. That reads tiles of side about 3/ε, and
    takes only an image without `classes` or `wrap`. If it is connected, `distance.high` is at
    most 2ε.

    Either counts exactly where that is less work.

    Parameters
    ----------
    epsilon : float, optional
        0.01 by default. It does not go with `min_area`.
    min_area : int or str, optional
        Pixels, or a size such as `"5ha"` or `"40mm3"` if all pixels have the same one.
    draws : int, optional
        With `min_area`, how many chunks to draw: 4,000 by default. More give narrower bounds.
    time_limit : float, optional
        With `min_area`, stop after so many seconds, and answer from the draws that are done.

    Examples
    --------
    >>> import skerry
    >>> dots = skerry.from_function(lambda r, c: (r % 3 == 0) & (c % 3 == 0), (10**9, 10**9))
    >>> found = skerry.estimate(dots, epsilon=0.05, rng=1)
    >>> found.distance.low < 1 / 9 < found.distance.high, round(found.components.value / 1e18, 2)
    (True, 0.11)
    >>> survey = skerry.estimate(dots, min_area=2, draws=100, rng=1)
    >>> survey.share.value, round(survey.specks.value / 1e18, 2)
    (1.0, 0.11)
    """
    require_one_question(epsilon, min_area, draws, time_limit)
    clock = Clock(time_limit)
    with opened(image, connectivity, reading) as (mask, adjacency):
        runner = Runner(workers, None, progress)
        if min_area is None:
            found = estimate_source(
                mask, adjacency, runner, epsilon=epsilon, confidence=confidence, rng=rng
            )
            context = MaskContext(mask, adjacency, lasting=True)
            return printing(found, partial(describe_estimate, context=context))
        survey = survey_source(
            mask,
            adjacency,
            runner,
            clock,
            min_area=min_area,
            draws=draws,
            confidence=confidence,
            rng=rng,
        )
        context = MaskContext(mask, adjacency, lasting=True)
        return printing(survey, partial(describe_survey, context=context))


def require_one_question(
    epsilon: object, min_area: object, draws: object, time_limit: object
) -> None:
    """Refuse a mix of the arguments of an `Estimate` and those of a `Survey`."""
    if min_area is not None and epsilon is not None:
        raise ArgumentError(
            "epsilon (--epsilon) does not go with min_area (--min-area); for narrower bounds, give "
            "more draws (--draws)"
        )
    if min_area is None and (draws is not None or time_limit is not None):
        given = "time_limit (--time-limit)" if draws is None else "draws (--draws)"
        raise ArgumentError(
            f"{given} needs min_area (--min-area); without that, epsilon (--epsilon) sets the work"
        )


def describe_estimate(found: Estimate, context: Context) -> Answer:
    count, distance = found.components, found.distance
    headline = f"Exactly {_words.plural(count.value, 'component')}."
    if found.method == "exact":
        sure = "certain, as the image was scanned"
    elif count.low == count.high:
        sure = f"the distance holds with probability {found.confidence:g}"
    else:
        headline = (
            f"From {count.low:,} to {count.high:,} components; the sample suggests {count.value:,}."
        )
        sure = f"both ranges hold with probability {found.confidence:g}"
    span = " to ".join(dict.fromkeys(f"{100 * end:.3g}%" for end in (distance.low, distance.high)))
    details = [
        ("distance", f"{span} of all pixels must change to connect it"),
        ("confidence", sure),
        ("read", _words.amount_read(found.pixels_read, found.shape)),
        *context.reading,
        ("seed", str(found.seed)),
        *context.hints("with count, or with --min-area"),
    ]
    return Answer(headline, details)


def describe_survey(found: Survey, context: Context) -> Answer:
    details: list[Detail] = []
    if found.method == "exact":
        details += [_covered(found), ("confidence", "certain, as the mask was read whole")]
    elif found.draws:
        details += _sampled_details(found)
    details += [("unseen", "any cut between larger components; use check"), *context.reading]
    if found.method == "sample":
        details.append(("seed", str(found.seed)))
    return Answer(_headline(found), [*details, *context.hints()])


def _headline(found: Survey) -> str:
    share, count = found.share.value, found.specks.value
    under = f"under {_words.elements(found.min_area, found.shape)}"
    if count is None:
        return "Stopped before any chunk was measured, so nothing is known."
    if found.method == "exact" and not share:
        return f"No component is {under}."
    if not share:
        return f"The sample has no {'foreground' if share is None else f'component {under}'}."
    part = f"{_percent(share, _NEAREST)} of the foreground"
    if found.method == "exact":
        return f"{part} is in exactly {_words.plural(count, 'component')} {under}."
    number = f"{_number(count, _NEAREST)} components" if count > 1 else "1 component"
    return f"About {part} is in about {number} {under}."


def _sampled_details(found: Survey) -> list[Detail]:
    share, usual = found.share, found.usual
    at_most = f"{_percent(usual.share, _UP)} and " if usual.share < share.high else ""
    at_most += _number(usual.specks, _UP) + " components" * (not at_most)
    aside = f"leaving aside up to {_percent(usual.aside, _UP)} of the chunks"
    draws = _words.plural(found.draws, "draw") + " before it was stopped" * found.timed_out
    return [
        ("share", f"{_percent(share.low, _DOWN)} to {_percent(share.high, _UP)}"),
        ("number", f"at least {_number(found.specks.low, _DOWN)}"),
        *[("usual", f"at most {at_most}, {aside}")] * (usual.aside < 1),
        _covered(found),
        ("confidence", f"all of these hold together with probability {found.confidence:g}"),
        ("read", f"{found.chunks_read:,} of {_words.plural(found.chunks, 'chunk')}, for {draws}"),
    ]


def _covered(found: Survey) -> Detail:
    covered = found.foreground
    span = f"{_percent(covered.low, _DOWN, 3)} to {_percent(covered.high, _UP, 3)}"
    if found.method == "exact":
        span = _percent(covered.high, _NEAREST, 3)
    return "covered", f"{span} of all {_words.element(found.shape)}s are foreground"


def _rounded(number: decimal.Decimal, rounding: str, digits: int) -> str:
    """To so many significant digits, which are all shown."""
    if not number:
        return "0"
    number = decimal.Context(digits, rounding).plus(number)
    return f"{number:,.{max(0, digits - 1 - number.adjusted())}f}"


def _percent(share: float, rounding: str, digits: int = 2) -> str:
    """What is not the whole is never rounded to it, unless it is an upper bound."""
    percent = decimal.Decimal(repr(share)).scaleb(2)
    if rounding == _NEAREST and 99 < percent < 100:
        rounding, digits = _DOWN, 3
    return _rounded(percent, rounding, digits) + "%"


def _number(count: int, rounding: str) -> str:
    for unit, name in _GREAT_NUMBERS.items():
        if count >= unit:
            return f"{_rounded(decimal.Decimal(count) / unit, rounding, 3)} {name}"
    return str(count) if count < 1000 else _rounded(decimal.Decimal(count), rounding, 3)
