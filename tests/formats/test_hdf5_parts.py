"""HDF5 datasets that lie in other files. The library reads zeros for most that is lost."""

import os

import h5py
import numpy as np
import pytest
from formats.checks import assert_reads, assert_refused
from formats.samples import picture, write_hdf5

import skerry
from skerry._masks.mask import source_of

IMAGE = picture((70, 90))
BYTES = IMAGE.astype("u1")


def write_link(path, target):
    with h5py.File(path, "w") as file:
        file["mask"] = h5py.ExternalLink(target, "mask")


def write_virtual(path, target):
    layout = h5py.VirtualLayout(IMAGE.shape, "u1")
    layout[:] = h5py.VirtualSource(target, "mask", IMAGE.shape)[:70, :90]
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("mask", layout)


@pytest.mark.parametrize("outer", [write_link, write_virtual])
@pytest.mark.parametrize("inner", [write_link, write_virtual])
@pytest.mark.parametrize("damage", ["removed", "cut", "renamed", "raw file cut"])
def test_a_part_that_is_lost_two_files_away(tmp_path, outer, inner, damage):
    (raw := tmp_path / "raw").write_bytes(BYTES.tobytes())
    with h5py.File(part := tmp_path / "c.h5", "w") as file:
        file.create_dataset("mask", IMAGE.shape, "u1", external=[(str(raw), 0, IMAGE.size)])
    inner(tmp_path / "b.h5", "c.h5")
    outer(path := tmp_path / "a.h5", "b.h5")
    assert_reads(path, IMAGE)
    with skerry.open(path) as mask:
        assert {str(raw), str(part)} <= set(source_of(mask).image.files)
    if damage == "removed":
        part.unlink()
    elif damage == "renamed":
        with h5py.File(part, "a") as file:
            file.move("mask", "other")
    else:
        os.truncate(part if damage == "cut" else raw, 500)
    assert_refused(path, "does not exist|truncated")


def test_a_linked_dataset_is_not_read_from_the_file_that_links(tmp_path):
    write_hdf5(tmp_path / "b.h5", BYTES)
    write_link(path := tmp_path / "a.h5", "b.h5")
    with h5py.File(path, "a") as file:
        file["other"], file["alias"] = np.ones((200, 200), "u1"), h5py.SoftLink("/mask")
    for name in "mask", "alias":
        assert_reads(path, IMAGE, dataset=name)
        assert_refused(path.read_bytes(), "another file, b.h5", dataset=name)


def test_a_source_that_has_shrunk(tmp_path):
    write_hdf5(tmp_path / "b.h5", BYTES[:50])
    write_virtual(tmp_path / "a.h5", "b.h5")
    assert_refused(tmp_path / "a.h5", "smaller than the part taken")


def test_virtual_datasets_in_a_circle(tmp_path):
    write_virtual(tmp_path / "a.h5", "b.h5")
    write_virtual(tmp_path / "b.h5", "a.h5")
    assert_refused(tmp_path / "a.h5", "from one another")


def test_a_numbered_series_of_sources(tmp_path):
    for number in range(2):
        write_hdf5(tmp_path / f"part{number}.h5", BYTES[35 * number :][:35])
    endless = h5py.h5s.UNLIMITED
    space = h5py.h5s.create_simple((0, 90), (endless, 90))
    space.select_hyperslab((0, 0), (endless, 1), (35, 1), (35, 90))
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_virtual(space, b"part%b.h5", b"mask", h5py.h5s.create_simple((35, 90)))
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        h5py.h5d.create(file.id, b"mask", h5py.h5t.NATIVE_UINT8, space, properties)
    assert_reads(path, IMAGE)
    (tmp_path / "part0.h5").unlink()
    assert_refused(path, r"part0\.h5, which does not exist")


def test_an_unlimited_axis_that_is_not_the_first(tmp_path):
    values = np.zeros((64, 1024), "u1")
    values[3, 3] = values[40, 5] = values[40, 900] = 1
    with h5py.File(path := tmp_path / "a.h5", "w", libver="latest") as file:
        dataset = file.create_dataset("m", values.shape, "u1", chunks=(32, 32), maxshape=(64, None))
        for place in np.argwhere(values):
            dataset[tuple(place)] = 1
    assert skerry.count(path) == 3
