"""Classic NetCDF. NetCDF-4 is HDF5, and is read and written there."""
