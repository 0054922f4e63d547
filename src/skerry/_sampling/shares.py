"""How much of a sample its commonest class takes up. A binary mask has one class."""

from __future__ import annotations

import numpy as np

from skerry._types import Ints, Samples

_MOST_COUNTED = 2**12  # Pixels of one batch, evenly spaced.
_MOST_CLASSES = 2**14  # Of more, the rarest are forgotten.


class ClassShares:
    """A weighted count of the classes in the windows that a tester has read."""

    def __init__(self) -> None:
        self._samples = self._held = 0
        self._binary = 0.0
        self._classes: list[Ints] = []
        self._weights: list[Samples] = []

    def add(
        self, samples: int, share: float, classes: Ints | None = None, areas: Ints | None = None
    ) -> None:
        """Count so many samples, with this share of foreground.

        `classes` are those of its pixels, or of components with `areas`.
        """
        self._samples += samples
        if classes is None:
            self._binary += share * samples
        elif len(classes):
            if areas is None:
                classes = classes[:: len(classes) // _MOST_COUNTED | 1]
                areas = np.ones(len(classes), np.int64)
            self._classes.append(classes)
            self._weights.append(areas * (share * samples / areas.sum()))
            self._held += len(classes)
            if self._held > 4 * _MOST_CLASSES:
                self._add_up()

    def all_below(self, share: float) -> bool:
        """Whether no class takes up this share. It is false of no sample at all."""
        commonest = float(self._add_up().max()) if self._classes else self._binary
        return commonest < share * self._samples

    def _add_up(self) -> Samples:
        classes, index = np.unique(np.concatenate(self._classes), return_inverse=True)
        weights = np.bincount(index, np.concatenate(self._weights))
        kept = np.argsort(weights)[-_MOST_CLASSES:]
        self._classes, self._weights, self._held = [classes[kept]], [weights[kept]], len(kept)
        return weights
