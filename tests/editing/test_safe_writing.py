import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import tifffile
import zarr
from editing.files import SUFFIXES, noise, read_independently, scipy_sieve

import skerry
from skerry._storage.atomic import atomic

IMAGE = noise((20, 30))
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, signals and resource limits")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def unread(shape=(9, 9)):
    return skerry.from_function(lambda rows, cols: pytest.fail("a pixel was read"), shape)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nothing_is_replaced_without_leave(tmp_path, suffix):
    out = skerry.sieve(IMAGE, tmp_path / f"out{suffix}", min_area=1)
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match="--overwrite"):
        skerry.sieve(unread(), out, min_area=2)
    with pytest.raises(FileExistsError, match="--overwrite"):
        skerry.label(unread(), out)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_can_be_sieved_onto_itself(tmp_path, suffix):
    path = skerry.sieve(IMAGE, tmp_path / f"mask{suffix}", min_area=1)
    skerry.sieve(path, path, min_area=4, overwrite=True)
    assert np.array_equal(read_independently(path), scipy_sieve(IMAGE, 4))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.jpg", "end it with one of .tif"),
        ("out", "end it with one of .tif"),
        ("missing/out.tif", "its folder does not exist"),
        ("folder.tif", "is not a file"),
        ("folder.zarr", "is not a Zarr store"),
    ],
)
def test_a_bad_path_is_refused_before_any_reading(tmp_path, name, message):
    for folder in tmp_path / "folder.tif", tmp_path / "folder.zarr":
        folder.mkdir()
        (folder / "notes.txt").write_text("precious")
    before = contents(tmp_path)
    with pytest.raises(skerry.SkerryError, match=message):
        skerry.sieve(unread(), tmp_path / name, min_area=2, overwrite=True)
    assert contents(tmp_path) == before


def test_a_url_or_too_large_an_array_is_refused():
    with pytest.raises(ValueError, match="write to a local path"):
        skerry.label(unread(), "memory://labels.tif")
    with pytest.raises(ValueError, match="give a path as out"):
        skerry.label(unread((200_000, 200_000)))


def test_a_source_is_not_replaced_by_a_part_of_itself(tmp_path):
    tifffile.imwrite(pages := tmp_path / "pages.tif", IMAGE)
    tifffile.imwrite(pages, ~IMAGE, append=True)
    group = zarr.create_group(store := tmp_path / "group.zarr")
    group.create_array("land", data=IMAGE)
    group.create_array("depths", data=np.arange(5))
    before = contents(tmp_path)
    for source, options, out in [
        (pages, {"page": 2}, pages),
        (store / "land", {}, store),
    ]:
        with skerry.open(source, **options) as mask, pytest.raises(ValueError, match="be lost"):
            skerry.sieve(mask, out, min_area=2, overwrite=True)
    assert contents(tmp_path) == before


def test_a_name_taken_meanwhile_is_not_replaced(tmp_path):
    out = tmp_path / "out.txt"

    def race():
        with atomic(out) as temporary:
            temporary.write_text("ours")
            out.write_text("theirs")

    with pytest.raises(FileExistsError):
        race()
    assert contents(tmp_path) == {out: b"theirs"}


@posix
def test_replacing_follows_a_link_and_keeps_permissions(tmp_path):
    real, link = tmp_path / "real.npy", tmp_path / "link.npy"
    real.touch(0o600)
    link.symlink_to(real)
    skerry.sieve(IMAGE, link, min_area=1, overwrite=True)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert np.array_equal(np.load(real), IMAGE)


@posix
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_older_output_whole(tmp_path, suffix):
    import resource

    out = skerry.sieve(IMAGE, tmp_path / f"out{suffix}", min_area=1)
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(skerry.SkerryError, match="could not be written: File too large"):
            skerry.sieve(noise((600, 600)), out, min_area=2, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


_DIE_WHILE_WRITING = """
import os, pathlib, signal, sys, skerry
path = pathlib.Path(sys.argv[1])
def die(done, total):
    if done == total and len(os.listdir(path.parent)) > 1:
        os.kill(os.getpid(), signal.SIGKILL)
skerry.sieve(path, path, min_area=4, overwrite=True, progress=die)
"""


@posix
@pytest.mark.parametrize("suffix", [".tif", ".zarr"])
def test_a_kill_leaves_the_input_whole(tmp_path, suffix):
    path = skerry.sieve(IMAGE, tmp_path / f"mask{suffix}", min_area=1)
    before = contents(tmp_path)
    run = subprocess.run([sys.executable, "-c", _DIE_WHILE_WRITING, path], check=False)
    assert run.returncode == -signal.SIGKILL
    assert contents(tmp_path).items() >= before.items()


def test_a_word_does_not_allow_overwriting(tmp_path):
    (path := tmp_path / "a.npy").write_bytes(b"mine")
    with pytest.raises(TypeError, match="overwrite must be True or False"):
        skerry.label([[1]], path, overwrite="no")
    assert path.read_bytes() == b"mine"
