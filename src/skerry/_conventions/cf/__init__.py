"""The CF conventions, which NetCDF, Zarr and xarray share."""
