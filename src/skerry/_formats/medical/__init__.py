"""Scans in NIfTI, Analyze, MGH, NRRD, MetaImage and MRC: a header, and then a plain array."""
