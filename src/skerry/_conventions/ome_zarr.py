"""OME-Zarr's account of an image: its levels, its axes, its spacing and its labels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skerry._conventions.cf.attributes import Attributes, numbers_of, text_of
from skerry._conventions.cf.grids import EvenAxis, space_along
from skerry._geometry.placement import ZERO, Placement, Placements, in_space
from skerry._geometry.units import length_unit
from skerry._model.axes import Axis, AxisKind, View, axes_of
from skerry._model.metadata import CLASS_NAMES, Extra, Metadata, other_content

LABELS = Extra("OME-Zarr", "colours and properties of the labels", "values")
"""The entries of `image-label`."""
_DISPLAY = Extra("OME-Zarr", "display settings")
_TRANSFORMS = "coordinateTransformations"
_NAME_KEYS = "name", "label-name", "label_name", "class", "label"
_PREFIXES = dict(zip("pnumcdk", "pico nano micro milli centi deci kilo".split(), strict=True))  # noqa: SIM905
_UNITS: dict[str | None, str] = {f"{key}m": f"{word}meter" for key, word in _PREFIXES.items()}
_UNITS |= {"m": "meter", "angstrom": "angstrom", "inch": "inch"}
_UNITS |= {"ft": "foot", "yd": "yard", "mi": "mile"}
_IN_METRES = {"attometer": 1e-18, "femtometer": 1e-15, "hectometer": 1e2, "megameter": 1e6}
"""Units of OME's that a placement has no name for."""


def ome_of(attributes: Attributes) -> Attributes:
    """OME-Zarr's part of a group's attributes. Before version 0.5 it had no key of its own."""
    found = attributes.get("ome")
    return found if isinstance(found, dict) else attributes


class PyramidLevel(NamedTuple):
    """One array of an OME-Zarr image."""

    ome: Attributes
    pyramid: Attributes
    entry: Attributes

    @property
    def path(self) -> str:
        """From the image's group to the array."""
        return str(self.entry["path"])

    @property
    def is_alone(self) -> bool:
        """Whether the image has no other level."""
        return len(list(levels_of(self.ome))) == 1

    def axes(self, shape: Sequence[int], names: Sequence[str] = ()) -> tuple[Axis, ...]:
        """The array's axes, which are known by their types, or else by their names."""
        entries = self._axes(len(shape))
        axes = axes_of(shape, names if any(names) else [entry.get("name") for entry in entries])
        types = [entry.get("type") for entry in entries]
        kinds: list[AxisKind] = [
            kind if kind in ("time", "channel") else axis.kind
            for axis, kind in zip(axes, types, strict=True)
        ]
        space = [number for number, kind in enumerate(types) if kind == "space"]
        letters: list[AxisKind] = ["z", "y", "x"]
        if len(space) in (2, 3) and not {kinds[number] for number in space} <= {*letters}:
            for number, letter in zip(space, letters[-len(space) :], strict=True):
                kinds[number] = letter
        return tuple(axis._replace(kind=kind) for axis, kind in zip(axes, kinds, strict=True))

    def metadata(self, axes: Sequence[Axis], view: View) -> Metadata:
        """The spacing of a view, and what the image says of its labels."""
        labels = self.ome.get("image-label")
        labels = labels if isinstance(labels, dict) else {}
        labels = {key: labels[key] for key in ("colors", "properties") if labels.get(key)}
        names = _label_names(labels.get("properties"))
        extras = [
            LABELS.of(labels) if labels else None,
            CLASS_NAMES.of(names) if names else None,
            _DISPLAY if "omero" in self.ome else None,
            None if self.is_alone else other_content("other levels of its pyramid"),
        ]
        return Metadata(Placements(space=self._space(axes, view)), extras)

    def _axes(self, count: int) -> list[Attributes]:
        stated = self.pyramid.get("axes", "tczyx")
        entries = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
        return [*entries] if len(entries) == count else [{}] * count

    def _space(self, axes: Sequence[Axis], view: View) -> Placement | None:
        """The scale and translation of the level, followed by those of its whole pyramid."""
        firsts, steps = np.zeros(len(axes)), np.ones(len(axes))
        moves = [*self.entry.get(_TRANSFORMS, ()), *(self.pyramid.get(_TRANSFORMS) or ())]
        for move in moves:
            numbers = np.array(numbers_of(move, kind := text_of(move, "type")), float)
            is_usable = len(numbers) == len(axes) and (np.abs(numbers) < 1e100).all()
            if kind == "scale" and is_usable:
                firsts, steps = firsts * numbers, steps * numbers
            elif kind == "translation" and is_usable:
                firsts = firsts + numbers
            elif kind != "identity":
                return None
        even: list[EvenAxis | None] = []
        for axis, entry, first, step in zip(
            axes, self._axes(len(axes)), firsts, steps, strict=True
        ):
            word = text_of(entry, "unit")
            unit, factor = ("m", _IN_METRES[word]) if word in _IN_METRES else (length_unit(word), 1)
            is_space = axis.kind in ("x", "y", "z")
            even.append(
                EvenAxis(axis.kind, first * factor, step * factor, unit) if is_space else None
            )
        found = space_along(even, view) if moves and len(view.axes) <= 3 else None
        return None if found and found == in_space((1.0,) * len(view.axes)) else found


def levels_of(attributes: Attributes) -> Iterator[PyramidLevel]:
    """Every level that a group lists. The first is its image at full resolution."""
    ome = ome_of(attributes)
    pyramids = ome.get("multiscales")
    for pyramid in pyramids if isinstance(pyramids, list) else ():
        yield from (PyramidLevel(ome, pyramid, entry) for entry in pyramid["datasets"])


def _label_names(properties: object) -> dict[int, str]:
    """OME-Zarr fixes no key for a label's name, so the usual ones are tried."""
    names = {}
    for entry in properties if isinstance(properties, list) else ():
        if isinstance(entry, dict) and type(value := entry.get("label-value")) is int:
            names[value] = next(filter(None, (text_of(entry, key) for key in _NAME_KEYS)), "")
    return {value: name for value, name in names.items() if name}


def is_upright(space: Placement) -> bool:
    """Whether a scale and a translation say all of a placement."""
    return space.directions is None


def pyramid_of(path: str, names: Sequence[str], space: Placement | None) -> dict[str, Any]:
    """The entry in `multiscales` of an image of one level. A turn or a flip is left out."""
    space = space if space and len(space.vectors) == len(names) else in_space([1.0] * len(names))
    unit = {"unit": _UNITS[space.unit]} if space.unit in _UNITS else {}
    origin = space.origin if space.origin and is_upright(space) else ZERO
    moves = [
        {"type": "scale", "scale": space.steps},
        {"type": "translation", "translation": origin[len(names) - 1 :: -1]},
    ]
    return {
        "axes": [{"name": name, "type": "space", **unit} for name in names],
        "datasets": [{"path": path, _TRANSFORMS: moves}],
    }


def labels_of(metadata: Metadata) -> dict[str, Any]:
    """The `image-label` of an output, which is empty if nothing is known of its labels."""
    names = metadata.get(CLASS_NAMES, {})
    properties = [{"label-value": int(value), "name": name} for value, name in names.items()]
    return {**({"properties": properties} if names else {}), **metadata.get(LABELS, {})}
