"""What replaces a file has its permissions, and is private until then."""

import os
import stat
import struct

import numpy as np
import pytest
from editing.files import noise

import skerry

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs modes and groups")
IMAGE = noise((20, 30))


def entries(path):
    return [path, *path.rglob("*")] if path.is_dir() else [path]


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def other_group():
    groups = [4321] if os.geteuid() == 0 else sorted(set(os.getgroups()) - {os.getegid()})
    return groups[0] if groups else pytest.skip("this user has only one group")


@pytest.mark.parametrize("name", ["a.npy", "a.zarr"])
@pytest.mark.parametrize("in_place", [False, True])
def test_every_file_keeps_its_group_and_mode(tmp_path, other_group, name, in_place):
    path = skerry.sieve(IMAGE * in_place, tmp_path / name, min_area=1)  # Or it has no chunk yet.
    for entry in entries(path):
        os.chown(entry, -1, other_group)
        entry.chmod(0o770 if entry.is_dir() else 0o660)
    skerry.sieve(path if in_place else IMAGE, path, min_area=3, overwrite=True)
    for entry in entries(path):
        expected = other_group, 0o770 if entry.is_dir() else 0o660
        assert (entry.stat().st_gid, mode_of(entry)) == expected


def test_a_group_that_cannot_be_kept_passes_on_no_rights(tmp_path, other_group, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    path = skerry.sieve(IMAGE, tmp_path / "a.npy", min_area=1)
    os.chown(path, -1, other_group)
    path.chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    with pytest.warns(skerry.SkerryWarning, match="cannot keep its group"):
        skerry.sieve(path, path, min_area=3, overwrite=True)
    assert mode_of(path) == 0o644


def test_an_access_list_is_kept(tmp_path):
    path, name = skerry.sieve(IMAGE, tmp_path / "a.npy", min_area=1), "system.posix_acl_access"
    rights = (1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)  # One more reader.
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in rights)
    try:
        os.setxattr(path, name, listed)
    except (AttributeError, OSError):
        pytest.skip("this file system has no access lists")
    skerry.sieve(path, path, min_area=3, overwrite=True)
    assert os.getxattr(path, name) == listed


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_only_the_user_can_see_a_partial_copy(tmp_path, name):
    path, modes = skerry.sieve(IMAGE, tmp_path / name, min_area=1), set()

    def look(done, total):
        modes.update(mode_of(other) for other in tmp_path.iterdir() if other != path)

    skerry.sieve(path, path, min_area=3, overwrite=True, progress=look)
    assert modes == {0o700}


def test_a_write_protected_store_is_refused(tmp_path, monkeypatch):
    path = skerry.sieve(IMAGE, tmp_path / "a.zarr", min_area=1)
    monkeypatch.setattr(os, "access", lambda asked, mode: asked != path)  # No mode binds root.
    with pytest.raises(skerry.SkerryError, match="write-protected"):
        skerry.sieve(IMAGE, path, min_area=3, overwrite=True)


def test_write_protected_parts_of_an_older_store_are_not_left_behind(tmp_path, monkeypatch):
    def unlink_as_a_user(name, *, dir_fd=None):
        if dir_fd is not None and not os.fstat(dir_fd).st_mode & stat.S_IWUSR:
            raise PermissionError
        unlink(name, dir_fd=dir_fd)

    path, unlink = skerry.sieve(IMAGE, tmp_path / "a.zarr", min_area=1), os.unlink
    (path / "c" / "0").chmod(0o555)
    monkeypatch.setattr(os, "unlink", unlink_as_a_user)
    skerry.sieve(np.ones_like(IMAGE), path, min_area=3, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
