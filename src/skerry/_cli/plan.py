from __future__ import annotations

import re
from pathlib import Path

import click

from skerry._cli import options, streams
from skerry._masks.opening import ReadingOptions, opened
from skerry._output.protection import spare_input
from skerry._sampling.plans import plan, require_plain
from skerry._types import Shape
from skerry._words import Answer, plural, share_of

_TIMES = r"\s*[x×,]\s*"


@click.command("plan")
@click.argument("source", metavar="IN")
@options.reading
@click.argument("out", metavar="[OUT]", required=False)
@options.epsilon("Catch images that need this share of all pixels changed.", required=True)
@options.confidence(0.99)
@options.seed
@options.overwrite
@options.as_json
def command(
    source: str,
    reading: ReadingOptions,
    out: str | None,
    epsilon: float,
    confidence: float,
    seed: int | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """List the pixels to acquire, before any is read.

    IN is a size such as 60000x80000 (rows first), or a 2-D image whose size is taken. The plan is
    saved to OUT as JSON, and `check --plan OUT` decides from its pixels alone.
    """
    shape = _shape_of(source, reading, out)
    require_plain(shape, classes=reading.get("classes", False), wrap=reading.get("wrap", ""))
    made = plan(shape, epsilon, confidence=confidence, rng=seed)
    if out is not None:
        made.save(out, overwrite=overwrite)
    if as_json:
        streams.out(made.to_json())
        return
    windows, pixels = plural(len(made.windows), "window"), plural(len(made.pixels), "single pixel")
    details = [
        ("acquire", f"{windows} and {pixels}"),
        ("guarantee", f"epsilon {epsilon:g}, with confidence {confidence:g}"),
        ("seed", str(made.seed)),
        ("wrote", out or "nothing; name an OUT file, or use --json"),
    ]
    headline = f"Planned {plural(made.queries, 'pixel')}: {share_of(made.queries, shape)}."
    streams.out(str(Answer(headline, details)))


def _shape_of(source: str, reading: ReadingOptions, out: str | None) -> Shape:
    if re.fullmatch(rf"\d{{1,20}}({_TIMES}\d{{1,20}})+", source) and not Path(source).exists():
        return tuple(map(int, re.split(_TIMES, source)))
    with opened(source, None, reading) as (mask, _):
        if out is not None:
            spare_input(mask, out)
        return mask.shape
