"""HDF5 outputs, edits of one dataset among several, and MINC."""

import h5py
import netCDF4
import nibabel
import numpy as np
import pytest
import xarray
from formats.checks import assert_reads, assert_refused, header_of

import skerry
from skerry._model.metadata import CLASS_NAMES

VOLUME = np.zeros((5, 6, 7), "i2")
VOLUME[:2, :2, :3], VOLUME[4, 4, 4] = 1, 2


def test_a_plain_output_is_one_dataset(tmp_path):
    with h5py.File(skerry.sieve(VOLUME > 0, tmp_path / "a.h5", min_area=2)) as file:
        assert list(file) == ["mask"]
        np.testing.assert_array_equal(file["mask"], VOLUME == 1, strict=True)
        assert [axis.label for axis in file["mask"].dims] == [*"zyx"]


def test_an_output_has_its_spacing_as_fiji_reads_it(tmp_path):
    out = skerry.label(VOLUME, tmp_path / "a.h5", spacing="40,8,4nm")
    with h5py.File(out) as file:
        assert file["mask"].attrs["element_size_um"] == pytest.approx([0.04, 0.008, 0.004])
        assert file["mask"].dims[0][0][1] == 40
    with skerry.open(out) as mask:
        assert mask.spacing == pytest.approx((40e-9, 8e-9, 4e-9))


@pytest.mark.parametrize("suffix", [".h5", ".nc", ".zarr"])
def test_flag_meanings_name_the_classes(tmp_path, suffix):
    flags = {"flag_values": np.int16([1, 2]), "flag_meanings": "sea_ice land"}
    out = skerry.sieve(xarray.DataArray(VOLUME, attrs=flags), tmp_path / f"a{suffix}", min_area=1)
    assert header_of(out).metadata.get(CLASS_NAMES) == {1: "sea_ice", 2: "land"}
    assert CLASS_NAMES not in header_of(skerry.label(out, tmp_path / f"b{suffix}")).metadata
    bits = xarray.DataArray(VOLUME, attrs=flags | {"flag_masks": [1, 2]})
    assert CLASS_NAMES not in header_of(bits).metadata


@pytest.mark.parametrize("block", [0, 1024])
@pytest.mark.parametrize("chunks", [None, (2, 3, 4)])
def test_one_dataset_is_edited_and_none_is_overwritten(tmp_path, block, chunks):
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=block) as file:
        file["raw"] = VOLUME
        file.create_dataset("seg/cells", data=VOLUME, chunks=chunks).attrs["by"] = "net"
    with path.open("r+b") as file:
        file.write(b"notes"[:block])
    with pytest.raises(skerry.SkerryError, match="2 datasets"):
        skerry.sieve(VOLUME, path, min_area=2, overwrite=True)
    skerry.sieve(path, path, dataset="seg/cells", min_area=2, overwrite=True)
    assert path.read_bytes().startswith(b"notes"[:block])
    with h5py.File(path) as file:
        assert np.array_equal(file["raw"], VOLUME)
        assert np.array_equal(file["seg/cells"], VOLUME == 1)
        assert file["seg/cells"].attrs["by"] == "net"


@pytest.mark.parametrize("failure", [MemoryError, SystemError])
def test_a_chunk_of_a_dataset_that_has_none(tmp_path, failure):
    """h5py then asks for memory of any size, even below 0."""

    class Identifier:
        def __getattr__(self, name):
            return getattr(real, name)

        def read_direct_chunk(self, corner):
            raise failure

    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", (3, 4), "u1", chunks=(3, 2), fillvalue=1)
        with skerry.open(dataset) as mask:
            real, dataset._id = dataset.id, Identifier()
            assert mask.read().all()


SPACE = {"zspace": (3.0, -20.0), "yspace": (-2.0, 10.0), "xspace": (0.5, 7.0)}
STORED = (VOLUME * 100 + 20).astype("u1")


def write_minc_2(path, greatest):
    with h5py.File(path, "w") as file:
        group = file.create_group("minc-2.0/image/0")
        group["image"], group["image-max"] = STORED, greatest
        group["image-min"] = np.zeros_like(greatest)
        group["image"].attrs.update(dimorder=np.bytes_(",".join(SPACE)), valid_range=[20.0, 220.0])
        for (name, (step, start)), side in zip(SPACE.items(), STORED.shape, strict=True):
            axis = file.create_dataset(f"minc-2.0/dimensions/{name}", data=0)
            axis.attrs.update(step=step, start=start, length=side, spacing=np.bytes_("regular__"))


def write_minc_1(path, greatest):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for (name, (step, start)), side in zip(SPACE.items(), STORED.shape, strict=True):
            file.createDimension(name, side)
            file.createVariable(name, "i4").setncatts(
                {"step": step, "start": start, "spacing": "regular__"}
            )
        image = file.createVariable("image", "i1", tuple(SPACE))
        image[:] = STORED.view("i1")
        image.setncatts({"signtype": "unsigned", "valid_range": [20.0, 220.0]})
        for name, value in ("image-max", greatest), ("image-min", 0):
            file.createVariable(name, "f8", tuple(SPACE)[: np.ndim(greatest)])[...] = value


@pytest.mark.parametrize("write", [write_minc_1, write_minc_2])
def test_minc_is_read_as_nibabel_reads_it(tmp_path, write):
    write(path := tmp_path / "a.mnc", 2.0)
    scan = nibabel.load(path)
    assert np.allclose(scan.get_fdata(), VOLUME)
    assert_reads(path, VOLUME > 0, scaled=True)
    assert_reads(path, VOLUME == 2, scaled=True, foreground="2")
    with skerry.open(path, scaled=True) as mask:
        assert mask.xy((1, 2, 3)) == pytest.approx((scan.affine @ (1, 2, 3, 1))[:3])
    write(path := tmp_path / "b.mnc", np.arange(1.0, 6))
    assert_refused(path, "each have their own scale")
