"""The list of commands, and running one so that any failure has its own exit status."""

from __future__ import annotations

import io
from importlib import import_module

import click

import skerry
from skerry._cli import failures, repeats, streams

NAMES = (
    "check",
    "verify",
    "plan",
    "count",
    "components",
    "contacts",
    "outlines",
    "label",
    "joined",
    "path",
    "necks",
    "gaps",
    "sieve",
    "fill-holes",
    "close-gaps",
    "repair",
    "report",
    "estimate",
    "generate",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in NAMES:
            return None
        command: click.Command = import_module(
            f"{__package__}.{cmd_name.replace('-', '_')}"
        ).command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        if args[0] not in NAMES:
            from difflib import get_close_matches

            for near in get_close_matches(args[0], NAMES, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {near!r}?")
        name, command, rest = super().resolve_command(ctx, args)
        return name, command, repeats.merged(command, rest) if command else rest


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(skerry.__version__, prog_name="skerry")
def commands() -> None:
    """Tell whether a huge mask is in one piece, show where it is not, and mend it.

    A mask is an image, a volume or a label map, in a file or at a URL. Its pieces are called
    components.

    \b
    Exit status: 0 done, connected or no island found; 1 disconnected, not joined,
    or a proof that does not hold; 2 error; 3 stopped before what was asked for.
    """


def invoke(arguments: list[str]) -> int:
    """The exit status of a command line.

    Nothing may escape, and click's own `main` is not used: both it and Python give a failure the
    status 1, which a script would take for a verdict.
    """
    streams.prepare()
    try:
        with failures.warnings_told(), commands.make_context("skerry", list(arguments)) as context:
            return commands.invoke(context) or failures.DONE
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show(text := io.StringIO())
        streams.err(text.getvalue().rstrip())
    except KeyboardInterrupt as interrupt:
        streams.err(" ".join(["\nInterrupted.", *map(str, interrupt.args)]))
        return failures.INTERRUPTED
    except streams.StdoutError as error:
        if isinstance(error.__cause__, BrokenPipeError):
            return failures.CLOSED_PIPE  # The reader has all that it wants, as `head` does.
        streams.err(f"Error: the answer could not be written to standard output: {error.__cause__}")
    except BaseException as error:
        failures.tell(error)
    return failures.ERROR
