"""What every image and volume must do, whatever it is stored in."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from formats.samples import FILES, OBJECTS, WHOLE_FILES, picture
from formats.servers import serving
from formats.volumes import VOLUME_FILES, VOLUME_OBJECTS, volume
from helpers import scipy_count, scipy_holds, tiny_strips

import skerry
from skerry._geometry import windowing
from skerry._masks.mask import source_of
from skerry._opening import registry
from skerry._storage.local import open_path

IMAGE, VOLUME = picture(), volume()
REMOTE = ["tiff-one-strip", "tiff-bits", "cog", "geotiff-sparse", "npy-unit-axes", "npy-fortran"]
REMOTE += ["pbm", "zarr-3", "zarr-3-shards", "zarr-2", "hdf5", "hdf5-deflate", "png-grey", "npz"]
REMOTE += ["netcdf-classic"]
REMOTE_VOLUMES = ["ome-tiff", "npy", "zarr-3-shards", "hdf5-deflate", "nifti", "nrrd-gzip"]
KINDS = {
    "file": (IMAGE, FILES),
    "object": (IMAGE, OBJECTS),
    "http": (IMAGE, {name: FILES[name] for name in REMOTE}),
    "file-3d": (VOLUME, VOLUME_FILES),
    "object-3d": (VOLUME, VOLUME_OBJECTS),
    "http-3d": (VOLUME, {name: VOLUME_FILES[name] for name in REMOTE_VOLUMES}),
}


@pytest.fixture(scope="module", params=[f"{k}:{name}" for k in KINDS for name in KINDS[k][1]])
def stored(request, tmp_path_factory):
    """`open()` gives a mask of `pixels`. No file has a suffix to go by."""
    kind, name = request.param.split(":")
    (pixels, makers), path = KINDS[kind], tmp_path_factory.mktemp("stored") / "image"
    source = makers[name](path, pixels)

    def open_it(**options):
        fresh = makers[name](path, pixels) if name == "stream" else source
        return skerry.open(fresh, volume=pixels.ndim == 3, **options)

    with ExitStack() as stack:
        if kind.startswith("http"):
            source = stack.enter_context(serving(path.parent)).url + "/image"
        elif kind.startswith("file"):
            source = path
        yield SimpleNamespace(open=open_it, pixels=pixels)


@pytest.fixture
def mask(stored):
    with stored.open() as opened:
        yield opened


def windows(shape, count):
    rng = np.random.default_rng(1)
    ends = np.sort(rng.integers(np.add(shape, 1), size=(count, 2, len(shape))), axis=1)
    return ends.reshape(count, -1).tolist()


def test_windows_queries_and_edges(stored, mask):
    pixels, shape = stored.pixels, stored.pixels.shape
    assert mask.shape == shape
    whole, last = windowing.whole(shape), [side - 1 for side in shape]
    corners = [windowing.whole((1,) * len(shape)), (*last, *shape)]
    faces = [windowing.along(whole, axis, side - 1, side) for axis, side in enumerate(shape)]
    empty = windowing.along(whole, 0, shape[0], shape[0])
    for window in *corners, empty, *windows(shape, 8), *faces, whole:
        expected = pixels[windowing.slices(window)]
        np.testing.assert_array_equal(mask.read(window), expected, strict=True)
    scattered = np.random.default_rng(2).integers(shape, size=(300, len(shape)))
    points = tuple(np.vstack((scattered, last, np.diag(last), last)).T)
    np.testing.assert_array_equal(mask.query(*points), pixels[points], strict=True)
    with pytest.raises(skerry.SkerryError, match="does not lie"):
        mask.read(windowing.along(whole, 0, 0, shape[0] + 1))


def test_threads_share_a_mask(stored, mask):
    wanted = windows(mask.shape, 12)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(mask.read, wanted))
    for window, pixels in zip(wanted, found, strict=True):
        np.testing.assert_array_equal(pixels, stored.pixels[windowing.slices(window)])


def test_answers_agree_with_scipy(stored, mask):
    with tiny_strips(runs_at_once=10_000):
        assert skerry.count(mask, workers=2) == scipy_count(stored.pixels)
    assert scipy_holds(stored.pixels, skerry.check(mask, rng=0).witness)


def test_a_pickle_keeps_the_rule_and_outlives_the_original(stored):
    with stored.open(foreground="zero") as mask:
        data = pickle.dumps(mask)
    with pickle.loads(data) as copy:
        np.testing.assert_array_equal(copy.read(), ~stored.pixels)


@pytest.mark.parametrize("name", FILES)
def test_a_file_pickles_as_its_absolute_path(name, tmp_path, monkeypatch):
    FILES[name](tmp_path / "image", IMAGE)
    monkeypatch.chdir(tmp_path)
    with skerry.open("image") as mask:
        assert source_of(mask).by_reference
        assert source_of(mask).image.files[0] == str(tmp_path / "image")
        assert source_of(mask).description.decoded_whole == (name in WHOLE_FILES)
        monkeypatch.chdir(tmp_path.parent)
        data = pickle.dumps(mask)
    assert len(data) < IMAGE.size / 16
    with pickle.loads(data) as copy:
        np.testing.assert_array_equal(copy.read(), IMAGE)


def test_every_reader_in_the_table_has_a_sample_here(tmp_path):
    used = set()
    for kind in "file", "file-3d":
        pixels, makers = KINDS[kind]
        for name, write in makers.items():
            write(path := tmp_path / f"{kind}-{name}", pixels)
            with closing(open_path(path)) as source:
                used.add("Zarr" if path.is_dir() else registry.format_of(source).name)
    names = {entry.name for entry in registry.FORMATS if entry.reader}
    # The first two give other pixels, and Analyze is known by the suffixes of its two files.
    assert names - used == {"JPEG", "AVIF", "Analyze", "one that is named and refused"}


@pytest.mark.parametrize("suffix", [s for f in registry.FORMATS for s in f.suffixes.split()])
def test_every_writer_in_the_table_is_read_back(tmp_path, suffix):
    path = tmp_path / f"OUT{suffix.upper()}"
    for pixels in IMAGE, VOLUME:
        if pixels.ndim in registry.writer_for(path).axes:
            skerry.sieve(pixels, path, min_area=1, binary=True, overwrite=True)
            with skerry.open(path, volume=pixels.ndim == 3) as mask:
                np.testing.assert_array_equal(mask.read(), pixels)
    assert path.exists()
