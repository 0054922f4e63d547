"""Rasters over the ways in which samples are stored: flat, sequential, sparse and stacked."""
