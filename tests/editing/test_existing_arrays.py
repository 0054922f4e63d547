"""`out=` fills an array that the caller has."""

import dask.array
import h5py
import numpy as np
import pytest
import zarr
from editing.files import gdal_write, noise, scipy_sieve, tiny_tiles
from helpers import scipy_label

import skerry
from skerry._output.arrays import ArrayFiller

IMAGE = noise((700, 900))
IMAGE[:600, :600] = False


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "out.h5", "w") as opened:
        yield opened


KINDS = {
    "numpy": lambda data, folder, file: data,
    "fortran": lambda data, folder, file: np.asfortranarray(data),
    "swapped": lambda data, folder, file: data.astype(data.dtype.newbyteorder()),
    "zarr": lambda data, folder, file: zarr.create_array({}, data=data, chunks=(170, 330)),
    "shards": lambda data, folder, file: zarr.create_array(
        folder / "out.zarr", data=data, chunks=(150, 200), shards=(450, 600), fill_value=9
    ),
    "h5py": lambda data, folder, file: file.create_dataset("out", data=data, chunks=(70, 110)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_pixel_is_set_and_the_array_is_returned(tmp_path, file, kind):
    out = KINDS[kind](np.full(IMAGE.shape, 9, np.int32), tmp_path, file)
    assert skerry.label(IMAGE, out, workers=3) is out
    assert np.array_equal(out[...], scipy_label(IMAGE, 4)[0])
    assert skerry.sieve(IMAGE, out, min_area=5, workers=3) is out
    assert np.array_equal(out[...], scipy_sieve(IMAGE, 5))


@pytest.mark.parametrize("kind", KINDS)
def test_an_array_can_be_edited_onto_itself(tmp_path, file, kind):
    out = KINDS[kind](IMAGE.astype("i2"), tmp_path, file)
    skerry.sieve(out, out, min_area=5, workers=3)
    assert np.array_equal(out[...], scipy_sieve(IMAGE, 5))


@pytest.mark.parametrize("view", [np.asarray, lambda a: dask.array.from_array(a, 50, name=False)])
def test_an_output_may_overlap_its_input_anywhere(view):
    array = noise((90, 70)).view("u1")
    expected = scipy_sieve(array[::-1] > 0, 5)
    with tiny_tiles():
        skerry.sieve(view(array[::-1]), array, min_area=5)
    assert np.array_equal(array, expected)


def test_a_mapped_file_can_be_filled_from_its_own_path(tmp_path):
    np.save(path := tmp_path / "a.npy", image := noise((90, 70)))
    with tiny_tiles():
        skerry.sieve(path, np.load(path, mmap_mode="r+")[::-1], min_area=5)
    assert np.array_equal(np.load(path)[::-1], scipy_sieve(image, 5))


def test_an_unfit_array_is_refused(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=IMAGE)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        closed = file.create_dataset("a", data=IMAGE)
    with h5py.File(tmp_path / "a.h5") as file:
        for out, message in [
            (np.zeros((900, 700)), "shape, 700 × 900"),
            (np.broadcast_to(0, IMAGE.shape), "read-only"),
            (zarr.open_array(tmp_path / "a.zarr", mode="r"), "read-only"),
            (file["a"], "read-only"),
            (closed, "closed"),
            (file, "not a File"),
            (np.zeros(IMAGE.shape, "U1"), "numbers"),
            ([[0]], "not a list"),
        ]:
            with pytest.raises(skerry.SkerryError, match=message):
                skerry.label(IMAGE, out)


@pytest.mark.parametrize(("dtype", "most"), [("?", 1), ("i1", 127), ("u1", 255), ("f2", 2048)])
def test_labels_must_fit_the_type(dtype, most):
    row = np.arange(2 * most + 1)[np.newaxis] % 2
    assert skerry.label(row, np.zeros(row.shape, dtype)).max() == most
    with pytest.raises(ValueError, match=f"cannot hold {most + 1:,} labels"):
        skerry.label(1 - row, np.zeros(row.shape, dtype))


@pytest.mark.parametrize(
    ("value", "dtype"), [(300, "u1"), (-1, "u8"), (0.5, "i8"), (2**53 + 1, "f8"), (0.1, "f4")]
)
def test_a_value_that_does_not_fit_leaves_the_array_as_it_was(value, dtype):
    values, out = np.ones((300, 40), type(value)), np.full((300, 40), 7, dtype)
    values[0, 0], values[-1, -1] = 0, value
    with tiny_tiles(), pytest.raises(ValueError, match=f"cannot hold the value {value}"):
        skerry.sieve(values, out, min_area=2)
    assert (out == 7).all()


def test_nodata_needs_a_masked_array(tmp_path):
    values = np.uint8([[1, 1, 9, 1, 0]])
    path = gdal_write(tmp_path / "a.tif", values, nodata=9)
    with pytest.raises(ValueError, match=r"cannot hold nodata \(9"):
        skerry.sieve(path, np.zeros_like(values), min_area=1)
    out = skerry.sieve(path, np.ma.masked_all(values.shape, "u1"), min_area=1)
    assert out.tolist() == [[1, 1, None, 1, 0]]


@pytest.mark.parametrize("kind", ["zarr", "h5py"])
@pytest.mark.parametrize("holds", ["nothing", "a pixel", "another fill value"])
def test_absent_chunks_are_skipped_only_where_the_array_has_them_too(
    tmp_path, monkeypatch, kind, holds
):
    layout = {"shape": (2048, 4096), "chunks": (256, 256), "dtype": "u1"}
    source, fill = zarr.create_array(tmp_path / "a.zarr", **layout), holds == "another fill value"
    source[:3, :3] = source[9, 9] = 1
    tiles, encode = [], ArrayFiller.encode
    monkeypatch.setattr(ArrayFiller, "encode", lambda *given: tiles.append(encode(*given)))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        out = file.create_dataset("b", fillvalue=fill, **layout)
        if kind == "zarr":
            out = zarr.create_array(tmp_path / "b.zarr", fill_value=int(fill), **layout)
        if holds == "a pixel":
            out[2000, 2000] = 1
        assert skerry.sieve(source, out, min_area=2)[...].sum() == 9
    assert len(tiles) == (1 if holds == "nothing" else 32)
