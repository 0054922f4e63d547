"""Widths by SciPy's distance transform, routes by its Dijkstra, and masks to try them on."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray
from helpers import REACH, scipy_label
from scipy import ndimage, sparse

FACES = {"front": (-3, 0), "back": (-3, -1), "top": (-2, 0), "bottom": (-2, -1)}
FACES |= {"left": (-1, 0), "right": (-1, -1)}


class Scene(NamedTuple):
    """A mask of 0 and classes, and how it is to be read."""

    values: np.ndarray
    connectivity: int
    wrap: str = ""
    classes: bool = False
    steps: tuple | None = None
    """In millimetres."""
    bounded: bool = False

    @property
    def periodic(self):
        return [letter in self.wrap for letter in "zyx"[-self.values.ndim :]]

    @property
    def sides(self):
        return np.array(self.steps or (1.0,) * self.values.ndim)

    @property
    def kinds(self):
        return self.values if self.classes else (self.values != 0).astype(int)

    def ask(self, function, *places, **more):
        options = {"connectivity": self.connectivity, "wrap": self.wrap, "classes": self.classes}
        options |= {"volume": self.values.ndim == 3, "bounded": self.bounded}
        image = self.values
        if self.steps:
            import SimpleITK

            image = SimpleITK.GetImageFromArray(self.values)
            image.SetSpacing(self.steps[::-1])
            options["unit"] = "mm"
        return function(image, *places, **options, **more)

    def label(self, shown):
        return scipy_label(shown, self.connectivity, self.wrap, self.kinds)

    def pixels_of(self, place):
        chosen = np.zeros(self.values.shape, bool)
        if isinstance(place, str):
            np.moveaxis(chosen, FACES[place][0], 0)[FACES[place][1]] = True
        else:
            chosen[tuple(place)] = True
        return chosen

    def widths(self):
        """By a distance transform on the grid of centres, corners and middles of sides."""
        found, ndim = np.zeros(self.values.shape), self.values.ndim
        for kind in np.unique(self.kinds[self.kinds != 0]):
            own, inner = self.kinds == kind, []
            for axis, wraps in enumerate(self.periodic):
                margin = own.shape[axis] // 2 + 1 if wraps else int(self.bounded)
                inner.append(slice(2 * margin + 1, 2 * (margin + own.shape[axis]), 2))
                pads = [(margin * (axis == other),) * 2 for other in range(ndim)]
                own = np.pad(own, pads, "wrap" if wraps else "constant")
            outside = np.zeros([2 * side + 1 for side in own.shape], bool)
            outside[(slice(1, None, 2),) * ndim] = ~own
            outside = ndimage.maximum_filter(outside, 3)
            diameters = np.full(outside.shape, np.inf)
            if outside.any():
                diameters = ndimage.distance_transform_edt(~outside, self.sides)
            found = np.where(
                self.kinds == kind, ndimage.maximum_filter(diameters, 3)[*inner], found
            )
        return found

    def shortest(self, p, q, shown=None, length=None):
        """The length of the shortest route among the pixels shown; infinite if there is none."""
        shown = self.values != 0 if shown is None else shown
        shape, starts, edges = np.array(shown.shape), np.argwhere(shown), {}
        for step in itertools.product((-1, 0, 1), repeat=shown.ndim):
            if 0 < np.count_nonzero(step) <= REACH[self.connectivity]:
                ends = np.where(self.periodic, (starts + step) % shape, starts + step)
                inside = ((ends >= 0) & (ends < shape)).all(axis=1)
                a, b = starts[inside], ends[inside]
                joined = shown[*b.T] & (self.kinds[*a.T] == self.kinds[*b.T])
                a, b = a[joined], b[joined]
                costs = (length or self.step_lengths)(a, b)
                pairs = zip(
                    *(np.ravel_multi_index(x.T, shape).tolist() for x in (a, b)), strict=True
                )
                edges.update(zip(pairs, costs.tolist(), strict=True))
        ends = np.array(list(edges), np.int32).reshape(-1, 2).T
        graph = sparse.csr_array((list(edges.values()), tuple(ends)), (shown.size,) * 2, float)
        sources = np.flatnonzero(self.pixels_of(p) & shown)
        if not len(sources):
            return np.inf
        found = sparse.csgraph.dijkstra(graph, indices=sources, min_only=True)
        return found[(self.pixels_of(q) & shown).ravel()].min(initial=np.inf)

    def step_lengths(self, first, second):
        return np.linalg.norm((first != second) * self.sides, axis=1)

    def critical(self, p, q, widths):
        """The greatest width at which two places, or two sets of pixels, are joined; or 0."""
        p, q = (x if isinstance(x, np.ndarray) else self.pixels_of(x) for x in (p, q))
        levels, best = np.unique(widths[widths > 0]).tolist(), 0
        while levels:
            middle = len(levels) // 2
            labels, _ = self.label(widths >= levels[middle] * (1 - 1e-9))
            if np.intersect1d(labels[p], labels[q]).any():
                best, levels = levels[middle], levels[middle + 1 :]
            else:
                levels = levels[:middle]
        return best

    def check(self, route, p, q, length=None):
        """Follow a route step by step."""
        pixels = route.pixels
        assert self.pixels_of(p)[*pixels[0]]
        assert self.pixels_of(q)[*pixels[-1]]
        assert pixels.min() >= 0
        assert len(set(self.kinds[*pixels.T].tolist()) - {0}) == 1 <= self.kinds[*pixels.T].min()
        apart = np.abs(np.diff(pixels, axis=0))
        apart = np.where(self.periodic, np.minimum(apart, self.values.shape - apart), apart)
        assert (apart <= 1).all()
        assert set(apart.sum(axis=1).tolist()) <= set(range(1, REACH[self.connectivity] + 1))
        steps = (length or self.step_lengths)(pixels[:-1], pixels[1:])
        assert np.isclose(route.length, steps.sum(), rtol=1e-6)
        assert list(route.neck) in pixels.tolist()


def random_scene(seed, density=0.68):
    """Smooth blobs or noise in an image or a volume, read in any way."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    shape = (pick(1, 2, 20, 33, 45), pick(2, 31, 40, 70))
    if seed % 3 == 0:
        shape = (pick(1, 7, 11), pick(2, 9, 12), pick(8, 17))
    field = ndimage.gaussian_filter(rng.random(shape), pick(0, 1, 2, 2), mode="wrap")
    values = (field <= np.quantile(field, pick(density, density, 0.97))).astype(np.uint8)
    classes = pick(False, False, True)
    if classes:
        field = ndimage.gaussian_filter(rng.random(shape), 4, mode="wrap")
        values += values * (field > np.quantile(field, 0.7))
    return Scene(
        values,
        pick(4, 8) if len(shape) == 2 else pick(6, 18, 26),
        "".join(letter for letter in "xyz"[: len(shape)] if pick(0, 0, 0, 1)),
        classes,
        pick(None, None, tuple(pick(0.5, 0.75, 2.0) for _ in shape)),
        pick(False, True),
    )


