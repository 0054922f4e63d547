from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import click

from skerry import _arguments, _documents, research
from skerry._cli import options, streams
from skerry._errors import ArgumentError
from skerry._masks.mask import Mask, source_of
from skerry._output.edited import write_mask
from skerry._scanning.limits import can_scan
from skerry._scanning.runner import Runner
from skerry._types import Shape
from skerry._words import Answer, dimensions

_TAKES = {
    "hard": {"epsilon", "levels", "seed"},
    "dots": {"epsilon", "seed"},
    "maze": {"seed"},
    "spiral": set(),
}


def _shape(text: str) -> Shape:
    if power := re.fullmatch(r"2(?:\^|\*\*)(\d{1,2})", text):
        text = str(2 ** int(power[1]))
    if not (found := re.fullmatch(r"([1-9]\d*)(?:[x×,]([1-9]\d*))?", text)):
        raise ValueError(f"{text!r} is not a size such as 1024, 2^10 or 600x800")
    return int(found[1]), int(found[2] or found[1])


def _epsilon(text: str) -> float:
    try:
        power = re.fullmatch(r"2(?:\^|\*\*)-(\d{1,3})", text)
        return 0.5 ** int(power[1]) if power else float(Fraction(text))
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is not a number such as 0.01, 1/64 or 2^-16") from None


def _levels(text: str) -> list[int]:
    if not re.fullmatch(r"\d+(,\d+)*", text):
        raise ValueError(f"{text!r} is not a list such as 2,3")
    return [int(level) for level in text.split(",")]


@click.command("generate")
@click.argument("kind", type=click.Choice(list(_TAKES)))
@click.argument("out", metavar="OUT")
@click.option(
    "--size",
    type=_shape,
    metavar="N|ROWSxCOLS",
    default="1024",
    show_default=True,
    help="The sides. A hard image has N + 1, where N is a power of two.",
)
@click.option(
    "--epsilon",
    type=_epsilon,
    metavar="SHARE",
    help="How far from connected: 0.01, 1/64 or 2^-16.  [default: 2^-16 for hard, 0.01 for dots]",
)
@click.option(
    "--levels", type=_levels, metavar="I[,J]", help="The levels that a hard image may have."
)
@options.seed
@options.overwrite
@options.as_json
def command(kind: str, out: str, size: Shape, overwrite: bool, as_json: bool, **given: Any) -> None:
    """Write a test image.

    The suffix of OUT names its format.

    \b
    hard    the paper's hard distribution: far from connected, and hard to catch
    dots    random dots on coordinates divisible by 3: far from connected
    maze    a random maze: connected
    spiral  one winding path: connected
    """
    for name, value in given.items():
        if value is not None and name not in _TAKES[kind]:
            raise ArgumentError(f"--{name} does not apply to {kind}; leave it out")
    built, facts = _build(kind, size, **given)
    mask = source_of(built)
    if not can_scan(mask):
        raise ArgumentError(
            f"{dimensions(mask.shape)} pixels are too many to write; use a smaller --size, or "
            "the lazy mask from skerry.research"
        )
    write_mask(mask, out, Runner(progress=True), overwrite=overwrite)
    details = [(name, _describe(value)) for name, value in facts.items() if value is not None]
    fields = {"kind": kind, "output": out, "shape": mask.shape, **facts}
    answer = Answer(f"Wrote {out}: {kind}, {dimensions(mask.shape)}.", details)
    streams.out(_documents.dumps(fields) if as_json else str(answer))


def _build(
    kind: str, size: Shape, epsilon: float | None, levels: list[int] | None, seed: int | None
) -> tuple[Mask, dict[str, Any]]:
    """The image, and what is known of it."""
    if kind == "spiral":
        return research.spiral(size), {"components": 1, "epsilon": None, "seed": None}
    seed = _arguments.seed(seed)
    if kind == "maze":
        return research.maze(size, rng=seed), {"components": 1, "epsilon": None, "seed": seed}
    if kind == "dots":
        epsilon = 0.01 if epsilon is None else epsilon
        dots = research.random_dots(size, epsilon, rng=seed)
        return dots, {"components": dots.components, "epsilon": epsilon, "seed": seed}
    if size[0] != size[1]:
        raise ArgumentError("a hard image is square; give --size one number")
    epsilon = 2**-16 if epsilon is None else epsilon
    hard = research.hard_image(size[0], epsilon, levels=levels, rng=seed)
    facts = {"components": hard.components, "epsilon": epsilon, "seed": seed}
    return hard, {**facts, "level": hard.level, "window": hard.window}


def _describe(value: object) -> str:
    if isinstance(value, tuple):
        return f"rows {value[0]} to {value[2] - 1}, cols {value[1]} to {value[3] - 1}"
    return str(value)
