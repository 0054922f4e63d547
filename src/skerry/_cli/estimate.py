from __future__ import annotations

from dataclasses import asdict

import click

from skerry._api.estimate import describe_estimate
from skerry._cli import options, streams
from skerry._cli.printer import Printer
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._sampling.estimate import estimate_source
from skerry._scanning.runner import Runner


@click.command("estimate")
@options.image
@options.epsilon("The precision, as a share of all pixels.", default=0.01, show_default=True)
@options.confidence(0.95)
@options.seed
@options.connectivity
@options.workers
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    epsilon: float,
    confidence: float,
    seed: int | None,
    workers: int | None,
) -> None:
    """Estimate the components of an image, from a sample.

    It also estimates the share of pixels that must change to connect IN. Where an exact count is
    cheaper, it gives that.
    """
    runner = Runner(workers, progress=True)
    found = estimate_source(
        mask, adjacency, runner, epsilon=epsilon, confidence=confidence, rng=seed
    )
    if printer.as_json:
        printer.json(asdict(found))
    else:
        streams.out(str(describe_estimate(found, printer.context)))
