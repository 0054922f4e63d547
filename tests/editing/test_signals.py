"""After a signal, an output is wholly old or wholly new, and the message says which."""

import io
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import zarr
from editing.files import noise, read_independently, scipy_sieve
from helpers import tiny_strips

import skerry
from skerry._errors import translating
from skerry._output import edited
from skerry._storage import renaming

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")
IMAGE = noise((40, 60)).astype("u1")
SIEVE = "--min-area", 4, "--overwrite"


@pytest.fixture(autouse=True)
def as_in_a_terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


def names_in(folder="."):
    return [path.name for path in Path(folder).iterdir()]


def ctrl_c_before(monkeypatch, owner, name, swallowed=False):
    usual = getattr(owner, name)

    def interrupted(*arguments, **options):
        with suppress(KeyboardInterrupt if swallowed else ()):
            signal.raise_signal(signal.SIGINT)
        return usual(*arguments, **options)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize("name", ["a.npy", "a.zarr"])
@pytest.mark.parametrize(
    ("owner", "step", "swallowed", "is_new"),
    [
        (edited, "write_strips", False, False),
        (edited.EditPainting, "__call__", False, False),
        (edited.EditPainting, "__call__", True, False),
        (renaming, "replace", False, True),
    ],
)
def test_the_message_says_old_or_new(
    tmp_path, monkeypatch, skerry_cli, name, owner, step, swallowed, is_new
):
    skerry.sieve(IMAGE, name, min_area=1)
    ctrl_c_before(monkeypatch, owner, step, swallowed)
    run = skerry_cli("sieve", name, name, *SIEVE, "--workers", 1)
    assert (run.code, run.out, names_in()) == (130, "", [name])
    assert run.err.count("Interrupted") == 1
    assert f"{name} {'was written whole' if is_new else 'is as it was'}." in run.err
    expected = scipy_sieve(IMAGE, 4) if is_new else IMAGE
    assert np.array_equal(read_independently(tmp_path / name), expected)


def test_python_gets_the_message_as_a_note(monkeypatch):
    ctrl_c_before(monkeypatch, edited.EditPainting, "__call__", swallowed=True)
    with pytest.raises(KeyboardInterrupt) as caught:
        skerry.sieve(IMAGE, "a.tif", min_area=4)
    assert (caught.value.__notes__, names_in()) == (["a.tif was not written."], [])


def test_a_handler_of_the_caller_s_own_is_called_and_may_go_on(monkeypatch):
    calls = []
    usual = signal.signal(signal.SIGINT, lambda *_: calls.append(names_in()))
    try:
        ctrl_c_before(monkeypatch, renaming, "create")
        skerry.sieve(IMAGE, "a.tif", min_area=4)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert calls == [["a.tif"]]


def test_two_renames_are_not_parted_where_folders_cannot_be_exchanged(monkeypatch):
    skerry.sieve(IMAGE, "a.zarr", min_area=1)
    monkeypatch.setattr(renaming, "exchange", lambda a, b: False)
    ctrl_c_before(monkeypatch, Path, "rename")
    with pytest.raises(KeyboardInterrupt):
        skerry.sieve(IMAGE, "a.zarr", min_area=4, overwrite=True)
    assert names_in() == ["a.zarr"]
    assert np.array_equal(zarr.open_array("a.zarr")[:], scipy_sieve(IMAGE, 4))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems are not tested")
def test_folders_are_exchanged_in_one_step(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name / name).mkdir(parents=True)
    if not renaming.exchange(tmp_path / "a", tmp_path / "b"):
        pytest.skip("this file system cannot")
    assert (names_in("a"), names_in("b")) == (["b"], ["a"])
    skerry.sieve(IMAGE, "a.zarr", min_area=1)
    monkeypatch.delattr(Path, "rename")
    skerry.sieve(IMAGE, "a.zarr", min_area=4, overwrite=True)
    assert np.array_equal(zarr.open_array("a.zarr")[:], scipy_sieve(IMAGE, 4))


@pytest.mark.parametrize("out", ["a.nc", "b.nc"])
def test_ctrl_c_is_not_raised_inside_hdf5(out):
    with h5py.File("a.nc", "w") as file:
        file.create_dataset("m", data=IMAGE, chunks=(8, 8), compression="gzip")
    sent = []

    def at_first_write(frame, event, _):
        if frame.f_code.co_name == "write" and isinstance(frame.f_locals.get("self"), io.FileIO):
            sys.setprofile(None)
            try:
                signal.raise_signal(signal.SIGINT)
                sent.append("held")
            except KeyboardInterrupt:
                sent.append("raised")

    sys.setprofile(at_first_write)
    try:
        with pytest.raises(KeyboardInterrupt):
            skerry.sieve("a.nc", out, min_area=4, overwrite=True, workers=1)
    finally:
        sys.setprofile(None)
    assert (sent, names_in()) == (["held"], ["a.nc"])
    assert np.array_equal(skerry.open("a.nc").read(), IMAGE)


def test_ctrl_c_in_a_destructor_still_ends_a_command(monkeypatch, skerry_cli):
    class Dropping:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    np.save("a.npy", IMAGE)
    usual = skerry._masks.stored.DirectSource.blocks
    monkeypatch.setattr(
        skerry._masks.stored.DirectSource, "blocks", lambda *given: Dropping() and usual(*given)
    )
    with tiny_strips():
        run = skerry_cli("count", "a.npy", "--workers", 1)
    assert (run.code, run.out, run.err.strip()) == (130, "", "Interrupted.")


def test_an_error_that_a_library_makes_of_ctrl_c_is_ctrl_c():
    def library():
        try:
            raise KeyboardInterrupt
        except BaseException as error:
            raise OSError("read failed") from error

    with pytest.raises(KeyboardInterrupt), translating(lambda _: skerry.SkerryError()):
        library()


_TERMINATED = """
import signal, sys, warnings, skerry
with warnings.catch_warnings(record=True):
    import zarr  # Some versions of its codecs warn as they load.
from skerry._cli import main
from skerry._output.painting import EditPainting
EditPainting.__call__ = lambda *_: signal.raise_signal(signal.SIGTERM)
main() if sys.argv[1:] else skerry.sieve("a.zarr", "a.zarr", min_area=4, overwrite=True, workers=1)
"""


@pytest.mark.parametrize("line", ["", "sieve a.zarr a.zarr --min-area 4 --overwrite --workers 1"])
def test_sigterm_ends_the_process_once_nothing_hidden_is_left(line):
    skerry.sieve(IMAGE, "a.zarr", min_area=1)
    command = [sys.executable, "-c", _TERMINATED, *line.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, names_in()) == (-signal.SIGTERM, ["a.zarr"])
    assert run.stderr == ("\nStopped by SIGTERM.\na.zarr is as it was.\n" if line else "")
