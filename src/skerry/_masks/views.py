"""Other masks over the samples of a stored one, which decode each chunk only once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from skerry._errors import ArgumentError
from skerry._masks.foreground import Classifier
from skerry._masks.rules import parse_rule
from skerry._masks.source import PixelSource, as_bools
from skerry._masks.stored import StoredSource
from skerry._model.raster import Raster
from skerry._model.values import Values
from skerry._types import Samples

Over: TypeAlias = str | float | Sequence[float] | None
"""A rule for the pixels that an edit may write over, or None for all background."""
_VALUE, _MIXED = "foreground value ", "foreground of several values"


def writable(mask: PixelSource, over: Over) -> PixelSource | None:
    """The background that the rule `over` picks, as a binary mask, or None if all of it may go."""
    if over is None:
        return None
    if isinstance(mask, StoredSource):
        return _view(mask, BackgroundRule(mask, over))
    zero = np.zeros(1, np.int64)
    if not Classifier(rule := parse_rule(over, "over"), Values(), zero.dtype)(zero).any():
        raise ArgumentError(
            f"over (--over) is {rule}, but the only background of a computed mask is 0"
        )
    return None


class _Derived(Classifier):
    """A classifier that stands in for a mask's own, and through which every sample must pass."""

    def __init__(self, mask: StoredSource[Raster]) -> None:
        self._own = own = mask.classifier
        super().__init__(own.given, own.values, mask.raster.dtype)
        self.is_identity = False


class BackgroundRule(_Derived):
    """Picks the background that a rule picks. A value that it lists counts even if it is nodata."""

    def __init__(self, mask: StoredSource[Raster], over: Over) -> None:
        super().__init__(mask)
        rule, values = parse_rule(over, "over"), self._own.values
        readings = [values]
        if rule.lists_values or rule.test == "zero":
            readings.append(values.with_nodata(None))
        self._rules = [Classifier(rule, each, mask.raster.dtype) for each in readings]

    def __call__(self, samples: Samples) -> Samples:
        picked = as_bools(self._rules[0](samples))
        for rule in self._rules[1:]:
            picked |= as_bools(rule(samples))
        picked &= self._own(samples).view(np.uint8) == 0
        return picked


class ForegroundValue:
    """Finds whether all foreground has one value, in a pass over `mask` that is made anyway."""

    def __init__(self, mask: PixelSource) -> None:
        self.mask: StoredSource[Raster] | None = None
        """The same pixels without classes, if they must be read through this to tell."""
        self._known: Samples | None = None
        if not isinstance(mask, StoredSource):
            return
        if (table := mask.classifier.byte_table) is not None:
            values = np.arange(256, dtype=np.uint8)[table]
            values = values.clip(0, 1) if mask.raster.dtype.kind == "b" else values
            if len(set(values.tolist())) == 1 and not mask.classifier.rule.has("missing"):
                self._known = values[:1].view(mask.raster.dtype)
                return
        self.mask = _view(mask, watcher := _Watcher(mask))
        self.mask.signs = watcher.signs

    def sample(self) -> Samples | None:
        """Once all has been read: the one sample, or None if there may be several."""
        if self.mask is None:
            return self._known
        seen = [sign.removeprefix(_VALUE) for sign in self.mask.signs if sign.startswith(_VALUE)]
        if len(seen) != 1 or _MIXED in self.mask.signs:
            return None
        sample = np.frombuffer(bytes.fromhex(seen[0]), self.mask.raster.dtype.newbyteorder("="))
        return sample.reshape(1, *self.mask.raster.channels)


class _Watcher(_Derived):
    """Classifies as the mask does. Its notes are `signs`, as those come back from workers."""

    def __init__(self, mask: StoredSource[Raster]) -> None:
        super().__init__(mask)
        self.signs: set[str] = set()

    @cached_property
    def byte_table(self) -> None:
        return None

    def __call__(self, samples: Samples) -> Samples:
        shown = self._own(samples)
        if _MIXED not in self.signs and samples.size:
            self._note(samples, shown)
        return shown

    def _note(self, samples: Samples, shown: Samples) -> None:
        if shown is samples and (most := _greatest_byte(samples)) <= 1:  # The usual mask, quickly.
            if most:
                self.signs.add(_VALUE + "01")
        elif count := np.count_nonzero(shown):
            values = np.asarray(samples)
            first = values[np.unravel_index(shown.view(np.uint8).argmax(), shown.shape)]
            same = values == first
            same = same.all(axis=-1) if same.ndim > shown.ndim else same
            if values is not samples:  # A masked pixel may hold any value.
                same &= as_bools(shown)
                count += bool(np.ma.getmaskarray(samples)[as_bools(shown)].any())
            sample = np.asarray(first, values.dtype.newbyteorder("=")).tobytes().hex()
            self.signs.add(_VALUE + sample if np.count_nonzero(same) == count else _MIXED)


def _greatest_byte(samples: Samples) -> int:
    octets = samples.view(np.uint8)
    return int(octets.item(0) if octets.size == 1 else np.maximum.reduce(octets, axis=None))


def _view(mask: StoredSource[Raster], classifier: Classifier) -> StoredSource[Raster]:
    view = type(mask)(mask.image, classifier)
    view.wrap, view.description, view.is_plain = mask.wrap, mask.description, False
    return view
