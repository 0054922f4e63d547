"""Pictures show what the answer says."""

import sys

import nibabel
import numpy as np
import pytest
import xarray
from helpers import chunked
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import ndimage

import skerry
from skerry._geometry.adjacency import Adjacency
from skerry._masks.mask import source_of
from skerry._plots import check, thumbnails
from skerry._plots.figure import ACCENT, FOREGROUND, SECOND
from skerry._scanning.runner import Runner


def blocks():
    """A bar, a cube near it, and a far speck."""
    volume = np.zeros((20, 30, 40), bool)
    volume[2:8, 3:9, 4:36] = volume[2:6, 11:15, 20:24] = volume[17, 25, 7] = True
    return volume


def where(axes, colour):
    """The rows and columns of the mask that a panel shows in a colour."""
    (image,) = axes.images
    left, _, _, top = image.get_extent()
    found = np.isclose(image.get_array()[..., :3], to_rgb(colour)).all(axis=-1)
    return {(int(row + top), int(col + left)) for row, col in np.argwhere(found)}


def pixels(array):
    return set(map(tuple, np.argwhere(array).tolist()))


def test_a_volume_is_cut_three_ways_where_its_island_is_widest():
    volume, figure, centre = np.zeros((20, 30, 40), bool), Figure(), (6, 9, 12)
    ball = ((np.indices(volume.shape).T - centre) ** 2).sum(axis=-1).T <= 16
    volume[14:] = True
    assert ball[skerry.check(volume | ball, plot=figure, rng=0).witness.inside]
    for axis, axes in enumerate(figure.axes[:3]):
        assert where(axes, ACCENT) == pixels(ball.take(centre[axis], axis))
        assert axes.get_title().endswith(f" {centre[axis]}")


@pytest.mark.parametrize("function", [skerry.check, skerry.components, skerry.repair])
def test_thick_planes_are_drawn_thick(function):
    scan = nibabel.Nifti1Image(blocks().T.astype(np.uint8), np.diag([1, 1, 3, 1]))
    function(scan, plot=(figure := Figure()))
    whole = figure.axes[3:] if function is skerry.check else figure.axes[:3]
    assert [axes.get_box_aspect() for axes in whole] == pytest.approx([30 / 40, 60 / 40, 60 / 30])


@pytest.mark.parametrize("function", [skerry.check, skerry.components, skerry.repair])
@pytest.mark.parametrize("step", [1, -1])
def test_north_is_at_the_top(function, step):
    where = {"lat": np.arange(20.0)[::step], "lon": np.arange(40.0)}
    grid = xarray.DataArray(blocks().any(axis=1), where, ("lat", "lon"))
    function(grid, plot=(figure := Figure()))
    assert figure.axes[0].get_ylim() == (0, 20)[::step]


def test_a_check_that_read_everything_shows_the_mask(monkeypatch):
    monkeypatch.setattr(check, "_MOST_DECODED", 0)
    image = np.zeros((40, 100), bool)
    image[5:20, 30:90] = True
    skerry.check(chunked(image, (8, 64)), plot=(figure := Figure()))
    assert where(figure.axes[0], FOREGROUND) == pixels(image)


def test_an_island_on_a_seam_is_shown_in_one_piece():
    image, figure = np.zeros((60, 300), bool), Figure()
    image[30:, 50:250] = image[5:7, :3] = image[5:7, -2:] = True
    skerry.check(image, wrap="x", plot=figure, rng=0)
    shown = where(figure.axes[1], ACCENT)
    assert {(row, col % 300) for row, col in shown} == pixels(image[:20])
    assert np.ptp([col for _, col in shown]) == 4


def test_an_island_of_one_class_leaves_out_the_classes_that_it_touches():
    image, figure = np.full((12, 14), 3), Figure()
    image[2:4, 2:4] = image[6:9, 6:11] = 7
    inside = skerry.check(image, classes=True, plot=figure, rng=0).witness.inside
    labels = ndimage.label(image == 7)[0]
    assert where(figure.axes[0], FOREGROUND) == pixels(image == 7)
    assert where(figure.axes[1], ACCENT) == pixels(labels == labels[inside])
    assert where(figure.axes[1], FOREGROUND) == pixels(labels == 3 - labels[inside])


def test_the_boxes_of_a_volume_are_projected():
    skerry.components(blocks(), plot=(figure := Figure()))
    first = [axes.patches[0].get_bbox().extents.tolist() for axes in figure.axes[:3]]
    assert first == [[4, 3, 36, 9], [4, 2, 36, 8], [3, 2, 9, 8]]
    for axis, axes in enumerate(figure.axes[:3]):
        assert where(axes, "white") == pixels(~blocks().any(axis))


