"""Zarr arrays, with what their attributes and the arrays beside them say."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from skerry._chunks.sliced import SlicedRaster
from skerry._conventions.cf.decoding import CfContext, header_of
from skerry._conventions.cf.variables import data_among
from skerry._errors import ArgumentError, FormatError, require
from skerry._formats.zarr.attributes import cf_attributes
from skerry._formats.zarr.chunks import ZarrRaster
from skerry._formats.zarr.codecs import (
    ChunkLayout,
    UnsupportedError,
    are_trusted,
    is_lossy,
    layout_of,
)
from skerry._formats.zarr.family import OWN_MAPPING, ZarrFamily
from skerry._formats.zarr.nodes import WHAT, Node, arrays_under, optional_node, prefix_of, read_node
from skerry._model.axes import Axis, View
from skerry._model.container import Container, Copier
from skerry._model.failures import decoding, listing, require_decodable
from skerry._model.header import Header
from skerry._model.metadata import Metadata, other_content
from skerry._model.raster import Raster
from skerry._storage.base import Folder


class _Array(NamedTuple):
    """An array, and what decodes it: its layout, or else the `zarr` package's own object."""

    node: Node
    header: Header
    decoder: Any


class ZarrContainer(Container):
    """An array, or the arrays under a group.

    `opened` is the array as the `zarr` package has it, if the user has trusted that to read it.
    """

    def __init__(self, folder: Folder, max_pixels: int, opened: Any = None) -> None:
        super().__init__(folder.name, max_pixels, folder.tally)
        self._folder, self._opened = folder, opened
        self._nodes: dict[str, Node] = {}
        self._arrays: dict[str, _Array] = {}

    def names(self) -> Sequence[str]:
        if (root := read_node(self._folder, "")) is None:
            raise FormatError(f"{self.name} has no Zarr metadata; check the path")
        return self._names_under(root)

    def find(self, wanted: str) -> str | None:
        """An array, or a group that holds one image, as a pyramid does."""
        node = None if self._opened is not None else optional_node(self._folder, prefix_of(wanted))
        names = self._names_under(node) if node else ()
        return names[0] if len(names) == 1 else None

    def _names_under(self, node: Node) -> list[str]:
        if node.is_array:
            self._nodes[node.prefix[:-1]] = node
            return [node.prefix[:-1]]
        with decoding(self.name, WHAT):
            if (arrays := arrays_under(self._folder, node)) is None:
                raise ArgumentError(
                    f"{self.name} is a Zarr group that cannot be listed; name an array in it with "
                    "dataset (--dataset)"
                )
            self._nodes |= arrays
            return data_among({name: each.variable() for name, each in arrays.items()})

    def header(self, name: str) -> Header:
        return self._array(name).header

    def samples(self, name: str, view: View) -> Raster:
        node, header, decoder = self._array(name)
        is_ours = isinstance(decoder, ChunkLayout)
        chunks = decoder.decode.shape if is_ours else decoder.chunks
        require_decodable(self.name, chunks, self.max_pixels)
        if is_ours:
            return ZarrRaster(self._folder, node, decoder, view, header.dtype)
        return SlicedRaster(self.name, decoder, view, None, header.dtype)

    def surplus(self) -> str | None:
        from skerry._formats.zarr.editing import surplus_in

        if not self._folder.path:
            return super().surplus()
        with decoding(self.name, WHAT):
            return surplus_in(self._folder.path)

    def copier(self, name: str) -> Copier | None:
        """A level of a pyramid has none, as the other levels would keep the old pixels."""
        from skerry._formats.zarr.editing import copier_of

        node, header, _ = self._array(name)
        if not self._folder.path or header.caveat or (node.level and not node.level.is_alone):
            return None
        return copier_of(self._folder.path, node)

    def _array(self, name: str) -> _Array:
        if name not in self._arrays:
            if name not in self._nodes:
                self.find(name)
            with decoding(self.name, WHAT):
                self._arrays[name] = self._describe(self._nodes[name])
        return self._arrays[name]

    def _describe(self, node: Node) -> _Array:
        family, variable, decoder = (
            ZarrFamily(self._folder, node),
            node.variable(),
            self._decoder(node),
        )
        if isinstance(decoder, ChunkLayout):
            stored, fill = decoder.decode.dtype, decoder.fill
        else:
            stored, fill = decoder.dtype, decoder.dtype.type(decoder.fill_value or 0)
        node = node._replace(level=family.level)
        attributes = cf_attributes(node, fill, family.is_consolidated)
        if family.mapping and "grid_mapping" not in attributes:
            attributes["grid_mapping"] = OWN_MAPPING
        axes = node.level.axes(variable.shape, variable.dimensions) if node.level else ()
        if axes:  # An output knows its axes by their names alone.
            names = (a.kind if a.kind in ("x", "y", "z") else a.name for a in axes)
            variable = variable._replace(dimensions=tuple(names))
        variable = variable._replace(dtype=stored, attributes=attributes)
        more = partial(_metadata, node, axes)
        context = CfContext(self.name, WHAT, family.lookup, family.attributes, more)
        header = header_of(variable, context, lossy=is_lossy(node.metadata, stored))
        return _Array(node, header._replace(axes=axes or header.axes), decoder)

    def _decoder(self, node: Node) -> Any:
        """An unusual layout is left to the `zarr` package."""
        try:
            return layout_of(self.name, node.metadata)
        except UnsupportedError:
            if self._opened is not None:
                return self._opened
            if not (self._folder.path and are_trusted(node.metadata)):
                raise
            zarr = require("zarr", "zarr", "Reading Zarr")
            try:
                return zarr.open_array(self._folder.path / node.prefix, mode="r")
            except (ValueError, TypeError, KeyError) as error:
                raise UnsupportedError.of(self.name, "an extension") from error


def _metadata(node: Node, axes: Sequence[Axis], view: View) -> Metadata:
    """What OME-Zarr says of a view, and what writing the array anew would lose."""
    ome = node.level.metadata(axes, view) if node.level else Metadata()
    others = {
        f"attributes ({listing(sorted(node.attributes))})": node.attributes,
        "names of its axes": "".join(node.variable().dimensions) not in ("", "yx", "zyx"),
        "group": node.prefix,
    }
    return Metadata(ome.placements, [*ome.extras, *map(other_content, filter(others.get, others))])
