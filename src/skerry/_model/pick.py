"""Picking one image or volume out of a container, in one way for every format, or saying how to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skerry._errors import ArgumentError, FormatError
from skerry._model.axes import View
from skerry._model.container import Container
from skerry._model.failures import listing, require_numbers
from skerry._model.header import Header
from skerry._model.request import Request, SeveralImagesError, refuse
from skerry._model.views import pick_page, pick_view
from skerry._words import dimensions


class Picked(NamedTuple):
    """An array of a container, its whole header, and the part of it that is meant."""

    name: str
    header: Header
    view: View


def pick(container: Container, request: Request) -> Picked:
    """The image or the volume that a request means."""
    pages = container.pages() if request.page is not None else ()
    if pages:
        refuse(container.name, request, "dataset")
        return _one_page(container, request)
    if request.dataset is not None and (name := container.find(request.dataset)) is not None:
        return _within(container, name, request)
    names = container.names()
    if len(names) > 1 and names == container.pages():
        return _among_unlike_pages(container, request)
    if list(names) == [""]:
        refuse(container.name, request, "dataset")
    is_by_index = request.index and not (request.volume or request.dataset)
    if len(names) > 1 and is_by_index and container.pages():
        return _among_unlike_pages(container, request)
    try:
        return _within(container, _only(container, request), request)
    except SeveralImagesError:
        if len(container.pages()) != 1 or request.index or request.volume:
            raise
    return _own_page(container, request)


def _own_page(container: Container, request: Request) -> Picked:
    """A file that holds one page of a set of files stands for that page, if no other is meant."""
    picked = _one_page(container, request)
    caveat = "it is one of a set of files that make one array, and only its own page is read"
    return picked._replace(header=picked.header._replace(caveat=caveat))


def _only(container: Container, request: Request) -> str:
    names, wanted = container.names(), request.dataset
    if len(names) == 1 and (wanted is None or not names[0]):
        return names[0]
    if wanted is None and not names:
        raise FormatError(f"{container.name} holds no array of numbers with two or more axes")
    problem = f"{len(names)} datasets" if wanted is None else f"no image named {wanted!r}"
    choices = f": {listing(names)}" if names else ""
    raise ArgumentError(
        f"{container.name} has {problem}; choose one with dataset (--dataset){choices}"
    )


def _within(container: Container, name: str, request: Request) -> Picked:
    header = container.header(name)
    require_numbers(container.name, header.dtype)
    view = pick_view(container.name, header, request, container.bands_are_planes)
    first = header.axes[0]
    if first.kind == "page" and 0 not in view.axes and len(container.pages()) == first.size > 1:
        # A page may say more of itself than its stack does.
        rest = (request.index or ())[1:] or None
        return _one_page(container, request._replace(page=view.position[0] + 1, index=rest))
    if header.bands and header.sample_axis in view.axes:
        _require_alike(container.name, header)
    return Picked(name, header, view)


def _one_page(container: Container, request: Request) -> Picked:
    pages = container.pages()
    number = pick_page(container.name, len(pages), request, lambda: _sizes(container))
    return _within(container, pages[number], request._replace(page=None))


def _among_unlike_pages(container: Container, request: Request) -> Picked:
    """Pages that make no array together. `index` counts through them too."""
    refuse(container.name, request, "dataset")
    if request.volume:
        raise FormatError(
            f"{container.name} is not one volume, as its pages differ: {_difference(container)}; "
            "choose one with page (--page)"
        )
    if request.index:
        request = request._replace(page=request.index[0] + 1, index=request.index[1:] or None)
    return _one_page(container, request)


def _sizes(container: Container) -> list[str]:
    return [_size(container.header(page)) for page in container.pages()]


def _size(header: Header) -> str:
    return dimensions([axis.size for axis in header.axes if not axis.roles])


def _difference(container: Container) -> str:
    def described(page: str) -> str:
        header = container.header(page)
        count = 1 if header.sample_axis is None else header.shape[header.sample_axis]
        return f"{_size(header)} pixels of {count} × {header.dtype.name}"

    first, *rest = container.pages()
    for number, page in enumerate(rest, 2):
        if described(page) != described(first):
            return f"page {number} has {described(page)}, and the first {described(first)}"
    return "they have colours or a palette of their own"


def _require_alike(name: str, header: Header) -> None:
    """Bands are one volume only if a stored value means the same in each."""
    nodatas = np.array([repr(band.nodata) for band in header.bands])
    scales = np.array([repr((band.scale, band.offset)) for band in header.bands])
    for aspect, each in ("nodata", nodatas), ("scale or offset", scales):
        if (each != each[0]).any():
            raise ArgumentError(
                f"{name} is not one volume, as its bands differ in {aspect}; choose one with band "
                "(--band)"
            )
