"""An input that changes while it is open gives no mixed answer, and is not written over."""

import os
from concurrent.futures import Future

import numpy as np
import pytest
import tifffile
import zarr
from helpers import tiny_strips

import skerry

RING = np.pad(np.pad([[0]], 1, constant_values=1), ((0, 21), (0, 9))).astype("u1")
RING[20, 9] = 1
NAMES = ["a.tif", "a.npy", "a.nc", "a.png", "a.nii.gz", "a.zarr"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, image=RING):
    path = skerry.sieve(image, name, min_area=1, overwrite=True)
    os.utime(path, (1e9, 1e9))  # So that the next change has another time, however soon it comes.
    return path


def once(action):
    """A `progress` that acts the first time that it is called."""
    calls = []
    return lambda done, total: calls.append(None if calls else action())


@pytest.mark.parametrize("name", NAMES)
def test_a_second_edit_in_place_does_not_undo_the_first(name):
    with skerry.open(saved(name)) as mask:
        skerry.sieve(mask, name, min_area=2, overwrite=True)
        if name == "a.zarr":  # It is read by name, and so as it is now.
            skerry.fill_holes(mask, name, overwrite=True)
        else:
            with pytest.raises(skerry.SkerryError, match="would undo"):
                skerry.fill_holes(mask, name, overwrite=True)
            assert skerry.count(mask) == 2
    assert skerry.count(name) == 1


@pytest.mark.parametrize("name", NAMES)
def test_an_edit_in_place_keeps_what_was_saved_meanwhile(tmp_path, name):
    path, progress = saved(name), once(lambda: saved(name, 1 - RING))
    with pytest.raises(skerry.SkerryError, match="changed"):
        skerry.sieve(path, path, min_area=2, overwrite=True, progress=progress)
    assert np.array_equal(skerry.open(path).read(), 1 - RING)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_an_edit_in_place_keeps_a_chunk_that_was_written_meanwhile():
    array = zarr.create_array("a.zarr", data=RING, chunks=(8, 4))
    progress = once(lambda: array.set_basic_selection((12, 6), 7))
    with pytest.raises(skerry.SkerryError, match="would undo"):
        skerry.sieve("a.zarr", "a.zarr", min_area=2, overwrite=True, progress=progress)
    assert (array[12, 6], array[20, 9]) == (7, 1)


@pytest.mark.parametrize("out", [None, "b.tif"])
@pytest.mark.parametrize("name", ["a.npy", "a.zarr"])
def test_no_result_is_made_of_two_versions(tmp_path, name, out):
    def change():
        return np.save(name, 1 - RING) if name == "a.npy" else saved(name, 1 - RING)

    with tiny_strips(), pytest.raises(skerry.SkerryError, match="changed while"):
        skerry.sieve(saved(name), out, min_area=2, workers=1, progress=once(change))
    assert [file.name for file in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_command_prints_no_such_answer(skerry_cli, monkeypatch, flags):
    source = skerry._masks.stored.DirectSource
    monkeypatch.setattr(source, "review", lambda *_: np.save("a.npy", 1 - RING))
    np.save("a.npy", RING)
    os.utime("a.npy", (1e9, 1e9))
    run = skerry_cli("count", "a.npy", *flags)
    assert (run.code, run.out, "changed while" in run.err) == (2, "", True)


@pytest.mark.parametrize(
    ("name", "rewrite"),
    [
        ("a.npy", lambda: np.save("a.npy", RING[:2])),  # To touch the rest would crash Python.
        ("a.npy", lambda: np.save("a.npy", RING.T.copy())),
        ("a.npy", lambda: np.save("a.npy", np.asfortranarray(RING))),
        ("a.tif", lambda: tifffile.imwrite("a.tif", RING, compression="lzw")),
    ],
)
def test_a_file_that_no_longer_fits_its_header_must_be_opened_again(name, rewrite):
    with skerry.open(saved(name)) as mask:
        rewrite()
        for ask in skerry.count, skerry.Mask.read, lambda mask: mask.query([23], [11]):
            with pytest.raises(skerry.SkerryError, match="open it again"):
                ask(mask)


def test_a_zarr_of_another_type_must_be_opened_again():
    with skerry.open(saved("a.zarr")) as mask:
        zarr.open_array("a.zarr").attrs["note"] = "harmless"
        assert skerry.count(mask) == 2
        saved("a.zarr", RING.astype("i1"))
        with pytest.raises(skerry.SkerryError, match="open it again"):
            skerry.count(mask)


def test_a_mapped_file_whose_samples_change_is_read_as_it_is():
    with skerry.open(saved("a.npy")) as mask:
        mapped = np.load("a.npy", mmap_mode="r+")
        skerry.sieve(mask, mapped, min_area=2)
        assert skerry.count(mask) == 1
        np.save("a.npy", RING)
        assert skerry.count(mask) == 2
        skerry.fill_holes(mask, "a.npy", overwrite=True)
    assert np.load("a.npy").sum() == RING.sum() + 1


def test_workers_do_not_read_a_newer_file_than_the_client():
    class AtOnce:
        def submit(self, function, *arguments):
            (future := Future()).set_result(function(*arguments))
            return future

    with skerry.open(saved("a.tif")) as mask:
        saved("a.tif", 1 - RING)
        with pytest.raises(skerry.SkerryError, match="changed"):
            skerry.sieve(mask, min_area=2, executor=AtOnce())


def test_outputs_may_be_under_the_home_folder(tmp_path, monkeypatch):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    assert saved("~/a.tif") == tmp_path / "a.tif"
    skerry.sieve("~/a.tif", "~/a.tif", min_area=2, overwrite=True)
    skerry.components("~/a.tif", out="~/a.csv")
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 2
    skerry.sieve(RING, "~/a.png", min_area=1)
    with pytest.raises(skerry.SkerryError, match="is the input"):
        skerry.check("a.png", plot="~/a.png", overwrite=True)
