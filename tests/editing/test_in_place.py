"""An edit in place changes the pixels and nothing else, or is refused."""

import h5py
import netCDF4
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from editing.files import noise, scipy_sieve

import skerry
from skerry._output.patching import Patcher

IMAGE = noise((40, 70)).astype("u1") * 200
SIEVED = IMAGE * scipy_sieve(IMAGE, 3)


def sieve(path, **options):
    return skerry.sieve(path, path, min_area=3, overwrite=True, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def documents(folder):
    return {path: data for path, data in contents(folder).items() if data.startswith(b"{")}


def outline(group):
    def attributes(node):
        return {key: repr(node.getncattr(key)) for key in node.ncattrs()}

    variables = {
        name: (each.dimensions, each.dtype, each.chunking(), each.filters(), attributes(each))
        for name, each in group.variables.items()
    }
    sides = {name: (len(each), each.isunlimited()) for name, each in group.dimensions.items()}
    return group.data_model, sides, variables, attributes(group)


@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2, "chunks": (1, 16, 1, 9), "order": "F", "dtype": ">i2"},
        {"chunks": (1, 8, 1, 8), "shards": (1, 16, 1, 32), "fill_value": 200, "dtype": "f4"},
        {"dimension_names": ["the time", "row", "c", "col"], "dtype": "u1"},
    ],
)
def test_a_zarr_array_keeps_its_documents(tmp_path, options):
    attributes = {"units": 5, "Conventions": "ours", "NAME": [1, {"a": None}], "valid_min": -9}
    path = tmp_path / "a.zarr"
    array = zarr.create_array(path, shape=(1, 40, 1, 70), attributes=attributes, **options)
    array[0, :, 0] = IMAGE
    before = documents(tmp_path)
    sieve(path)
    assert documents(tmp_path) == before
    assert np.array_equal(zarr.open_array(path)[0, :, 0], SIEVED)


def test_only_the_chunks_that_change_are_written(tmp_path, monkeypatch):
    path, written = tmp_path / "a.zarr", []
    array = zarr.create_array(path, shape=(10**6, 10**6), chunks=(512, 512), dtype="u1")
    array[:9, :9] = array[700_000, 300_000] = 1
    encode = Patcher.encode
    monkeypatch.setattr(Patcher, "encode", lambda *given: written.append(encode(*given)))
    sieve(path)
    assert len(written) == 1
    assert (array[700_000, 300_000], array[:20, :20].sum()) == (0, 81)


@pytest.mark.parametrize("model", ["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT_OFFSET"])
@pytest.mark.parametrize("sides", [(1, 40, 70), (40, 70)])
def test_netcdf_keeps_all_that_it_declares(tmp_path, model, sides):
    names = ("time", "y", "x")[-len(sides) :]
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=model) as file:
        file.setncatts({"Conventions": "CF-1.6, ACDD-1.3", "title": "ice"})
        file.createDimension("spare", 3)
        for name, side in zip(names, sides, strict=True):
            file.createDimension(name, None if name == names[0] else side)
            file.createVariable(name, "f8", (name,))[:] = np.arange(side) + 7
        ice = file.createVariable("ice", "i1", names, zlib=True, fill_value=-1)
        ice.setncatts({"_Unsigned": "true", "scale_factor": np.float32(0.5)})
        ice.set_auto_maskandscale(False)
        ice[:] = IMAGE.view("i1").reshape(sides)
        before = outline(file)
    sieve(path)
    with netCDF4.Dataset(path) as file:
        assert outline(file) == before
        assert np.array_equal(file["ice"][:].reshape(40, 70), SIEVED / 2)
        assert np.array_equal(file["y"][:], np.arange(40) + 7)


def test_a_failure_leaves_the_store_as_it_was(tmp_path, monkeypatch):
    zarr.create_array(tmp_path / "a.zarr", data=IMAGE)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["land"] = IMAGE

    def fail(*_):
        raise RuntimeError("no space")

    before = contents(tmp_path)
    for name, kind in ("a.zarr", zarr.Array), ("a.nc", h5py.Dataset):
        monkeypatch.setattr(kind, "__setitem__", fail)
        with pytest.raises(OSError, match=r"no space\. Nothing was replaced"):
            sieve(tmp_path / name)
    assert contents(tmp_path) == before


def test_what_cannot_be_kept_is_refused(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=IMAGE, attributes={"NAME": "land"})
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["land"] = IMAGE
    with h5py.File(tmp_path / "linked.nc", "w") as file:
        file["land"] = h5py.ExternalLink("a.nc", "land")
    with h5py.File(tmp_path / "lossy.nc", "w") as file:
        file.create_dataset("land", data=IMAGE / 3, scaleoffset=1)
    with (tmp_path / "two.npy").open("wb") as file:
        np.save(file, IMAGE)
        np.save(file, IMAGE)
    before = contents(tmp_path)
    for name in "a.zarr", "a.nc":
        with pytest.raises(ValueError, match="attributes"):
            skerry.label(tmp_path / name, tmp_path / name, overwrite=True)
    for name in "linked.nc", "two.npy":
        with pytest.raises(ValueError, match="cannot be edited in place"):
            sieve(tmp_path / name)
    with pytest.warns(skerry.SkerryWarning, match="lossy"), pytest.raises(ValueError, match="lost"):
        sieve(tmp_path / "lossy.nc")
    assert contents(tmp_path) == before


def test_new_values_keep_what_the_file_says_of_itself(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", IMAGE, description="plot 7", metadata=None)
    sieve(tmp_path / "a.tif", binary=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.pages[0].description == "plot 7"
        assert np.array_equal(file.asarray(), SIEVED > 0)
    image = nibabel.Nifti1Image(IMAGE.T, np.eye(4))
    image.header["descrip"], image.header["cal_max"] = "case 12", 200
    nibabel.save(image, path := tmp_path / "a.nii")
    header = nibabel.load(skerry.label(path, path, overwrite=True)).header
    assert (header["descrip"], header["cal_max"]) == (b"case 12", 0)
