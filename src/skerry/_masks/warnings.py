"""Signs that the foreground rule is not what was meant."""

from __future__ import annotations

import math
from collections.abc import Set

import numpy as np

from skerry._masks.foreground import Classifier
from skerry._model.raster import ARRAY, Raster
from skerry._model.values import Values
from skerry._types import Samples

_GLANCE = 16  # Pixels a side.
_CLOSER_GLANCE = 64
_WORTH_A_CLOSER_GLANCE = 2**17  # Pixels, whose scan takes much longer than the glance.
_MANY_LEVELS = 24
_SEVERAL_LABELS = 3
_SIGNS = {
    "probabilities": (
        "the values look like probabilities, and every one above 0 counts as foreground; "
        "set a threshold with --foreground '>0.5'"
    ),
    "shades": (
        "the values look like a photograph or a measurement, and every nonzero one counts as "
        "foreground; set a threshold with --foreground, such as '>127', black or white"
    ),
}
"""The signs that are warned of. The other, `"labels"`, says that the values look like classes."""


def worth_a_glance(raster: Raster, classifier: Classifier) -> bool:
    """Whether the rule is the default, on values that it might not suit."""
    return classifier.rule.test == "nonzero" and not _is_plain(raster, classifier)


def _is_plain(raster: Raster, classifier: Classifier) -> bool:
    """An array of booleans under the default rule means just what it says."""
    return raster.dtype.kind == "b" and raster.name == ARRAY and classifier.is_identity


def concern(
    raster: Raster, classifier: Classifier, signs: Set[str], pixels: int | None, classes: bool
) -> str | None:
    """The warning for a mask that showed these `signs`, and has so many foreground pixels."""
    if 0 in raster.shape or _is_plain(raster, classifier):
        return None
    if pixels == 0:
        return _about_no_pixel(raster, classifier)
    if classifier.rule.test == "nonzero" and not classes and pixels == math.prod(raster.shape):
        return "every pixel is foreground, as none is zero; choose another rule with --foreground"
    return next((message for sign, message in _SIGNS.items() if sign in signs), None)


def _about_no_pixel(raster: Raster, classifier: Classifier) -> str:
    meaning, rule = classifier.values, classifier.given
    if (value := _missing_but_picked(raster, classifier)) is not None:
        what = f"nodata ({value})" if value == meaning.nodata else "what the file declares missing"
        return (
            f"the mask is empty once {what} is left out; if that is the foreground, use "
            "--nodata none, or else choose another rule with --foreground"
        )
    has_opacity = meaning.alpha or meaning.transparent is not None
    has_opacity |= meaning.palette is not None and not meaning.palette[:, 3].all()
    pixel = "pixel" if rule.test == "transparent" else "valid pixel"
    test = "passes the rule" if rule.values else f"is {rule}"
    return f"the mask is empty, as no {pixel} {test}; choose another rule with --foreground" + (
        ", such as opaque or transparent" * (has_opacity and rule.test != "transparent")
    )


def _missing_but_picked(raster: Raster, classifier: Classifier) -> int | float | None:
    """A value that the rule would pick if it were not declared missing."""
    meaning = classifier.values._replace(colours=1, alpha=False)
    named = [meaning.nodata, *meaning.missing]
    if meaning.valid_range:
        least, most = meaning.valid_range
        near = (value + step for value in classifier.rule.values for step in (0, -1, 1))
        named += [value for value in (*near, least - 1, most + 1) if not least <= value <= most]
    lenient = Classifier(classifier.rule, meaning.with_nodata(None).unscaled(), raster.dtype)
    for value in named:
        if value is not None:
            with np.errstate(all="ignore"):
                pixel = np.array([value], float).astype(raster.dtype)
            if (raster.dtype.kind in "fc" or float(pixel[0]) == float(value)) and lenient(pixel)[0]:
                return value
    return None


def signs_in(samples: Samples, meaning: Values, *, labels: bool = True) -> set[str]:
    """Tell shades from classes, by a small grid of the pixels of a plane and their neighbours.

    Classes take a closer and slower look, which is taken only if `labels` asks for it.
    """
    if samples.dtype.kind not in "iuf":
        return set()
    values = np.asarray(samples) if samples.ndim == 2 else np.asarray(samples)[..., 0]
    down, across = 1 + values.shape[0] // _GLANCE, 1 + values.shape[1] // _GLANCE
    glance = values[::down, :-1:across]
    if values.itemsize == 1:
        levels: set[float] = set(glance.tobytes())
    else:
        levels = set(glance[glance == glance].tolist()) - {meaning.nodata}
    if values.dtype.kind == "f" and len(levels) > 2 and min(levels) >= 0 and max(levels) <= 1:
        return {"probabilities"}
    is_varied = len(levels) > _MANY_LEVELS and meaning.palette is None
    if is_varied and (glance != values[::down, 1::across]).mean() > 0.5:
        return {"shades"}
    if not labels or values.dtype.kind == "f" or meaning.colours > 1:
        return set()
    if len(levels) - (0 in levels) < 2 and values.size < _WORTH_A_CLOSER_GLANCE:
        return set()
    return {"labels"} if _holds_labels(values, meaning) else set()


def _holds_labels(values: Samples, meaning: Values) -> bool:
    """Whether several nonzero values lie in flat patches, and not in the steps of a gradient."""
    height, width = values.shape
    down, across = 1 + height // _CLOSER_GLANCE, 1 + width // _CLOSER_GLANCE
    glance = values[::down, ::across]
    marked = glance != 0
    for missing in (meaning.nodata, *meaning.missing):
        if missing is not None:
            marked &= glance != missing
    own = glance[marked]
    if not len(own) or own.min() == own.max():
        return False
    rows, cols = marked.nonzero()
    rows, cols = rows * down, cols * across
    neighbours = np.array(
        [values[_reflected(rows + step, height), cols] for step in (-1, 1)]
        + [values[rows, _reflected(cols + step, width)] for step in (-1, 1)]
    )
    same = neighbours == own
    flat = (same[0] | same[1]) & (same[2] | same[3])
    labels, counts = np.unique(own[flat], return_counts=True)
    # The commonest value may be the inside of a shape with soft edges.
    if len(labels) < _SEVERAL_LABELS or flat[own != labels[counts.argmax()]].mean() < 0.6:
        return False
    steps = np.abs(neighbours.astype(float) - own)[~same]
    return len(labels) <= _MANY_LEVELS or not len(steps) or bool((steps <= 2).mean() < 0.6)


def _reflected(positions: Samples, side: int) -> Samples:
    """Positions at most one step outside an axis, mirrored back into it."""
    inside: Samples = np.maximum(0, side - 1 - np.abs(side - 1 - np.abs(positions)))
    return inside
