"""The jobs of a second pass that writes: one for each strip, or on a cluster for each share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeAlias, TypeVar

from skerry._masks.source import PixelSource
from skerry._scanning.labelling import Labelling, Strip
from skerry._scanning.runner import Visit
from skerry._scanning.shares import Share, SharedLabelling
from skerry._types import Window

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Jobs(Generic[T]):
    """The jobs of several strips, which are made from the mask, where they are to run."""

    of: Callable[[PixelSource], list[tuple[Visit[T], Window]]]


Job: TypeAlias = tuple[Visit[T] | Jobs[T], Window]


def jobs_for(
    labelling: Labelling,
    job: Callable[[Strip], Visit[T]],
    labelled: Callable[[PixelSource], PixelSource] | None = None,
) -> list[Job[T]]:
    """The same job for each strip. `labelled` gives what was labelled, if not the mask itself."""
    if not isinstance(labelling, SharedLabelling):
        return [(job(strip), strip.window) for strip in labelling.strips]
    return [(Jobs(partial(_of_share, job, labelled, own)), own.window) for own in labelling.shares]


def _of_share(
    job: Callable[[Strip], Visit[T]],
    labelled: Callable[[PixelSource], PixelSource] | None,
    share: Share,
    mask: PixelSource,
) -> list[tuple[Visit[T], Window]]:
    strips = share.strips(mask if labelled is None else labelled(mask))
    return [(job(strip), strip.window) for strip in strips]


def followed_by(step: Callable[[T], U], job: Job[T]) -> Job[U]:
    """A job that gives `step` of each result of another."""
    work, window = job
    if isinstance(work, Jobs):
        return Jobs(partial(_each_followed_by, step, work)), window
    return partial(_then, step, work), window


def _each_followed_by(
    step: Callable[[T], U], jobs: Jobs[T], mask: PixelSource
) -> list[tuple[Visit[U], Window]]:
    return [(partial(_then, step, visit), window) for visit, window in jobs.of(mask)]


def _then(step: Callable[[T], U], visit: Visit[T], mask: PixelSource) -> U:
    return step(visit(mask))
