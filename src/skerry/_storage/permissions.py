"""Giving a new file or folder the owner, group and permissions of the one that it replaces."""

from __future__ import annotations

import os
import stat
from contextlib import suppress
from pathlib import Path

from skerry._storage.base import ZARR_MARKERS

_ACCESS_LISTS = "system.posix_acl_access", "system.posix_acl_default"


def take_over(new: Path, old: Path) -> bool:
    """Copy what this user may, and return whether the group is kept.

    Each entry of a folder takes after its namesake, or else after the folder or its metadata.
    """
    kept = True
    if new.is_dir():
        markers = [old / name for name in ZARR_MARKERS if (old / name).exists()]
        for parent, folders, files in os.walk(new, topdown=False):
            before = old / Path(parent).relative_to(new)
            for names, usual in (folders, [old]), (files, markers[:1]):
                for name in names:
                    if Path(parent, name).is_symlink():
                        continue
                    is_kind = Path.is_dir if names is folders else Path.is_file
                    for model in [before / name] if is_kind(before / name) else usual:
                        kept &= _copy(Path(parent, name), model)
    return _copy(new, old) and kept


def _copy(new: Path, old: Path) -> bool:
    wanted, own = old.stat(), new.stat()
    if hasattr(os, "chown") and (wanted.st_uid, wanted.st_gid) != (own.st_uid, own.st_gid):
        for owner in wanted.st_uid, -1:  # Only the superuser may give a file away.
            with suppress(OSError):
                os.chown(new, owner, wanted.st_gid)
                break
        own = new.stat()
    mode, has_group = stat.S_IMODE(wanted.st_mode), own.st_gid == wanted.st_gid
    if has_group:
        _copy_access_lists(new, old)
    else:  # Another group gets no more than everyone does.
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):  # Some file systems have no modes.
        new.chmod(mode)
    return has_group


def _copy_access_lists(new: Path, old: Path) -> None:
    if not hasattr(os, "listxattr"):
        return
    with suppress(OSError):
        wanted, own = os.listxattr(old), os.listxattr(new)
        for name in _ACCESS_LISTS:
            if name in wanted:
                os.setxattr(new, name, os.getxattr(old, name))
            elif name in own:
                os.removexattr(new, name)
