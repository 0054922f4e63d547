"""What several formats share: CF, OME, ImageJ and GDAL's sidecars, each in both directions."""