def test_the_changes_to_a_volume_are_projected():
    mended = skerry.repair(volume := blocks(), plot=(figure := Figure())).image
    for axis, axes in enumerate(figure.axes):
        (marks,) = axes.collections
        for colour, changed in (SECOND, mended > volume), (ACCENT, mended < volume):
            own = np.isclose(marks.get_facecolor()[:, :3], to_rgb(colour)).all(axis=1)
            assert {(int(y), int(x)) for x, y in marks.get_offsets()[own]} == pixels(
                changed.any(axis)
            )


@pytest.mark.parametrize(("shape", "chunks"), [((30, 200), (7, 64)), ((30, 20, 100), (4, 9, 70))])
def test_a_thumbnail_is_the_same_from_chunks(monkeypatch, shape, chunks):
    monkeypatch.setattr(thumbnails, "_SIDES", {2: 10, 3: 10})
    image = np.random.default_rng(0).random(shape) < 0.5
    image[8:20] = True
    expected = image[tuple(slice(side // 20, None, side // 10) for side in shape)]
    for mask in skerry.open(image), chunked(image, chunks):
        assert np.array_equal(thumbnails.thumbnail(source_of(mask), Runner()), expected)


@pytest.mark.parametrize("classes", [False, True])
@pytest.mark.parametrize("shape", [(3000, 2000), (300, 200, 280)])
def test_a_thin_line_is_unbroken_in_a_thumbnail(shape, classes):
    image = np.zeros(shape, "u1")
    image[(1,) * (len(shape) - 1)] = image[(slice(None), *[131] * (len(shape) - 1))] = 5
    with skerry.open(image, classes=classes) as mask:
        source, adjacency = source_of(mask), Adjacency(2 * len(shape), "", classes)
        pieces = thumbnails.pieces_of(source, adjacency, Runner()).numbers
        for small in thumbnails.thumbnail(source, Runner()), pieces:
            assert np.count_nonzero(small) <= sum(small.shape)
            assert small.any(axis=tuple(range(1, small.ndim))).all()
            assert small.any(axis=tuple(range(small.ndim - 1))).all()


def test_with_classes_only_the_strays_are_marked_and_they_are_named():
    image, figure = np.zeros((30, 40), int), Figure()
    image[:10], image[12:20, :30], image[22:, :9], image[25:28, 30:34] = 1, 2, 3, 2
    skerry.components(image, classes=True, plot=figure)
    overview, _, near = figure.axes
    assert (
        where(overview, ACCENT)
        == where(near, ACCENT)
        == pixels((image == 2) & (np.arange(40) >= 30))
    )
    assert near.get_title() == "A: class 2\n12 pixels"
    assert figure.get_suptitle() == "4 components in 3 classes, of which 1 is split"


def test_neighbouring_components_have_different_colours():
    image, figure = np.indices((40, 40)).min(axis=0) % 2 == 0, Figure()
    skerry.components(image, plot=figure)
    colours = figure.axes[0].images[0].get_array()[np.arange(0, 40, 2), -1]
    assert np.abs(np.diff(colours, axis=0)).max(axis=1).min() > 0.1


def test_axes_are_numbered_in_the_scan_s_millimetres():
    affine = np.diag([0.5, 2, 3, 1.0])
    affine[:3, 3] = 100, -20, 7
    scan = nibabel.Nifti1Image(blocks().T.astype(np.uint8), affine)
    scan.header.set_xyzt_units("mm")
    skerry.components(scan, plot=(figure := Figure()))
    for axis, letter, step, first in (
        (figure.axes[0].xaxis, "x", 0.5, 100),
        (figure.axes[1].yaxis, "z", 3, 7),
    ):
        numbers = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert (axis.get_label_text(), len(numbers) > 1) == (f"{letter} (mm)", True)
        assert numbers == pytest.approx(first + step * (axis.get_ticklocs() - 0.5))
    assert figure.axes[3].get_xlabel() == "volume in mm³"


@pytest.mark.parametrize("function", [skerry.check, skerry.components, skerry.repair])
@pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")
def test_a_subfigure_and_an_empty_volume_can_be_drawn(function):
    figure = Figure((24, 10))
    function(np.zeros((5, 6, 7), bool), plot=figure.subfigures(1, 2)[1])
    figure.draw_without_rendering()
    assert len(figure.axes) >= 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
def test_a_pdf_on_a_full_disk_is_an_error(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(skerry.SkerryError, match="could not be written"):
            skerry.check(np.eye(5), plot=tmp_path / "a.pdf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not any(tmp_path.iterdir())
