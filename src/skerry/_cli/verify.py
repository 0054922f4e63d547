from __future__ import annotations

from dataclasses import asdict

import click

from skerry._api.verify import as_read, opened_for
from skerry._cli import failures, options, streams
from skerry._cli.printer import Printer
from skerry._masks.opening import ReadingOptions
from skerry._scanning.verify import flaw, witness_of
from skerry._verdict import Verdict
from skerry._words import Answer, dimensions, elements


@click.command("verify")
@click.argument("source", metavar="IN")
@options.reading
@click.argument("saved", metavar="VERDICT.json")
@options.as_json
def command(source: str, reading: ReadingOptions, saved: str, as_json: bool) -> int:
    """Check the proof in a verdict that `check --json` printed.

    IN is read as `check` read it, unless options here say otherwise. The exit status is 0 if the
    proof holds, and 1 if not.
    """
    verdict = Verdict.load(saved)
    with opened_for(source, verdict, reading) as (mask, adjacency):
        witness = as_read(witness_of(verdict), mask, reading)
        reason = flaw(mask, witness)
        printer = Printer(
            mask, adjacency._replace(connectivity=witness.connectivity), source, as_json
        )
        read = mask.tally.since()["pixels_read"]
        if as_json:
            fields = {"holds": reason is None, "reason": reason, "witness": asdict(witness)}
            printer.json({**fields, "pixels_read": read})
        else:
            details = [("read", elements(read, mask.shape)), *printer.context.reading]
            if len(mask.shape) == len(witness.inside):
                details.insert(0, ("island", printer.context.place(witness.inside)))
            if mask.shape != verdict.shape:
                details.append(
                    ("note", f"the verdict is about a mask of {dimensions(verdict.shape)}")
                )
            subject = "the mask" if witness.value is None else f"class {witness.value}"
            finding = f"does not hold: {reason}" if reason else f"holds: {subject} is disconnected"
            streams.out(str(Answer(f"The witness {finding}.", details)))
    return failures.NO if reason else failures.DONE
