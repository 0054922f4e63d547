"""What a CF variable has beyond its values and its place."""

from skerry._model.metadata import Extra

ATTRIBUTES = Extra("CF", "attributes")
FILE_ATTRIBUTES = Extra("CF", "file attributes")
GRID = Extra("CF", "names and coordinates", "place", silent=True)
"""A `SourceGrid`, so that an output can have the very coordinates of its source."""
SCALARS = Extra("CF", "date or other scalar coordinates", "place")
"""A `Coordinate` of one value for each."""
BOUNDS = Extra("CF", "cell bounds", "place")
"""A `Variable` for each coordinate that has bounds, by the coordinate's name."""

# These three only mark what no placement states.
AUXILIARY = Extra("CF", "auxiliary coordinates", "place")
COORDINATES = Extra("CF", "coordinate values", "place")
MAPPING = Extra("CF", "grid mapping", "place")
