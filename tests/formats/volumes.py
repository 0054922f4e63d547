"""One volume, stored in every way that Skerry reads, by other libraries than Skerry."""

import gzip

import dask.array
import h5py
import mrcfile
import netCDF4
import nibabel
import nrrd
import numpy as np
import SimpleITK as sitk
import tifffile
import xarray
from formats.samples import Sliceable, write_hdf5, write_zarr
from PIL import Image


def volume(shape=(11, 37, 70), seed=0):
    """Noise with a blank and a solid block, so that some chunks hold one value."""
    voxels = np.random.default_rng(seed).random(shape) < 0.3
    voxels[:4, :16, :32] = False
    voxels[4:8, 16:32, 32:64] = True
    return voxels


def _tiff(dtype, **options):
    return lambda path, voxels: tifffile.imwrite(path, voxels.astype(dtype), **options)


def _renamed(suffix, write):
    """For a library that goes by the suffix."""

    def write_and_rename(path, voxels):
        write(str(path) + suffix, voxels)
        path.with_name(path.name + suffix).rename(path)

    return write_and_rename


def _nifti(voxels, kind=nibabel.Nifti1Image):
    return kind(voxels.T.astype("i2"), np.eye(4))


def _simpleitk(voxels):
    return sitk.GetImageFromArray(voxels.astype("u1"))


def _nrrd(encoding):
    return lambda path, voxels: nrrd.write(str(path), voxels.T.astype("u1"), {"encoding": encoding})


def _netcdf(kind):
    def write(path, voxels):
        with netCDF4.Dataset(path, "w", format=kind) as file:
            for name, side in zip("zyx", voxels.shape, strict=True):
                file.createDimension(name, side)
            file.createVariable("mask", "i2", tuple("zyx"))[:] = voxels

    return write


def _frames(kind, **options):
    def write(path, voxels):
        first, *rest = (Image.fromarray(plane).convert("L") for plane in voxels)
        first.save(path, kind, save_all=True, append_images=rest, **options)

    return write


def _folder(suffix):
    def write(path, voxels):
        path.mkdir()
        for number, plane in enumerate(voxels):
            Image.fromarray(plane).save(path / f"{number}.{suffix}")

    return write


def _pbm(path, voxels):
    header = b"P4 %d %d\n" % voxels.shape[:0:-1]
    path.write_bytes(b"".join(header + np.packbits(plane, axis=1).tobytes() for plane in voxels))


VOLUME_FILES = {
    "tiff-pages": _tiff(bool, metadata=None, compression="deflate"),
    "imagej": _tiff("u1", imagej=True, metadata={"axes": "ZYX"}),
    "ome-tiff": _tiff("u2", ome=True, metadata={"axes": "ZYX"}, tile=(16, 32), compression="lzw"),
    "npy": _renamed(".npy", np.save),
    "npy-fortran": _renamed(".npy", lambda name, v: np.save(name, np.asfortranarray(v, ">i2"))),
    "npz": _renamed(".npz", np.savez_compressed),
    "zarr-3": lambda path, v: write_zarr(path, v, chunks=(4, 16, 32)),
    "zarr-3-shards": lambda path, v: write_zarr(path, v, chunks=(2, 8, 16), shards=(4, 32, 64)),
    "zarr-2-fortran": lambda path, v: write_zarr(
        path, v, chunks=(3, 9, 20), zarr_format=2, order="F"
    ),
    "hdf5": write_hdf5,
    "hdf5-deflate": lambda path, v: write_hdf5(path, v, chunks=(4, 16, 32), compression="gzip"),
    "netcdf-4": _netcdf("NETCDF4"),
    "netcdf-classic": _netcdf("NETCDF3_CLASSIC"),
    "nifti": lambda path, v: path.write_bytes(_nifti(v).to_bytes()),
    "nifti-2-gzip": lambda path, v: path.write_bytes(
        gzip.compress(_nifti(v, nibabel.Nifti2Image).to_bytes())
    ),
    "nrrd": _nrrd("raw"),
    "nrrd-gzip": _nrrd("gzip"),
    "metaimage": _renamed(".mha", lambda name, v: sitk.WriteImage(_simpleitk(v), name, True)),
    "mrc": lambda path, v: mrcfile.write(path, v.astype("i1")),
    "mgh": _renamed(
        ".mgz", lambda name, v: nibabel.MGHImage(v.T.astype("u1"), None).to_filename(name)
    ),
    "gif": _frames("GIF"),
    "png-frames": _frames("PNG"),
    "pbm-pages": _pbm,
    "png-slices": _folder("png"),
    "tiff-slices": _folder("tif"),
}
VOLUME_OBJECTS = {
    "numpy": lambda path, v: v,
    "fortran": lambda path, v: np.asfortranarray(v),
    "sliceable": lambda path, v: Sliceable(v),
    "zarr-array": lambda path, v: write_zarr(path, v, chunks=(4, 16, 32)),
    "h5py": lambda path, v: h5py.File(write_hdf5(path, v, chunks=(4, 9, 30)))["mask"],
    "dask": lambda path, v: dask.array.from_array(v, chunks=((1, 6, 4), 20, 32)),
    "xarray": lambda path, v: xarray.DataArray(v, dims=("z", "y", "x")),
    "nibabel": lambda path, v: _nifti(v),
    "simpleitk": lambda path, v: _simpleitk(v),
}
