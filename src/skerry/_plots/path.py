"""The picture of `path`: the route on the mask, and a close-up of its neck."""

from __future__ import annotations

import math

import numpy as np

from skerry._distances.route import Route
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.metric import Metric
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, SECOND
from skerry._plots.sheet import Plate, Spot, sheet
from skerry._scanning.runner import Runner
from skerry._types import Ints, Pixel, Plot

_SMALL = 1 / 8  # A route that takes less of the mask's longest side has a close-up of its own,
_FITS = {2: 600, 3: 100}  # if it is no longer than this, by the number of axes.


def draw(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    route: Route,
    metric: Metric,
    plot: Plot,
    *,
    widest: bool,
    overwrite: bool,
) -> None:
    value = None
    if mask.classes:
        value = int(mask.query_classes(*route.pixels[:1].T.copy())[1][0])
    spots, width = [], metric.text(route.width)
    title = f"The {'widest' if widest else 'shortest'} route is {metric.text(route.length)} long"
    if route.width < math.inf:
        spots.append(Spot(in_view(route.neck, route.width, metric), f"the neck, {width}", value))
        title += f", and {width} wide at its narrowest"
    if np.ptp(route.pixels, axis=0).max() < min(_SMALL * max(mask.shape), _FITS[len(mask.shape)]):
        spots.append(Spot(route.pixels, "the whole route", value))
    with sheet(
        mask,
        adjacency,
        runner,
        plot,
        overwrite=overwrite,
        title=title,
        spots=spots,
        keys=[(SECOND, "the route"), (ACCENT, "its neck")],
        has_scanned=False,
    ) as plates:
        for plate in plates:
            plate.path(route.pixels, SECOND)
            plate.points(route.pixels[[0, -1]], SECOND)
            if route.width < math.inf:
                mark_neck(plate, np.array(route.neck), route.width, metric)


def in_view(neck: Pixel, width: float, metric: Metric) -> Ints:
    """A neck, and pixels that keep its surroundings in a close-up. Of a volume, in its plane."""
    reach = np.ceil((4 if len(neck) == 2 else 2) * width / metric.steps_at(neck)).astype(np.int64)
    reach[:-2] = 0
    corners = np.clip([neck, neck - reach, neck + reach], 0, np.subtract(metric.shape, 1))
    return np.asarray(corners, np.int64)


def mark_neck(plate: Plate, neck: Ints, width: float, metric: Metric) -> None:
    """A dot on a neck, and in a close-up the disc that just passes it."""
    from matplotlib.patches import Ellipse

    plate.points(neck, ACCENT)
    if plate.spot is not None:
        corner = plate.window[: len(neck)]
        shown = np.where(plate.periodic, (neck - corner) % metric.shape + corner, neck)
        y, x = plate.view.of(shown + 0.5)
        tall, broad = plate.view.of(width / metric.steps_at(neck))
        plate.axes.add_artist(Ellipse((x, y), broad, tall, fill=False, ec=ACCENT, lw=2, zorder=4))
