"""One series of scans, and one map of several bands, stored by each format's own library."""

import h5py
import nibabel
import nrrd
import numpy as np
import pyproj
import rasterio
import rasterio.shutil
import SimpleITK
import tifffile
import xarray
import zarr

_RNG = np.random.default_rng(18)
SERIES = (_RNG.integers(1, 5, (2, 5, 6, 7)) * (_RNG.random((2, 5, 6, 7)) < 0.5)).astype("u1")
"""Its axes are t, z, y and x, and the first voxel is at the origin."""
STEPS_MM = 2.0, 0.75, 0.5

NODATA, SCALE, OFFSET = -99, 0.5, -3.0
MEANT = _RNG.integers(0, 5, (3, 6, 7))
"""Its axes are band, y and x."""
IS_MISSING = _RNG.random(MEANT.shape) < 0.15
BANDS = np.where(IS_MISSING, NODATA, (MEANT - OFFSET) / SCALE).astype("i2")
GRID, CRS = rasterio.Affine(30, 0, 5e5, 0, -20, 6e6), pyproj.CRS("EPSG:32633")


def _nibabel(kind=nibabel.Nifti1Image):
    return kind(SERIES.T, np.diag([*STEPS_MM[::-1], 1]))


def _itk():
    image = SimpleITK.GetImageFromArray(SERIES, isVector=False)
    image.SetSpacing((*STEPS_MM[::-1], 1))
    return image


def _scan_dataset():
    coordinates = {
        name: (name, np.arange(side) * step, {"units": "mm"})
        for name, side, step in zip("zyx", SERIES.shape[1:], STEPS_MM, strict=True)
    }
    return xarray.Dataset({"mask": (("time", "z", "y", "x"), SERIES.astype("i2"))}, coordinates)


def _map_dataset():
    x, y = GRID.c + GRID.a * (np.arange(7) + 0.5), GRID.f + GRID.e * (np.arange(6) + 0.5)
    attributes = {"scale_factor": SCALE, "add_offset": OFFSET, "_FillValue": np.int16(NODATA)}
    return xarray.Dataset(
        {"mask": (("band", "y", "x"), BANDS, {**attributes, "grid_mapping": "crs"})},
        {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"}), "crs": ((), 0, CRS.to_cf())},
    )


def _of_xarray(dataset):
    def netcdf(kind):
        return _saved("a.nc", lambda path: dataset().to_netcdf(path, format=kind))

    def store(version):
        options = {"zarr_format": version, "consolidated": False}
        return _saved("a.zarr", lambda path: dataset().to_zarr(path, **options))

    return {
        "classic NetCDF": netcdf("NETCDF3_64BIT"),
        "NetCDF-4": netcdf("NETCDF4"),
        "Zarr 2": store(2),
        "Zarr 3": store(3),
        "xarray": lambda folder: dataset()["mask"],
    }


def _saved(name, write):
    def make(folder):
        write(folder / name)
        return folder / name

    return make


def _hdf5(path):
    with h5py.File(path, "w") as file:
        file["mask"], file["time"] = SERIES, [0, 1]
        for name, side, step in zip("zyx", SERIES.shape[1:], STEPS_MM, strict=True):
            file[name] = np.arange(side) * step
            file[name].attrs["units"] = "mm"
        for axis, name in zip(file["mask"].dims, ("time", *"zyx"), strict=True):
            file[name].make_scale(name)
            axis.attach_scale(file[name])


def _ome_zarr(path):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    group.create_array("0", data=SERIES)
    axes = [{"name": name, "type": "space", "unit": "millimeter"} for name in "zyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, *STEPS_MM]}]}
    scales = {"version": "0.4", "axes": [{"name": "t", "type": "time"}, *axes], "datasets": [level]}
    group.attrs["multiscales"] = [scales]


def _ome_tiff(path):
    sizes = {f"PhysicalSize{name}": step for name, step in zip("ZYX", STEPS_MM, strict=True)}
    units = {f"{key}Unit": "mm" for key in sizes}
    tifffile.imwrite(path, SERIES, metadata={"axes": "TZYX", **sizes, **units})


def _imagej(path):
    entries = {"axes": "TZYX", "unit": "mm", "spacing": STEPS_MM[0]}
    resolution = 1 / STEPS_MM[2], 1 / STEPS_MM[1]
    tifffile.imwrite(path, SERIES, imagej=True, resolution=resolution, metadata=entries)


def _nrrd(path):
    directions = np.vstack((np.diag(STEPS_MM[::-1]), [np.nan] * 3))
    fields = {"space": "left-posterior-superior", "space directions": directions}
    fields |= {"kinds": ["domain"] * 3 + ["time"], "space origin": [0, 0, 0]}
    nrrd.write(str(path), SERIES, fields, index_order="C")


def _gdal(driver, **options):
    def write(path):
        place = {"crs": CRS.to_wkt(), "transform": GRID, "nodata": NODATA, "dtype": "int16"}
        with rasterio.open(path, "w", driver, 7, 6, 3, **place, **options) as file:
            file.write(BANDS)
            file.scales, file.offsets = [SCALE] * 3, [OFFSET] * 3

    return write


def _vrt(path):
    _gdal("GTiff")(path.with_suffix(".tif"))
    rasterio.shutil.copy(path.with_suffix(".tif"), path, driver="VRT")


SCANS = {
    "NIfTI": _saved("a.nii.gz", lambda path: _nibabel().to_filename(path)),
    "NIfTI pair": _saved("a.img", lambda path: _nibabel(nibabel.Nifti1Pair).to_filename(path)),
    "MGH": _saved("a.mgz", lambda path: _nibabel(nibabel.MGHImage).to_filename(path)),
    "NRRD": _saved("a.nrrd", _nrrd),
    "MetaImage": _saved("a.mha", lambda path: SimpleITK.WriteImage(_itk(), path, True)),
    "OME-TIFF": _saved("a.ome.tif", _ome_tiff),
    "ImageJ": _saved("a.tif", _imagej),
    "OME-Zarr": _saved("a.ome.zarr", _ome_zarr),
    "HDF5": _saved("a.h5", _hdf5),
    "nibabel": lambda folder: _nibabel(),
    "SimpleITK": lambda folder: _itk(),
    **_of_xarray(_scan_dataset),
}
MAPS = {
    "GeoTIFF": _saved("a.tif", _gdal("GTiff")),
    "GeoTIFF by band": _saved("a.tif", _gdal("GTiff", interleave="band", compress="deflate")),
    "ENVI": _saved("a.bsq", _gdal("ENVI")),
    "VRT": _saved("a.vrt", _vrt),
    "rasterio": lambda folder: rasterio.open(_saved("a.tif", _gdal("GTiff"))(folder)),
    **_of_xarray(_map_dataset),
}
