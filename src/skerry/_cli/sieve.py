from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

from skerry._api.second_masks import names_a_file, places_and_masks
from skerry._cli import options, places, repeats
from skerry._cli.printer import Printer
from skerry._distances.within import optional_within
from skerry._editing.criteria import Criteria
from skerry._editing.sieve import sieve_with_counts
from skerry._geometry.adjacency import Adjacency
from skerry._masks.source import PixelSource
from skerry._output.destination import Writing
from skerry._output.edited import Output
from skerry._scanning.runner import Runner
from skerry._types import Place
from skerry._words import elements, plural, written

_BORDER, _EVERY_AXIS = "--clear-border", "all"


class _Sieve(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--clear-border` take the next word only if that names axes, and not if it is IN."""
        following = (*args[1:], "")
        args = [
            f"{word}={_EVERY_AXIS}" if word == _BORDER and not _names_axes(after) else word
            for word, after in zip(args, following, strict=False)
        ]
        return super().parse_args(ctx, repeats.merged(self, args))


def _names_axes(word: str) -> bool:
    return bool(re.fullmatch("[xyz][xyz,]*", word.lower())) and not Path(word).exists()


def _place_or_file(text: str) -> Place:
    if names_a_file(text):
        return text
    if re.search(r"\.[A-Za-z]\w+/?$", text):
        raise click.BadParameter(f"there is no file {text}")
    return places.parse(text)


@click.command("sieve", cls=_Sieve)
@options.image
@click.argument("out", metavar="OUT")
@options.size("--min-area", "Keep components of at least this size")
@options.size("--max-area", "Keep components of at most this size")
@click.option(
    "--min-share",
    type=float,
    metavar="SHARE",
    help="Keep components that hold at least this share of the foreground, as 0.05; with "
    "--classes, of their class.",
)
@click.option(
    "--keep-largest",
    type=int,
    metavar="N",
    help="Keep the N largest that pass the other tests; with --classes, of each class.",
)
@click.option(
    "--touching",
    metavar="PLACE|FILE",
    multiple=True,
    callback=options.parsed_by(lambda texts: [_place_or_file(text) for text in texts]),
    help=f"Keep components that touch this place: {places.FORMS}; or that overlap the "
    "nonzero pixels of a file of the same shape. Repeat it for any of several.",
)
@click.option(
    "--spanning",
    metavar="AXIS",
    help="Keep components that touch both faces of x (left and right), y (top and bottom) or z "
    "(front and back).",
)
@click.option(
    _BORDER,
    metavar="[AXES]",
    multiple=True,
    callback=options.parsed_by(lambda axes: _EVERY_AXIS in axes or "".join(axes) or False),
    help="Remove components that touch any face of IN, or a face of some axes, as xy.",
)
@click.option(
    "--replace",
    metavar="VALUE|merge",
    help="What removed pixels become: a number, or with --classes the value of the largest "
    "neighbouring component.  [default: the background beside them; with --classes, 0]",
)
@options.within
@options.binary
@options.connectivity
@options.writing
@options.overwrite
@options.workers
@options.scheduler
@options.as_json
def command(
    mask: PixelSource,
    adjacency: Adjacency,
    printer: Printer,
    out: str,
    touching: list[Place],
    within: str | None,
    replace: str | None,
    binary: bool,
    writing: Writing,
    overwrite: bool,
    workers: int | None,
    executor: Any,
    **tests: Any,
) -> None:
    """Copy IN without its small or unwanted components.

    A component stays if it passes every test given, and its pixels keep their values. The suffix of
    OUT names its format.
    """
    output = Output(mask, out, binary=binary, overwrite=overwrite, writing=writing)
    runner = Runner(workers, executor, progress=True)
    limit = optional_within(within, mask, adjacency)
    with places_and_masks(touching or None, mask) as (given, masks):
        criteria = Criteria(touching=given, touching_masks=masks, **tests)
        done = sieve_with_counts(mask, output, adjacency, runner, criteria, replace, limit)
    removed = done.components - done.kept
    fields = {
        "components": done.components,
        "kept_components": done.kept,
        "removed_components": removed,
        "removed_pixels": done.removed_pixels,
        "unmerged_components": done.unmerged,
        "output": out,
    }
    amount = f"{elements(done.removed_pixels, mask.shape)} in {plural(removed, 'component')}"
    details = [("merged" if (replace or "").strip().lower() == "merge" else "removed", amount)]
    if done.unmerged:
        left = plural(done.unmerged, "component")
        details.append(("unmerged", f"{left} kept, for want of a neighbour to merge with"))
    if limit:
        fields, details = fields | limit.fields(), details + limit.details()
    headline = f"Kept {done.kept:,} of {plural(done.components, 'component')}."
    printer.answer(fields, headline, details + written(out, binary))
