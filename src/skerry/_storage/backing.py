"""The files behind the arrays of other libraries."""

from __future__ import annotations

from typing import Any

import numpy as np


def package_of(array: object) -> str | None:
    """Which library of stored arrays this one is from, if any."""
    packages = {kind.__module__.partition(".")[0] for kind in type(array).__mro__}
    return next((name for name in ("zarr", "h5py", "netCDF4") if name in packages), None)


def stored_in(array: Any) -> list[str] | None:
    """The file or folder that holds an array: none for NumPy's memory, and None if not known."""
    package = package_of(array)
    if package == "h5py":
        is_whole = array.id.valid and not (array.is_virtual or array.external)
        return [array.file.filename] if is_whole else None
    if package == "zarr":
        store = array.store
        is_on_disk = "file" in np.ravel(getattr(getattr(store, "fs", None), "protocol", ""))
        root = store.path if is_on_disk else getattr(store, "root", None)
        return None if root is None else [f"{root}/{array.path}"]
    if package == "netCDF4":
        return [array.group().filepath()] if array.group().isopen() else None
    while array is not None:
        if isinstance(array, np.memmap) and array.filename is not None:
            return [str(array.filename)]
        array = getattr(array, "base", None)
    return []
