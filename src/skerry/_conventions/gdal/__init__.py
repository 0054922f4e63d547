"""What GDAL says of an image, in a TIFF's tags, in sidecars, or through rasterio."""
