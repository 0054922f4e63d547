"""Giving a finished file or folder its name, in one step where the system can."""

from __future__ import annotations

import os
import sys
from pathlib import Path

_CURRENT_FOLDER, _EXCHANGE = -100, 2  # AT_FDCWD; RENAME_EXCHANGE of Linux, RENAME_SWAP of macOS.


def create(new: Path, target: Path) -> None:
    """A hard link, unlike a rename, fails if another process has just taken the name."""
    try:
        target.hardlink_to(new)
    except FileExistsError:
        raise
    except OSError:  # A folder, or a file system without links.
        new.rename(target)


def replace(new: Path, target: Path) -> None:
    """An older folder is left in the parent of `new`, for the caller to remove."""
    if not target.is_dir():
        new.replace(target)
    elif not exchange(new, target):  # No plain rename replaces a folder.
        older = target.rename(new.with_name("older" if new.name != "older" else "oldest"))
        try:
            new.rename(target)
        except BaseException:
            _put_back(older, target)
            raise


def exchange(a: Path, b: Path) -> bool:
    """Swap two names at once, and return whether the system and its file system could."""
    if sys.platform == "win32":
        return False
    try:
        import ctypes

        library, first, second = ctypes.CDLL(None), os.fsencode(a), os.fsencode(b)
        if sys.platform == "darwin":
            return bool(library.renamex_np(first, second, _EXCHANGE) == 0)
        failed = library.renameat2(_CURRENT_FOLDER, first, _CURRENT_FOLDER, second, _EXCHANGE)
    except (ImportError, OSError, AttributeError):
        return False
    return not failed


class StrandedError(Exception):
    """An older folder was moved aside and cannot be put back. The argument is where it is."""


def _put_back(older: Path, target: Path) -> None:
    try:
        older.rename(target)
    except OSError as error:
        raise StrandedError(older) from error
