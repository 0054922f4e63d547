from __future__ import annotations

from contextlib import nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from skerry._api.check import decide_and_draw
from skerry._api.pictures import require_apart
from skerry._cli import failures, options, streams
from skerry._cli.printer import Printer
from skerry._cli.stopping import interrupt_expires
from skerry._clock import Clock
from skerry._decide import METHODS, check_source
from skerry._errors import ArgumentError
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._sampling.sampler import Decision, warn_if_sparse
from skerry._scanning.runner import Runner
from skerry._verdict import describe_verdict, headline
from skerry._words import file_detail

if TYPE_CHECKING:
    from skerry._sampling.plans import Plan

_FIXED_BY_PLAN = ("epsilon", "confidence", "method", "time_limit", "seed", "executor")


class _Check(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        """Load the plan once, however many inputs there are."""
        if (path := ctx.params["plan"]) is not None:
            from skerry._sampling.plans import Plan

            for option in self.params:
                given = ctx.get_parameter_source(option.name or "")
                if (
                    option.name in _FIXED_BY_PLAN
                    and given is not click.core.ParameterSource.DEFAULT
                ):
                    raise ArgumentError(f"{option.opts[0]} cannot be used with --plan")
            require_apart(ctx.params["plot"], path)
            ctx.params["plan"] = Plan.load(path)
        return super().invoke(ctx)


@click.command("check", cls=_Check)
@options.images
@options.epsilon(
    "Only sample: catch masks that need this share of all pixels changed.  [default: exact]"
)
@options.confidence(0.99)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="How to sample, with --epsilon.",
)
@options.time_limit("Stop after so long on an input, and say what is known by then.")
@click.option("--plan", metavar="FILE", help="Read only the pixels of this saved plan.")
@options.seed
@options.connectivity
@options.plot
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    time_limit: float | None,
    plan: Plan | None,
    seed: int | None,
    plot: str | None,
    overwrite: bool,
    workers: int | None,
    executor: Any,
    **sampling: Any,
) -> int:
    """Tell whether IN is in one piece, with proof if it is not.

    IN is an image or a volume. With --classes it is a label map, and each class must be in one
    piece. Several inputs get a line each, and the exit status is the first of 2 (error),
    1 (disconnected), 3 (stopped) and 0 that any of them has.
    """
    runner, clock = Runner(workers, executor, progress=True), Clock(time_limit)

    def decide() -> Decision:
        if plan is not None:
            from skerry._sampling.plans import run_plan

            return run_plan(plan, mask, adjacency, runner)
        with nullcontext() if printer.one_of_many else interrupt_expires(clock):
            return check_source(mask, adjacency, runner, clock, rng=seed, **sampling)

    verdict = decide_and_draw(mask, decide, plot, overwrite)
    how = "" if plan is None else "without --plan"
    if printer.as_json:
        warn_if_sparse(verdict)
        printer.json(asdict(verdict))
    elif printer.one_of_many:
        warn_if_sparse(verdict)
        island = verdict.witness and f" Island at {printer.context.place(verdict.witness.inside)}."
        printer.line(headline(verdict) + (island or ""), how)
    else:
        drew = file_detail("drew", plot)
        streams.out(str(describe_verdict(verdict, printer.context, drew, how)))
    return failures.NO if verdict.witness else failures.STOPPED * verdict.timed_out
