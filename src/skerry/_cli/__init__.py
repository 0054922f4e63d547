"""The `skerry` command. Each subcommand is a module here, loaded only when it is called.

Starting and ending Python take longer than most checks, so `main` imports nothing until it has
made both as quick as it can.
"""

import atexit
import gc
import os
import sys


def main() -> None:
    gc.set_threshold(100_000)  # Modules make many objects as they load, and little garbage.
    # Nothing here multiplies large matrices, and starting OpenBLAS's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from skerry._cli import failures, group, streams
    except KeyboardInterrupt:
        sys.exit(130)

    if "_SKERRY_COMPLETE" in os.environ:
        group.commands.main(prog_name="skerry")  # A shell asks how to complete a word.
    status = failures.INTERRUPTED

    @atexit.register
    def leave() -> None:
        """Run after the libraries' own handlers, and skip taking the modules apart."""
        streams.flush()
        os._exit(status)

    streams.occupy_closed()
    status = run(sys.argv[1:])
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run a command line in this process, and return its exit status."""
    from skerry._cli import failures, group

    return failures.heeding_signals(lambda: group.invoke(arguments))
