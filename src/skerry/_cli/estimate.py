from __future__ import annotations

from dataclasses import asdict

import click

from skerry._api.estimate import describe_estimate, describe_survey, require_one_question
from skerry._cli import failures, options, streams
from skerry._cli.printer import Printer
from skerry._cli.stopping import interrupt_expires
from skerry._clock import Clock
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._sampling.estimate import EPSILON, estimate_source
from skerry._sampling.survey import DRAWS, survey_source
from skerry._scanning.runner import Runner


@click.command("estimate")
@options.image
@options.size("--min-area", "Estimate what a sieve would remove, the components under this size")
@click.option("--draws", type=int, help=f"With --min-area, the chunks to draw.  [default: {DRAWS}]")
@options.time_limit("With --min-area, stop after so long, and answer from what was read.")
@options.epsilon(f"Without --min-area, the precision, as a share of pixels.  [default: {EPSILON}]")
@options.confidence(0.95)
@options.seed
@options.connectivity
@options.workers
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    min_area: int | str | None,
    draws: int | None,
    time_limit: float | None,
    epsilon: float | None,
    confidence: float,
    seed: int | None,
    workers: int | None,
) -> int:
    """Estimate the components of a mask, from a sample.

    With --min-area, it says how much of any mask is in smaller components, and how many those are.
    Ctrl-C then ends it as --time-limit does, with exit status 3. Without --min-area, it estimates
    all the components of an image, and the share of pixels that must change to connect it. Where
    an exact count is cheaper, it gives that.
    """
    require_one_question(epsilon, min_area, draws, time_limit)
    runner, clock = Runner(workers, progress=True), Clock(time_limit)
    if min_area is None:
        found = estimate_source(
            mask, adjacency, runner, epsilon=epsilon, confidence=confidence, rng=seed
        )
        if printer.as_json:
            printer.json(asdict(found))
        else:
            streams.out(str(describe_estimate(found, printer.context)))
        return failures.DONE
    with interrupt_expires(clock):
        survey = survey_source(
            mask,
            adjacency,
            runner,
            clock,
            min_area=min_area,
            draws=draws,
            confidence=confidence,
            rng=seed,
        )
    if printer.as_json:
        printer.json(asdict(survey), rule_as="foreground_rule")
    else:
        streams.out(str(describe_survey(survey, printer.context)))
    return failures.STOPPED * survey.timed_out
