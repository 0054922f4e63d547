from __future__ import annotations

import math
from typing import Any

import click

from skerry import _words
from skerry._api.report import as_json, survey_and_save
from skerry._cli import failures, options, streams
from skerry._escapes import on_one_line
from skerry._geometry.lengths import PIXELS
from skerry._reports.columns import headings
from skerry._reports.findings import Findings
from skerry._reports.wording import Units, headline, share
from skerry._scanning.runner import Runner
from skerry._words import Answer, Detail, dimensions, element, file_detail, plural

_SHOWN = 20


@click.command("report")
@click.argument("sources", metavar="IN...", nargs=-1, required=True)
@options.reading
@click.option(
    "--out",
    metavar="FILE",
    help="Write every row to a .csv or a .json, or a page with pictures to an .html.",
)
@click.option(
    "--expect",
    metavar="RULE",
    help="The classes that each input should have, as 1..83 or 2,7. It implies --classes.",
)
@click.option("--names", metavar="FILE", help="A CSV of values and names. It implies --classes.")
@options.unit
@options.connectivity
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    sources: tuple[str, ...], out: str | None, workers: int | None, executor: Any, **given: Any
) -> int:
    """Tell which classes of one or many masks are split or absent, and how badly.

    There is a row for each input, or with --classes for each of its classes. The exit status is 2
    if an input could not be read, else 1 if anything is split, absent or empty, else 0.
    """
    in_json, runner = given.pop("as_json"), Runner(workers, executor, progress=True)
    findings = survey_and_save(sources, out, runner, failures.tell, **given)
    if in_json:
        for text in as_json(findings):
            streams.out(text, end="")
    elif findings.read:
        streams.out(str(Answer(headline(findings), _details(findings, out))))
        if len(findings.table):
            streams.out("\n" + _table(findings))
        if len(findings.table) > _SHOWN:
            more = "" if out else " For all, use --out FILE.csv or FILE.html."
            streams.out(f"\nThese are the worst {_SHOWN} of {len(findings.table):,} rows.{more}")
    return (
        failures.ERROR if findings.failed else failures.DONE if findings.is_sound else failures.NO
    )


def _details(findings: Findings, out: str | None) -> list[Detail]:
    read = findings.read
    details = [("empty", on_one_line(each.source)) for each in findings.empty[:_SHOWN]]
    if len(read) == 1 and not findings.has_classes:
        area, shape = int(findings.table["area"][0]), read[0].shape
        filled = share(area / max(math.prod(shape), 1))
        details.append(
            (element(shape) + "s", f"{area:,} in the foreground, {filled} of {dimensions(shape)}")
        )
    details += file_detail("wrote", out, f", {plural(len(findings.table), 'row')}")
    ways = (each.reading[: None if len(read) == 1 else 1] for each in read)
    details += dict.fromkeys(detail for way in ways for detail in way)
    details += dict.fromkeys(hint for each in read for hint in each.hints)
    if (
        findings.unit == PIXELS
        and findings.table["strays"].any()
        and all(x.has_scale for x in read)
    ):
        example = "mm" if len(read[0].shape) == 3 else "m"
        details.append(
            ("hint", f"lengths are in pixels; for real ones, give a unit, as --unit {example}")
        )
    return details


def _table(findings: Findings) -> str:
    """The worst rows, or all of a few in the order of the inputs."""
    table = findings.table
    rows = table if len(table) <= _SHOWN else table[findings.worst_first()[:_SHOWN]]
    columns = headings(findings, Units.of(findings))
    cells = [{x.short: on_one_line(x.show(row[x.field].item())) for x in columns} for row in rows]
    return _words.table(cells, [x.short for x in columns if x.is_text])
