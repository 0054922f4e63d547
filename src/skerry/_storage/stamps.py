"""Telling that a local file has changed."""

from __future__ import annotations

import os
from typing import NamedTuple


class Stamp(NamedTuple):
    """What the file system says of one version of a file."""

    identity: tuple[int, int]
    """The device and the inode, which differ once another file has taken the name."""
    size: int
    modified: int

    @staticmethod
    def of(status: os.stat_result) -> Stamp:
        return Stamp((status.st_dev, status.st_ino), status.st_size, status.st_mtime_ns)
