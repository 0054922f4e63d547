"""The picture of `necks`: each neck and what hangs by it, and close-ups of the narrowest."""

from __future__ import annotations

import numpy as np

from skerry._arguments import axis_names
from skerry._distances.neck_table import Necks
from skerry._geometry import windowing
from skerry._geometry.adjacency import Adjacency
from skerry._geometry.lengths import GivenLength
from skerry._geometry.metric import Metric
from skerry._masks.source import PixelSource
from skerry._plots.figure import ACCENT, SECOND
from skerry._plots.path import in_view, mark_neck
from skerry._plots.sheet import MOST_SPOTS, Plate, Spot, sheet
from skerry._scanning.runner import Runner
from skerry._types import Bools, Plot, Window
from skerry._words import elements, plural

_SAMPLES = {2: 1000, 3: 128}  # Along each axis of a panel, at most, by the number of axes.


def draw(
    mask: PixelSource,
    adjacency: Adjacency,
    runner: Runner,
    found: Necks,
    metric: Metric,
    min_width: GivenLength,
    plot: Plot,
    *,
    overwrite: bool,
) -> None:
    table = found.table
    pixels = np.column_stack([table[name] for name in axis_names(len(mask.shape))])
    spots = [
        Spot(
            in_view(pixel, row["width"], metric),
            f"{metric.text(row['width'])}, holding {elements(int(row['area']), mask.shape)}",
            int(row["value"].astype(np.int64)) if mask.classes else None,
        )
        for pixel, row in zip(pixels[:MOST_SPOTS], table, strict=False)
    ]
    title = f"{plural(len(table), 'neck') if len(table) else 'No neck'} under {min_width}"
    if found.islands:
        title += f", and {plural(found.islands, 'loose island')}"
    keys = [(ACCENT, "a neck"), (SECOND, "what hangs by it")] if len(table) else []
    with sheet(
        mask, adjacency, runner, plot, overwrite=overwrite, title=title, spots=spots, keys=keys
    ) as plates:
        windows = {plate.window for plate in plates if len(table)}
        hanging = {window: _sampled(found, window, mask) for window in windows}
        for plate in plates if len(table) else ():
            _tint(plate, hanging[plate.window])
            plate.points(pixels, ACCENT)
            if plate.spot is not None:
                mark_neck(plate, pixels[plate.spot], table["width"][plate.spot], metric)


def _sampled(found: Necks, window: Window, mask: PixelSource) -> Bools:
    """Which of some evenly spaced pixels of a window hang by a neck."""
    grid = []
    for start, size, side in zip(window, windowing.size(window), mask.shape, strict=False):
        count = min(size, _SAMPLES[len(mask.shape)])
        grid.append((start + (2 * np.arange(count) + 1) * size // (2 * count)) % side)
    points = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1)
    return found.hangs(points.reshape(-1, len(grid))).reshape(points.shape[:-1])


def _tint(plate: Plate, hangs: Bools) -> None:
    from matplotlib.colors import to_rgb

    axes, view = plate.axes, plate.view
    depth = hangs.sum(view.hidden) if hangs.ndim == 3 else hangs.astype(np.int64)
    colours = np.empty((*depth.shape, 4))
    colours[..., :3], colours[..., 3] = to_rgb(SECOND), 0.9 * np.sqrt(depth / max(depth.max(), 1))
    top, left, bottom, right = view.box(plate.window)
    limits = axes.axis()
    axes.imshow(colours, extent=(left, right, bottom, top), aspect=axes.get_aspect(), zorder=2)
    axes.axis(limits)
