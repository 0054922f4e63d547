"""What added and filled pixels were before: nodata, or labels that are now lost."""

from __future__ import annotations

from collections import Counter

import numpy as np

from skerry._errors import warn
from skerry._geometry import windowing
from skerry._masks.stored import StoredSource
from skerry._masks.views import BackgroundRule, writable
from skerry._model.raster import Raster
from skerry._scanning.spans import ValuedSpans
from skerry._types import Samples, Window
from skerry._words import elements


class Covering:
    """Counts what an edit writes over. With `labels`, it counts those that are lost too."""

    def __init__(self, mask: StoredSource[Raster], *, labels: bool) -> None:
        self._mask = mask
        lists_values = mask.classifier.rule.lists_values
        self._zero = BackgroundRule(mask, 0) if labels and lists_values else None

    def count(self, tile: Window, stored: Samples, spans: ValuedSpans) -> dict[str, int]:
        """How many pixels of `nodata`, and of `labels` other than 0, some spans cover in a tile."""
        valid_in = self._mask.classifier.valid
        if self._zero is None and valid_in(stored[:1]) is None:
            return {}
        if (covered := spans.covered(tile)) is None:
            return {}
        valid = valid_in(lost := stored[covered])
        valid = np.ones(len(lost), np.bool_) if valid is None else valid
        labels = 0 if self._zero is None else np.count_nonzero(valid & ~self._zero(lost))
        return {"nodata": int(np.count_nonzero(~valid)), "labels": int(labels)}

    def review(self, covered: Counter[str]) -> None:
        """Warn of lost labels. A map with no 0, as of land cover, has nothing else to write on."""
        mask = self._mask
        if not (lost := covered["labels"]) or (zeros := writable(mask, 0)) is None:
            return
        if any(block.bits.any() for block in zeros.blocks(windowing.whole(mask.shape))):
            warn(
                f"{mask.description.name}: wrote over {elements(lost, mask.shape)} of "
                f"labels other than {mask.description.foreground}; to spare them, add over=0 "
                "(--over 0)"
            )
