"""OME-Zarr's axes, levels, units and labels, in and out."""

import json

import numpy as np
import pytest
import zarr
from formats.checks import assert_refused, header_of

import skerry
from skerry._geometry.placement import in_space
from skerry._model.metadata import CLASS_NAMES

VOLUME = np.zeros((3, 4, 6), "u1")
VOLUME[:2, :2, :3], VOLUME[2, 3, 5] = 1, 2


def write_image(path, levels=("0",), names="zyx", unit="micrometer", **more):
    """Voxels of 3 × 2 × 1 at the first level, and twice as wide at the next."""
    group, datasets = zarr.create_group(path), []
    for step, level in enumerate(levels, 1):
        group.create_array(level, data=VOLUME[:, ::step, ::step])
        moves = [{"type": "scale", "scale": [3, 2 * step, step]}]
        datasets.append({"path": level, "coordinateTransformations": moves})
    axes = [{"name": name, "type": "space", "unit": unit} for name in names]
    pyramids = [{"axes": axes, "datasets": datasets}]
    group.attrs["ome"] = {"version": "0.5", "multiscales": pyramids, **more}
    return path


def by_ome_zarr(path):
    """The pixels and the metadata that the format's own reader finds."""
    from ome_zarr.io import parse_url
    from ome_zarr.reader import Reader

    node = next(iter(Reader(parse_url(str(path)))()))
    return np.asarray(node.data[0]), node.metadata


def test_axes_are_known_by_their_types(tmp_path):
    path = write_image(tmp_path / "a.zarr", names=("depth", "height", "width"))
    with skerry.open(path) as mask:
        assert mask.axes == ("depth", "height", "width")
        assert mask.spacing == pytest.approx((3e-6, 2e-6, 1e-6))
    assert header_of(skerry.label(path, tmp_path / "b.zarr")).shape == VOLUME.shape
    group = zarr.open_group(path)
    ome = group.attrs["ome"]
    ome["multiscales"][0]["axes"][0] = {"name": "stain", "type": "channel"}
    group.attrs["ome"] = ome
    assert_refused(path, "--band")
    assert header_of(path, band=2).placements.space == in_space((2, 1), "um")


def test_a_level_in_a_subgroup_has_its_spacing(tmp_path, server):
    path = write_image(tmp_path / "a.zarr", ["scale0/cells", "scale1/cells"])
    sources = [(path, "scale1/cells"), (path, "scale1"), (path / "scale1/cells", None)]
    sources += [(f"{server.url}/a.zarr/scale1/cells", None), (zarr.open(path)["scale1"], None)]
    for source, dataset in sources:
        assert header_of(source, dataset=dataset).placements.space == in_space((3, 4, 2), "um")


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("decimeter", 0.1), ("foot", 0.3048), ("mile", 1609.344), ("femtometer", 1e-15)],
)
@pytest.mark.parametrize("group", [False, True])
def test_an_output_has_the_size_of_its_input(tmp_path, unit, metres, group):
    out = skerry.label(
        write_image(tmp_path / "a.zarr", unit=unit), tmp_path / "b.zarr", group=group
    )
    attributes = zarr.open_group(out, mode="r", zarr_format=3 if group else 2).attrs
    [pyramid] = attributes.get("ome", attributes)["multiscales"]
    [stated] = {axis["unit"] for axis in pyramid["axes"]}
    scale = pyramid["datasets"][0]["coordinateTransformations"][0]["scale"]
    factor = 1 if stated == unit else metres
    assert stated in (unit, "meter")
    np.testing.assert_allclose(scale, np.multiply([3, 2, 1], factor))


LABELS = {
    "colors": [{"label-value": 1, "rgba": [255, 0, 0, 255]}],
    "properties": [{"label-value": 1, "class": "cell"}, {"label-value": 2, "name": "debris"}],
}


def test_a_group_is_read_by_the_formats_own_reader(tmp_path):
    path = write_image(tmp_path / "a.zarr", **{"image-label": LABELS})
    assert header_of(path).metadata.get(CLASS_NAMES) == {1: "cell", 2: "debris"}
    for _ in range(2):
        out = skerry.sieve(path, tmp_path / "b.ome.zarr", min_area=2, group=True, overwrite=True)
    pixels, metadata = by_ome_zarr(out)
    assert np.array_equal(pixels, VOLUME == 1)
    assert metadata["coordinateTransformations"][0][0]["scale"] == [3, 2, 1]
    assert metadata["axes"][0] == {"name": "z", "type": "space", "unit": "micrometer"}
    assert zarr.open_group(out, mode="r").attrs["ome"]["image-label"] == LABELS
    assert json.loads((out / "0/zarr.json").read_text())["dimension_names"] == [*"zyx"]
    assert header_of(out).placements == header_of(path).placements
    with pytest.warns(skerry.SkerryWarning, match="dropped the colours and properties"):
        other = skerry.sieve(path, tmp_path / "c.nc", min_area=2)
    assert header_of(other).metadata.get(CLASS_NAMES) == {1: "cell", 2: "debris"}


def test_a_tilted_scan_in_a_group_keeps_its_place(tmp_path):
    import nibabel

    affine = np.array([[0.6, -1.6, 0, 5], [0.8, 1.2, 0, 6], [0, 0, -3, 7], [0, 0, 0, 1]])
    scan = nibabel.Nifti1Image(VOLUME.T, affine)
    out = skerry.label(scan, tmp_path / "a.zarr", group=True)
    with skerry.open(scan) as before, skerry.open(out) as after:
        assert after.xy((2, 1, 3)) == pytest.approx(before.xy((2, 1, 3)))
    scale = by_ome_zarr(out)[1]["coordinateTransformations"][0][0]["scale"]
    assert scale == pytest.approx([3, 2, 1])


@pytest.mark.parametrize("member", ["", "0"])
@pytest.mark.parametrize("in_place", [False, True])
def test_one_level_of_a_pyramid_is_never_changed_alone(tmp_path, member, in_place):
    path = write_image(tmp_path / "a.zarr", ["0", "1"]) / member
    with pytest.raises(skerry.SkerryError, match="would be lost"):
        skerry.sieve(path if in_place else VOLUME, path, min_area=2, volume=True, overwrite=True)
    assert np.array_equal(zarr.open(tmp_path / "a.zarr")["0"], VOLUME)
