"""`verify`."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from skerry._errors import ArgumentError, FormatError, SkerryError
from skerry._geometry import windowing
from skerry._masks.mask import Mask
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.source import PixelSource
from skerry._scanning.verify import flaw, witness_of
from skerry._types import Image
from skerry._verdict import Verdict, Witness


def verify(image: Image, witness: Witness | Verdict, **reading: Unpack[ReadingOptions]) -> bool:
    """Whether a witness proves that this image or volume is disconnected.

    It reads no more than the witness's window, the rim of one pixel around it, and `outside`.
    Nothing in the witness is taken on trust.

    Parameters
    ----------
    image : Mask, path, URL or array
        Given a verdict, a path or URL is read as `check` read it. An array or a `Mask` is taken as
        it is. Connectivity, wrap and class are the witness's own, and it does not hold for a
        `Mask` that wraps otherwise.
    witness : Witness, or a Verdict that has one
    **reading
        The options of `skerry.open`. They replace those of the verdict, and `classes` here
        decides whether the witness must split a class or the whole foreground.

    Examples
    --------
    >>> import skerry
    >>> witness = skerry.check([[1, 0, 1]]).witness
    >>> skerry.verify([[1, 0, 1]], witness), skerry.verify([[1, 1, 1]], witness)
    (True, False)
    """
    with opened_for(image, witness, reading) as (mask, _):
        return flaw(mask, as_read(witness_of(witness), mask, reading)) is None


def as_read(witness: Witness, mask: PixelSource, reading: ReadingOptions) -> Witness:
    """The claim that a witness makes if `classes` is given, and is not as it was made with."""
    if reading.get("classes") is None or mask.classes == (witness.value is not None):
        return witness
    if not mask.classes:
        return replace(witness, value=None)
    inside = witness.inside
    if len(inside) != len(mask.shape) or not windowing.holds(windowing.whole(mask.shape), inside):
        return witness  # It fails however the mask is read.
    _, values = mask.query_classes(*np.array([inside], np.int64).T)
    return replace(witness, value=values.view(mask.class_dtype).item())


def opened_for(image: Image, proof: Witness | Verdict, reading: ReadingOptions) -> opened:
    """The mask that a proof is to be checked against."""
    witness = witness_of(proof)
    if isinstance(image, Mask):
        return opened(image, None, reading)
    options: Any = {
        "volume": len(witness.inside) == 3,
        "classes": witness.value is not None,
        "wrap": witness.wrap,
    }
    if isinstance(proof, Verdict) and isinstance(image, str | os.PathLike):
        if unknown := proof.options.keys() - ReadingOptions.__optional_keys__:
            raise FormatError(f"the verdict has options that this Skerry lacks: {sorted(unknown)}")
        options.update(proof.options, foreground=proof.foreground)
    try:
        return opened(image, None, options | reading)
    except ArgumentError:
        plain = options | {"volume": False, "wrap": ""} | reading
        if options["volume"] and _is_flat(image, plain):
            return opened(image, None, plain)  # A proof about a volume does not hold for it.
        raise


def _is_flat(image: Image, reading: ReadingOptions) -> bool:
    try:
        with opened(image, None, reading) as (mask, _):
            return len(mask.shape) == 2
    except SkerryError:
        return False
