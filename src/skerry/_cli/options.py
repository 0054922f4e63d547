"""Options that several commands share."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import click

from skerry import _arguments
from skerry._cli import failures
from skerry._cli.printer import Printer, answer_each
from skerry._clock import Clock
from skerry._errors import ArgumentError
from skerry._geometry.lengths import parse_length, parse_unit
from skerry._masks.foreground import resolve_nodata
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.rules import parse_rule
from skerry._masks.spacing import parse_spacing
from skerry._model.request import MAX_PIXELS

Command: TypeAlias = Callable[..., int | None]
"""Returns the exit status, or None for 0."""
Callback: TypeAlias = Callable[[click.Context, click.Parameter, Any], Any]


def parsed_by(parse: Callable[[Any], Any]) -> Callback:
    """A callback that parses an option, if it was given."""
    return lambda _, __, value: None if value is None else parse(value)


def checked_by(check: Callable[..., object], *name: str) -> Callback:
    """A callback that refuses a bad value once, rather than for each of many inputs."""

    def checked(value: Any) -> Any:
        check(*name, value)
        return value

    return parsed_by(checked)


def _positive(name: str) -> Callback:
    return checked_by(_arguments.integer, f"{name} (--{name.replace('_', '-')})")


def _positions(ctx: click.Context, param: click.Parameter, text: str | None) -> list[int] | None:
    return (
        None if text is None else [click.INT(item, param, ctx) for item in re.split("[,x×]", text)]
    )


def _connect(ctx: click.Context, param: click.Parameter, address: str | None) -> Any:
    if address is None or ctx.resilient_parsing:
        return None
    from skerry._scanning.executors import connect

    return ctx.with_resource(connect(address))


_SWITCH: dict[str, Any] = {"is_flag": True, "default": None}
_READING: dict[str, dict[str, Any]] = {
    "foreground": {
        "metavar": "RULE",
        "callback": checked_by(parse_rule),
        "help": "Which pixels count: nonzero (the default), zero, black, white, opaque, "
        "transparent, missing, a comparison such as '>0.5', a range such as 1..3, a value, or "
        "several of these with commas.",
    },
    "nodata": {
        "metavar": "VALUE",
        "callback": checked_by(resolve_nodata),
        "help": "The value of missing pixels: auto (the file's own; the default), none, or a "
        "number.",
    },
    "scaled": {
        **_SWITCH,
        "help": "Apply the file's scale and offset to rules, classes and values.",
    },
    "classes": {**_SWITCH, "help": "Read a label map: neighbours join only if equal in value."},
    "wrap": {
        "metavar": "AXES",
        "help": "Join the two ends of these axes: any of x (columns), y (rows) and z (planes), or "
        "the file's own names, as lon.",
    },
    "volume": {**_SWITCH, "help": "Read pages, frames or a folder of slices as one volume."},
    "band": {"type": int, "callback": _positive("band"), "help": "Which band, from 1."},
    "page": {"type": int, "callback": _positive("page"), "help": "Which page or frame, from 1."},
    "dataset": {"metavar": "NAME", "help": "Which array of a group."},
    "index": {
        "metavar": "I[,J]",
        "callback": _positions,
        "help": "Position on extra axes, from 0.",
    },
    "spacing": {
        "metavar": "SIZE",
        "callback": checked_by(parse_spacing),
        "help": "A pixel's size, in place of the file's: 2um, or 5,0.4,0.4mm, slowest axis first.",
    },
    "shape": {
        "metavar": "N,N[,N]",
        "callback": _positions,
        "help": "Read raw data with no header, of these sizes, slowest axis first.",
    },
    "dtype": {"metavar": "TYPE", "help": "Its type, as uint16, or '>u2'.  [default: uint8]"},
    "offset": {"type": int, "metavar": "BYTES", "help": "The bytes that precede its samples."},
    "max_pixels": {
        "type": int,
        "metavar": "N",
        "callback": _positive("max_pixels"),
        "help": f"The most to decode in one piece.  [default: {MAX_PIXELS}]",
    },
}

connectivity = click.option(
    "--connectivity",
    type=click.Choice([4, 8, 6, 18, 26]),
    help="The neighbours of a pixel: 4 or 8, or in a volume 6, 18 or 26.  [default: 4 or 6]",
)
workers = click.option(
    "--workers",
    type=int,
    callback=_positive("workers"),
    help="Threads to use.  [default: all cores]",
)
scheduler = click.option(
    "--scheduler", "executor", metavar="ADDRESS", callback=_connect, help="Use this Dask cluster."
)
seed = click.option(
    "--seed",
    type=int,
    callback=checked_by(_arguments.seed),
    help="Repeat the run that reported this seed.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Answer in JSON, on one line.")
plot = click.option("--plot", metavar="FILE", help="Draw a picture (.png, .svg or .pdf).")
overwrite = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
binary = click.option("--binary", is_flag=True, help="Write plain 0 and 1, not the values of IN.")
over = click.option(
    "--over",
    metavar="RULE",
    callback=checked_by(functools.partial(parse_rule, name="over")),
    help="Write only over the background that this rule picks, as 0 to spare other labels.  "
    "[default: all background]",
)
bounded = click.option(
    "--bounded",
    is_flag=True,
    help="For widths, take all beyond the edges of IN for background, as of a stencil.",
)
unit = click.option(
    "--unit",
    metavar="UNIT",
    callback=checked_by(parse_unit),
    help="Give lengths in this unit, as mm or km, and sizes in its square or cube.",
)


def length(flag: str, purpose: str, **settings: Any) -> Callable[[Command], Command]:
    """An option whose value is the text of a length."""
    check = checked_by(parse_length, flag.removeprefix("--").replace("-", "_"))
    help = f"{purpose}: a number of pixels, or with a unit, as 15m or 2mm."
    return click.option(flag, metavar="LENGTH", callback=check, help=help, **settings)


within = length("--within", "Take components as one if a chain of gaps this short links them")


def epsilon(help: str, **settings: Any) -> Callable[[Command], Command]:
    check = checked_by(_arguments.share, "epsilon")
    return click.option(
        "--epsilon", type=float, metavar="SHARE", callback=check, help=help, **settings
    )


def time_limit(help: str) -> Callable[[Command], Command]:
    return click.option(
        "--time-limit", type=float, metavar="SECONDS", callback=checked_by(Clock), help=help
    )


def confidence(default: float) -> Callable[[Command], Command]:
    return click.option(
        "--confidence",
        type=float,
        default=default,
        show_default=True,
        callback=checked_by(_arguments.share, "confidence"),
        help="The probability with which a sampled answer holds.",
    )


def size(flag: str, purpose: str) -> Callable[[Command], Command]:
    def parse(text: str) -> int | str:
        try:
            return int(text)
        except ValueError:
            return text

    help = f"{purpose}: a number of pixels, or with a unit, as 5ha or 40mm3."
    return click.option(flag, metavar="SIZE", callback=parsed_by(parse), help=help)


def reading(command: Command) -> Command:
    """Add the options of `open`, as `reading`: a dict of those that were given."""

    @functools.wraps(command)
    def with_reading(**options: Any) -> int | None:
        given = {name: value for name in _READING if (value := options.pop(name)) is not None}
        return command(reading=given, **options)

    for name, settings in reversed(_READING.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(with_reading)
    return with_reading


def writing(command: Command) -> Command:
    """Add the options for the form of an output, as `writing`."""

    @click.option(
        "--overviews/--no-overviews",
        default=None,
        help="Write a cloud-optimised TIFF.  [default: if IN has overviews]",
    )
    @click.option("--group", is_flag=True, help="Write .zarr as a group: OME-Zarr 0.5, or CF.")
    @functools.wraps(command)
    def with_writing(overviews: bool | None, group: bool, **rest: Any) -> int | None:
        from skerry._output.destination import Writing

        return command(writing=Writing(overviews, group), **rest)

    return with_writing


def image(command: Command, many: bool = False, classes: bool = False) -> Command:
    """Add `IN` and how to read it, as `mask`, `adjacency` and `printer`.

    Put it above other arguments. The command must also have `connectivity` and `as_json`.
    With `classes`, that option is implied.
    """

    @click.argument(
        "sources", metavar="IN..." if many else "IN", nargs=-1 if many else 1, required=True
    )
    @reading
    @functools.wraps(command)
    def with_mask(
        sources: Any, reading: ReadingOptions, connectivity: int | None, as_json: bool, **rest: Any
    ) -> int:
        several = many and len(sources) > 1
        if classes:
            reading["classes"] = True

        def answer(source: str) -> int:
            with opened(source, connectivity, reading) as (mask, adjacency):
                printer = Printer(mask, adjacency, source, as_json, several)
                status = command(mask=mask, adjacency=adjacency, printer=printer, **rest)
            return status or failures.DONE

        if not several:
            return answer(sources[0] if many else sources)
        if rest.get("plot") is not None:
            raise ArgumentError(f"--plot draws one input, but {len(sources):,} were given")
        from skerry._scanning.runner import Runner

        workers = Runner(rest.get("workers")).workers if rest.get("executor") is None else 1
        return answer_each(sources, answer, as_json, workers)

    return with_mask


def images(command: Command) -> Command:
    """As `image`, but the command is called for each of one or more inputs."""
    return image(command, many=True)
