"""`Contents`: the arrays that a TIFF's pages make."""

from __future__ import annotations

import math
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skerry._errors import FormatError, SkerryError
from skerry._formats.tiff.directories import File, parsing
from skerry._formats.tiff.rasters import difference
from skerry._formats.tiff.stacks import (
    PAGE,
    PAGE_NAME,
    Stack,
    described_stacks,
    own_pages,
    stated_pages,
    unnamed,
)
from skerry._storage.local import LocalSource

if TYPE_CHECKING:
    from skerry._conventions.ome import OmeClaims

_PLANES_BELIEVED = 2**18  # So many are listed at little cost, even if most are lost.


class Contents:
    """The series of the file's description, or else its pages as one stack, or else each alone.

    A description is read only as far as is needed, so that a false one leaves the pages readable.
    """

    def __init__(self, file: File) -> None:
        self._file, self.own = file, own_pages(file)
        self.page_names = tuple(f"page {number}" for number in range(1, len(self.own) + 1))
        self.ome: str = file.first.description if file.first.is_ome else ""
        """The OME-XML in the file itself."""

    @cached_property
    def _claims(self) -> OmeClaims | None:
        if not self.ome:
            return None
        from skerry._conventions.ome import claims_of

        return claims_of(self.ome)

    @property
    def companion(self) -> str | None:
        """The name of another file that has the OME-XML, if this one only points there."""
        return self._claims.companion if self._claims else None

    @cached_property
    def companion_path(self) -> Path | None:
        path = self._file.source.path
        beside = path.parent / self.companion if path and self.companion else None
        return beside if beside and beside.is_file() else None

    @cached_property
    def companion_xml(self) -> str:
        """The XML of the whole set, from a file of its own or from the first TIFF of the set."""
        if self.companion_path is None:
            return ""
        with closing(LocalSource(self.companion_path)) as source, parsing(source.name):
            if source.head.startswith((b"II", b"MM")):
                return str(File(source).first.description)
            return source.read(0, source.size).decode("utf-8-sig")

    @cached_property
    def series(self) -> dict[str, Stack]:
        """The arrays that the file's own description names."""
        file, own, stated = self._file, self.own, stated_pages(self._file)
        if stated > len(own) > 1:
            raise self._truncated(stated)
        if own[-1].skipped:
            first = file.first
            file.source.require(first.dataoffsets[0] + len(own) * sum(first.databytecounts))
        if self._claims:
            self._require_credible(self._claims)
        return described_stacks(file, own, self.ome) if 0 < stated <= len(own) else {}

    @cached_property
    def companion_series(self) -> dict[str, Stack]:
        """The arrays of the set that a companion file describes."""
        if not self.companion_xml:
            return {}
        from skerry._conventions.ome import claims_of

        self._require_credible(claims_of(self.companion_xml))
        return described_stacks(self._file, self.own, self.companion_xml)

    def _require_credible(self, claims: OmeClaims) -> None:
        """Each file of a set is taken to have about as many pages as this one."""
        held = len(self.own) * self._file.first.samplesperpixel * (1 + len(claims.files))
        area = max(1, *(math.prod(image.shape) for image in self._file.images))
        if (planes := max(claims.planes, claims.pixels // area)) > max(_PLANES_BELIEVED, held):
            raise self._truncated(planes)

    def _truncated(self, stated: int) -> FormatError:
        return FormatError(
            f"{self._file.source.name} is a truncated stack: its description lists {stated:,} "
            f"pages, but it holds {len(self.own):,}; copy or write it again, or choose one with "
            "page (--page)"
        )

    @cached_property
    def stated_for_slice(self) -> int:
        """If the only page has kept the description of a stack: how many pages that lists."""
        if len(self.own) > 1 or (self._claims and len(self._claims.files) > 1):
            return 0
        count = max(stated_pages(self._file), sum(len(s.pages) for s in self.series.values()))
        return count if count > 1 else 0

    @cached_property
    def arrays(self) -> dict[str, Stack]:
        """What a user chooses from. Flat series count as pages, though each has its name too."""
        file, own, series = self._file, self.own, self.series
        if self.stated_for_slice:
            return {"": Stack(own)}
        if len(series) > 1 and any(map(_has_named_axis, series.values())):
            return series
        if whole := [stack for stack in series.values() if len(stack.pages) >= len(own)]:
            return {"": whole[0]}
        others = file.kinds_of_image()[1:] if len(file.images) > 1 else []
        if any(difference(file.page(image), file.first) for image in others):
            return {name: Stack([page]) for name, page in zip(self.page_names, own, strict=True)}
        return {"": unnamed(own)}

    def find(self, wanted: str) -> str | None:
        """The name of a series, from that or from its number."""
        series = self.companion_series or self.series
        numbered = {str(number): name for number, name in enumerate(series, 1)}
        return wanted if wanted in series else numbered.get(wanted)

    def stack(self, name: str) -> tuple[Stack, dict[str, int]]:
        """The pages of an array, and for one page alone its position on the axes of its series."""
        if not (page := PAGE_NAME.match(name)):
            return ((self.companion_series or self.series) if name else self.arrays)[name], {}
        address = self.own[int(page[1]) - 1]
        with suppress(SkerryError), parsing(self._file.source.name):
            for stack in self.series.values():
                if address in stack.pages:
                    at = map(int, np.unravel_index(stack.pages.index(address), stack.shape))
                    position = dict(zip(stack.names, at, strict=True))
                    return Stack([address], series=stack.series), position
        return Stack([address]), {}


def _has_named_axis(stack: Stack) -> bool:
    return any(
        side > 1 and name != PAGE for side, name in zip(stack.shape, stack.names, strict=True)
    )