def random_places(scene, seed):
    rng, ndim = np.random.default_rng(seed), scene.values.ndim
    faces = [
        name for name, (axis, _) in FACES.items() if -axis <= ndim and not scene.periodic[axis]
    ]
    pixels = np.argwhere(scene.values).tolist() or [[0] * ndim]
    return [
        str(rng.choice(faces))
        if faces and rng.random() < 0.5
        else tuple(rng.choice(pixels).tolist())
        for _ in range(2)
    ]


def dumbbell(bar, ndim=2, ball=15, length=6):
    """Two cubes, the first the larger, and a bar of that width between them along the last axis."""
    image = np.zeros((ball + 6,) * (ndim - 1) + (2 * ball + length + 6,), bool)
    image[(slice(2, ball + 4),) * ndim] = True
    image[(slice(3, ball + 3),) * (ndim - 1) + (slice(-ball - 2, -2),)] = True
    start = (ball + 6 - bar) // 2
    image[(slice(start, start + bar),) * (ndim - 1) + (slice(2, -2),)] = True
    return image


def globe(values):
    """An image as a grid of the whole Earth."""
    rows, cols = values.shape
    latitudes = 90 - 180 * (np.arange(rows) + 0.5) / rows
    longitudes = 360 * (np.arange(cols) + 0.5) / cols - 180
    return xarray.DataArray(values, {"lat": latitudes, "lon": longitudes}, ("lat", "lon"))
