"""Points and boxes of a mask in longitude and latitude on WGS 84, as GeoJSON (RFC 7946) asks.

A straight side of a box curves on the globe. Its segments are halved, for all boxes at once, until
each is within a fiftieth of a pixel of that curve, so the polygon holds every centre of a pixel.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry._errors import ArgumentError
from skerry._geometry import crs, features, polygons
from skerry._geometry.placement import Placement
from skerry._geometry.polygons import DIGITS, Ring, wrapped
from skerry._geometry.reprojection import Transform, transformer
from skerry._types import Bools, Ints, Samples, Shape

Geometry: TypeAlias = dict[str, Any]

# Lengths in pixels.
TOLERANCE = 0.02
_INWARD = 0.25  # How far inside a side the scale of the map is measured.
_SHORTEST = 2.0**-12  # A segment this short that still spans degrees has met a pole or a tear.
_NEAR_POLE = 0.05
_LONGEST_DEGREES = 1.0
_MOST_SEGMENTS = 2**14  # To halve at once, for one box.
_MOST_SAMPLES = 256  # Along each side of a box.


class _Segments(NamedTuple):
    """Parts of the outlines of boxes. The last axis of each field has a place for each segment."""

    box: Ints
    position: Samples
    """Of its start along the outline, from 0 to 4: one for each side."""
    ends: Samples
    """For its start and its stop: the row, column, longitude and latitude."""

    def where(self, chosen: Any) -> _Segments:
        return _Segments(*(field[..., chosen] for field in self))

    @property
    def degrees(self) -> Samples:
        """The move in longitude and latitude from start to stop."""
        return wrapped(self.ends[1, 2:] - self.ends[0, 2:])

    @property
    def short(self) -> Bools:
        """On the globe, and with no leap."""
        found: Bools = np.abs(self.degrees).max(axis=0) <= _LONGEST_DEGREES
        return found


class Globe:
    """Making one raises unless the mask can be placed on the globe."""

    def __init__(self, georef: Placement) -> None:
        self.georef = georef
        self._forward: Transform | None = None
        """None where x and y are longitude and latitude already."""
        if not crs.is_plain(georef.system, georef.geographic):
            if georef.system is None:
                raise _unplaced("names no coordinate system")
            self._forward = transformer(georef.system, crs.WGS84)
            if self._forward is None:
                raise _unplaced("names no coordinate system of the Earth")
        angles = georef.angles()
        self._highest = angles.turn / 4 if angles else np.inf

    @property
    def is_plain(self) -> bool:
        """Whether the map's x and y are degrees on WGS 84 already."""
        return self._forward is None

    @property
    def stride(self) -> float:
        """So many pixels in a line reach at most an eighth of the way round the globe."""
        system = crs.system_of(self.georef.system, self.georef.geographic)
        reach = 45 if self.georef.geographic else 1e6 / (system.unit if system else 1)
        return reach / max(self.georef.steps[-2:])

    def points(self, rows: Samples, cols: Samples) -> Samples:
        """A row of longitudes and one of latitudes, with NaN for a point that is off the globe."""
        x, y = self.georef.locate(rows, cols)
        y = np.clip(y, -self._highest, self._highest)  # Cells centred on a pole reach past it.
        found = np.array([x, y], float) if self._forward is None else self._forward(x, y)
        found[:, ~np.isfinite(found).all(axis=0)] = np.nan
        return np.array([wrapped(found[0]), found[1].clip(-90, 90)])

    def boxes(self, windows: Samples) -> list[Geometry | None]:
        """A valid polygon for each row of `top, left, bottom, right`, or None if off the globe."""
        _, b, _, d, _, _ = self.georef.transform
        upright = self._forward is None and not (b or d)
        found = self._rectangles(windows) if upright else self._curved(windows)
        return [_geometry(rings) for rings in found]

    def boxes_within(self, windows: Samples, shape: Shape) -> list[Geometry | None]:
        """As `boxes`, but one that runs on past the mask's end starts again at the other."""
        sides = np.array(shape[-2:])
        if axis := self.georef.spans_globe(shape):  # The map itself goes on there.
            sides["yx".index(axis)] *= 2
        parts = features.boxes_round(windows, tuple(sides))
        found = self.boxes(parts.points.reshape(-1, 10)[:, [1, 0, 5, 4]])
        if len(found) == len(windows):
            return found
        return [
            _geometry([ring for part in found[start:stop] for ring in _rings(part)])
            for start, stop in pairwise(parts.offsets[-1].tolist())
        ]

    def _rectangles(self, windows: Samples) -> list[list[Ring]]:
        x, y = self.georef.locate(windows[:, ::2], windows[:, 1::2])
        (west, east), (south, north) = np.sort(x).T, np.sort(y).clip(-90, 90).T
        turns = 360 * np.floor((west.round(DIGITS) + 180) / 360)
        bounds = np.column_stack((west - turns, south, east - turns, north)).round(DIGITS)
        return [polygons.rectangle(*box) for box in bounds.tolist()]

    def _curved(self, windows: Samples) -> list[list[Ring]]:
        segments, folded = self._outlines(windows)
        firsts = np.searchsorted(segments.box, np.arange(len(windows)))
        start, stop = segments.ends[:, 2:]
        awkward = ~segments.short | (np.abs(stop[0] - start[0]) > 180) | (np.abs(start[1]) == 90)
        awkward |= (np.abs(segments.degrees) < 10.0**-DIGITS).all(axis=0)
        poles = np.array([_holds(windows, pole, _NEAR_POLE) for pole in self._poles.T]).T
        simple = ~(np.logical_or.reduceat(awkward, firsts) | poles.any(axis=1) | folded)
        # Twice each ring's area, from its first point, so that a small ring keeps its digits.
        start, stop = (end - start[:, firsts][:, segments.box] for end in (start, stop))
        clockwise = np.add.reduceat(_cross(start, stop), firsts) < 0
        points = segments.ends[0, 2:].T.round(DIGITS).tolist()
        ends = [*firsts.tolist(), len(points)]
        found = []
        for box, (first, last) in enumerate(pairwise(ends)):
            if simple[box]:
                ring = [*points[first:last], points[first]]
                found.append([ring[::-1] if clockwise[box] else ring])
            else:
                outline = segments.where(slice(first, last))
                rings = [] if folded[box] else self._by_outline(outline, poles[box])
                found.append(rings or self._by_points(outline, windows[box]))
        return found

    def _by_outline(self, outline: _Segments, poles: Bools) -> list[Ring]:
        """For a box that meets a pole or 180°. Empty if its outline is torn or misses meridians."""
        whole = outline.short
        for pole in self._poles.T[poles]:
            whole |= np.hypot(*(outline.ends[0, :2] - pole[:, np.newaxis])) < _NEAR_POLE
        if poles.all() or not whole.all():
            return []
        starts, stops = outline.where(outline.short).ends[:, 2:]
        return polygons.round_outline(starts, stops, *poles)

    def _by_points(self, outline: _Segments, window: Samples) -> list[Ring]:
        """For any box: each point of it is near its outline, or a crossing of whole degrees in it.

        Some projections give a place to pixels beyond their edge, so pixels are sampled too.
        """
        degrees, pixels = self._graticule
        rows, cols = (
            np.linspace(start + 0.5, stop - 0.5, min(stop - start, _MOST_SAMPLES))
            for start, stop in (window[::2], window[1::2])
        )
        sampled = self.points(np.repeat(rows, len(cols)), np.tile(cols, len(rows)))
        points = np.hstack((outline.ends[0, 2:], degrees[:, _holds(window, pixels, 0)], sampled))
        return polygons.round_points(points[:, np.isfinite(points[0])])

    def _outlines(self, windows: Samples) -> tuple[_Segments, Bools]:
        """The segments of every box in order, and which boxes the map folds over."""
        top, left, bottom, right = windows.T
        rows = np.column_stack((top, bottom, bottom, top)).astype(float)
        cols = np.column_stack((left, left, right, right)).astype(float)
        corners = self._placed(np.array([rows.ravel(), cols.ravel()])).reshape(4, -1, 4)
        ends = np.array([corners, np.roll(corners, -1, axis=2)]).reshape(2, 4, -1)
        box, side = np.divmod(np.arange(ends.shape[2]), 4)
        active, done = _Segments(box, side.astype(float), ends), []
        hands, torn = np.zeros((2, len(windows)), bool), np.zeros(len(windows), bool)
        share = 1.0  # Of a side, in each active segment.
        while len(active.box):
            torn[active.box[np.isnan(active.ends[:, 2]).any(axis=0)]] = True
            middles, hand, finished = self._examined(active, share, torn[active.box])
            finished |= np.bincount(active.box)[active.box] > _MOST_SEGMENTS
            for sign, seen in zip((-1, 1), hands, strict=True):
                seen[active.box[finished & (hand == sign)]] = True
            done.append(active.where(finished))
            box, position, (starts, stops) = active.where(~finished)
            middles, share = middles[:, ~finished], share / 2
            halves = np.dstack(([starts, middles], [middles, stops]))
            active = _Segments(np.tile(box, 2), np.r_[position, position + share], halves)
        segments = _Segments(*(np.concatenate(field, -1) for field in zip(*done, strict=True)))
        return segments.where(np.lexsort((segments.position, segments.box))), hands[0] & hands[1]

    def _examined(
        self, segments: _Segments, share: float, torn: Bools
    ) -> tuple[Samples, Samples, Bools]:
        """The middle of each segment, the hand that its box lies on, and whether it will do."""
        starts, stops = segments.ends
        down, across = stops[:2] - starts[:2]
        length = np.abs(down + across)
        centres = (starts[:2] + stops[:2]) / 2
        inward = centres + _INWARD * np.sign([-across, down])
        middles, insides = np.hsplit(self._placed(np.hstack((centres, inward))), 2)
        half, within = wrapped(middles[2:] - starts[2:]), wrapped(insides[2:] - middles[2:])
        error, scale = _cross(segments.degrees, half), _cross(segments.degrees, within)
        hand = np.sign(scale) * (segments.short & (np.abs(within[0]) <= _LONGEST_DEGREES))
        close = torn | (np.abs(error) * _INWARD <= np.abs(scale) * TOLERANCE)
        close &= segments.short & (np.abs(half[0]) <= _LONGEST_DEGREES)  # Not a whole turn.
        close &= (length <= 64) | (share <= 1 / 8)  # An S meets its chord in the middle.
        return middles, hand, close | (length <= np.where(torn, 0.5, _SHORTEST))

    def _placed(self, pixels: Samples) -> Samples:
        return np.vstack((pixels, self.points(*pixels)))

    @cached_property
    def _poles(self) -> Samples:
        return self._pixels(np.array([[0.0, 0.0], [-90.0, 90.0]]))

    @cached_property
    def _graticule(self) -> tuple[Samples, Samples]:
        """Where whole degrees cross: on the globe, and in the mask."""
        degrees = np.mgrid[-180:180, -90:91].reshape(2, -1).astype(float)
        return degrees, self._pixels(degrees)

    def _pixels(self, degrees: Samples) -> Samples:
        """The rows and columns of points on the globe."""
        backward = self._forward and transformer(crs.WGS84, str(self.georef.system))
        with np.errstate(all="ignore"):
            return np.array(self.georef.position(*(backward(*degrees) if backward else degrees)))


def _unplaced(reason: str) -> ArgumentError:
    return ArgumentError(
        f"GeoJSON is in longitude and latitude, but the image {reason}; write .gpkg or .csv"
    )


def _cross(u: Samples, v: Samples) -> Samples:
    found: Samples = u[0] * v[1] - u[1] * v[0]
    return found


def _holds(windows: Samples, points: Samples, margin: float) -> Bools:
    """Of one window and many points, or of many windows and one point."""
    offsets = np.array([points.T - windows[..., :2], windows[..., 2:] - points.T])
    found: Bools = offsets.min(axis=(0, 2)) >= -margin
    return found


def _geometry(rings: list[Ring]) -> Geometry | None:
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings}
    return {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]} if rings else None


def _rings(geometry: Geometry | None) -> list[Ring]:
    parts = geometry["coordinates"] if geometry else []
    return [ring for (ring,) in parts] if geometry and geometry["type"] != "Polygon" else parts
