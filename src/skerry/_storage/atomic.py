"""Writing in a hidden folder and renaming, so that a failure or a signal spoils nothing."""

from __future__ import annotations

import errno
import os
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from skerry import _interrupts
from skerry._errors import (
    ArgumentError,
    ArgumentTypeError,
    OutputExistsError,
    SkerryError,
    WriteError,
    warn,
)
from skerry._storage import fates, permissions, renaming
from skerry._storage.base import ZARR_MARKERS

_LACK_OF_SPACE = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None
_LONGEST_REASON = 120


def local_path(path: str | os.PathLike[str]) -> Path:
    """The path of an output, in which a leading `~/` is the home folder, as for an input."""
    text = os.fspath(path)
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def final_path(temporary: Path) -> Path:
    """Where a path that `atomic` has given will be, with links to its folder followed."""
    return temporary.parent.with_name(temporary.name)


def require_writable(
    path: str | os.PathLike[str], overwrite: bool = False, *, folder: bool = False
) -> Path:
    """Raise now what `atomic` would raise after the work, and return where it would write."""
    if isinstance(overwrite, str):  # Even "no" would be true.
        raise ArgumentTypeError(f"overwrite must be True or False, not {overwrite!r}")
    if "://" in os.fspath(path):
        raise ArgumentError(f"{path} is a URL; write to a local path, and upload the result")
    target = Path(os.path.realpath(local_path(path)))
    if not target.parent.is_dir():
        raise WriteError(f"{path} cannot be written, as its folder does not exist; create it")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise WriteError(f"{path} cannot be written, as its folder is read-only; choose another")
    if exists := os.path.lexists(target):
        if not (_is_store(target) if folder else target.is_file()):
            kind = "a Zarr store" if folder else "a file"
            raise WriteError(f"{path} exists and is not {kind}, so it is kept; choose another name")
        if not overwrite:
            raise _exists(path)
        if folder and not os.access(target, os.W_OK):
            raise WriteError(f"{path} is write-protected, so it is kept; choose another name")
    fates.note(target, path, fates.OLD if exists else fates.ABSENT)
    return target


@contextmanager
def atomic(
    path: str | os.PathLike[str],
    overwrite: bool = False,
    *,
    folder: bool = False,
    check: Callable[[], object] | None = None,
    then: Callable[[], object] | None = None,
) -> Iterator[Path]:
    """Yield a temporary path with the name of `path`, and rename it to `path` on success.

    The caller creates the file there, or with `folder` the Zarr store. On any failure that is
    removed, and whatever was at `path` stays whole. An `OSError` becomes a `WriteError`.
    `check` may refuse just before the renaming. No signal comes between that and the end of `then`.
    """
    target = require_writable(path, overwrite, folder=folder)
    hidden = target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.partial")
    fate = fates.OLD if target.exists() else fates.ABSENT
    try:
        with _interrupts.watched(), _told_as_write_error(path), _workspace(hidden, target):
            yield (temporary := hidden / Path(path).name)
            if not folder:
                with temporary.open("r+b") as file:
                    os.fsync(file.fileno())  # Some file systems report a full disk only now.
            if target.exists() and not permissions.take_over(temporary, target):
                warn(f"{path} cannot keep its group, as you are not in it; it gets your own")
            require_writable(path, overwrite, folder=folder)
            if check is not None:
                check()
            _interrupts.hold()
            _interrupts.checkpoint()
            (renaming.replace if overwrite and target.exists() else renaming.create)(
                temporary, target
            )
            fates.note(target, path, fate := fates.NEW)
            if then is not None:
                then()
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"{path} {fate}.")
        raise


@contextmanager
def _workspace(hidden: Path, target: Path) -> Iterator[None]:
    """What replaces a file is private until it has that file's permissions."""
    is_spare = True
    try:
        hidden.mkdir(0o700 if target.exists() else 0o777)
        yield
    except renaming.StrandedError as error:
        is_spare = False
        raise WriteError(f"{target} could not be replaced or put back; it is at {error}") from error
    finally:
        _interrupts.hold()
        if is_spare:
            _remove(hidden)


@contextmanager
def _told_as_write_error(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _interrupts.checkpoint()  # A library may have turned an interrupt into this.
        if isinstance(error, SkerryError) or not isinstance(error, OSError):
            raise
        if isinstance(error, FileExistsError):
            raise _exists(path) from None
        reason = error.strerror or str(error)
        if len(reason) > _LONGEST_REASON or "\n" in reason:  # It is for that library's authors.
            reason = "the library that writes it failed, as it does on a full disk"
        remedy = "free some space, or choose" if error.errno in _LACK_OF_SPACE else "choose"
        raise WriteError(
            f"{path} could not be written: {reason}. Nothing was replaced; {remedy} another folder"
        ) from error


def _exists(path: str | os.PathLike[str]) -> OutputExistsError:
    return OutputExistsError(
        f"{path} already exists; choose another name, or replace it with --overwrite "
        "(overwrite=True)"
    )


def _is_store(path: Path) -> bool:
    if not path.is_dir():
        return False
    return any((path / mark).exists() for mark in ZARR_MARKERS) or not any(path.iterdir())


def _remove(hidden: Path) -> None:
    """Remove a folder, though parts of it are write-protected, or name it if it must stay."""
    shutil.rmtree(hidden, ignore_errors=True)
    if not hidden.exists():
        return
    with suppress(OSError):  # A thread or a worker that is still writing then loses its way.
        hidden = hidden.rename(hidden.with_suffix(".spare"))
    for parent, folders, files in os.walk(hidden):
        for name in folders + files * (os.name == "nt"):
            with suppress(OSError):
                if not (entry := Path(parent, name)).is_symlink():
                    entry.chmod(stat.S_IRWXU)
    shutil.rmtree(hidden, ignore_errors=True)
    if hidden.exists():
        warn(f"{hidden} is no longer needed, but could not be removed; delete it")
