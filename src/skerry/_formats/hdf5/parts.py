"""The other files that an HDF5 dataset is made of. HDF5 reads zeros or fill for a lost one."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from skerry._errors import FormatError, NotFoundError
from skerry._formats.hdf5.chunks import WHAT, filters_of, h5py
from skerry._model.failures import corrupt, decoding

_DEEPEST = 32


def has_path(node: Any) -> bool:
    """Whether the file is known by its name, so that what it names can be looked for."""
    return node.file.driver not in ("fileobj", "core") or Path(node.file.filename).is_file()


def follow(name: str, group: Any, path: str, depth: int = 0) -> Any:
    """What is at a path, or None. A link to another file is followed only from a local one."""
    node = group.file if path.startswith("/") else group
    for step in filter(None, path.split("/")):
        link = node.get(step, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None or depth > _DEEPEST:
            return None
        if isinstance(link, h5py.ExternalLink):
            _require_path(name, node, link.filename)
            if (node := node.get(step)) is None:
                raise _lost(name, link.path, link.filename)
        elif isinstance(link, h5py.SoftLink):
            node = follow(name, node, link.path, depth + 1)
        else:
            node = node[step]
    return node


def parts_of(name: str, dataset: Any, depth: int = 0) -> list[str]:
    """Every file that holds some of a dataset. It raises if one is lost or cut short."""
    if depth > _DEEPEST:
        raise corrupt(name, WHAT, "its virtual datasets take their pixels from one another")
    filters_of(name, dataset)
    files = [str(Path(dataset.file.filename).absolute())] if has_path(dataset) else []
    files += _external_storage(name, dataset)
    for path, member, needed in _sources(dataset):
        if path == ".":
            files += _source_parts(name, dataset.file, member, needed, depth)
            continue
        _require_path(name, dataset, path)
        if (place := next(filter(Path.is_file, _places(dataset, path)), None)) is None:
            raise _lost(name, member, path)
        with decoding(f"{name}: {place}", WHAT), h5py.File(place, dataset.file.mode) as file:
            files += _source_parts(name, file, member, needed, depth)
    return list(dict.fromkeys(files))


def _sources(dataset: Any) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    """The file and path of each source of a virtual dataset, and the last pixel taken from it."""
    if not dataset.is_virtual:
        return
    properties = dataset.id.get_create_plist()
    found: dict[tuple[str, ...], tuple[int, ...]] = {}
    for i in range(properties.get_virtual_count()):
        names = properties.get_virtual_filename(i), properties.get_virtual_dsetname(i)
        if any("%b" in text for text in names):
            for block in range(_blocks(dataset, properties.get_virtual_vspace(i), names[0])):
                found[tuple(_expanded(text, block) for text in names)] = ()
            continue
        key = tuple(_expanded(text, 0) for text in names)
        found[key] = _farther(_last_pixel(properties, i), found.get(key, ()))
    yield from ((path, member, last) for (path, member), last in found.items())


def _expanded(pattern: str, block: int) -> str:
    return re.sub("%[b%]", lambda match: str(block) if match[0] == "%b" else "%", pattern)


def _blocks(dataset: Any, space: Any, pattern: str) -> int:
    """How many sources a numbered series must have. HDF5 ends it at the first that is missing."""
    starts, strides, counts, _ = space.get_regular_hyperslab()
    axis = counts.index(h5py.h5s.UNLIMITED)
    count = len(range(starts[axis], dataset.shape[axis], strides[axis]))
    later = _places(dataset, _expanded(pattern, count + 1)) if "%b" in pattern else []
    return count + (not count or any(map(Path.is_file, later)))


def _last_pixel(properties: Any, i: int) -> tuple[int, ...]:
    """The greatest index on each axis that a mapping takes, if it states one."""
    try:
        space = properties.get_virtual_srcspace(i)
        if space.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
            return ()
        last = space.get_select_bounds()[1]
    except (RuntimeError, ValueError, TypeError):
        return ()
    return () if max(last) >= 2**62 else tuple(last)


def _farther(one: tuple[int, ...], other: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(max, one, other)) if one and other else one or other


def _places(dataset: Any, path: str) -> list[Path]:
    """Where HDF5 looks for the source of a virtual dataset, in its order."""
    home, given = Path(dataset.file.filename).parent, Path(path)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").split(os.pathsep)
    prefixes.append(os.fsdecode(dataset.id.get_access_plist().get_virtual_prefix()))
    folders = [Path(prefix.replace("${ORIGIN}", str(home))) for prefix in prefixes if prefix]
    rest = Path(given.name) if given.is_absolute() else given
    return [given] * given.is_absolute() + [folder / rest for folder in (*folders, home, Path())]


def _source_parts(
    name: str, file: Any, member: str, last: tuple[int, ...], depth: int
) -> list[str]:
    source = follow(name, file, posixpath.join("/", member))
    if not isinstance(source, h5py.Dataset):
        raise _lost(name, member, file.filename)
    if any(place >= side for place, side in zip(last, source.shape, strict=False)):
        raise corrupt(name, WHAT, f"{member} in {file.filename} is smaller than the part taken")
    return parts_of(name, source, depth + 1)


def _external_storage(name: str, dataset: Any) -> Iterator[str]:
    """The raw files that hold the pixels of a dataset, one after another."""
    left = dataset.size * dataset.id.get_type().get_size() if dataset.external else 0
    for path, offset, size in dataset.external or ():
        if left <= 0:
            break
        _require_path(name, dataset, path)
        place = Path(os.fsdecode(dataset.id.get_access_plist().get_efile_prefix())) / path
        if not place.is_file():
            raise NotFoundError(
                f"{name} keeps its pixels in {place.absolute()}, which does not exist"
            )
        if (found := place.stat().st_size) < (needed := offset + min(left, size)):
            raise corrupt(name, WHAT, f"its part {path} has {found:,} bytes, not {needed:,}")
        left -= size
        yield str(place.absolute())


def _require_path(name: str, node: Any, other: str) -> None:
    if not has_path(node):
        raise FormatError(
            f"{name} takes pixels from another file, {other}, which only a local file can do; "
            "copy both to one folder"
        )


def _lost(name: str, member: str, path: str) -> NotFoundError:
    return NotFoundError(
        f"{name} takes pixels from {member} in {path}, which does not exist or cannot be opened"
    )
