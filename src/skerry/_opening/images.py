"""From a container and a request to an open image."""

from __future__ import annotations

from collections.abc import Sequence

from skerry._errors import ArgumentError
from skerry._model.axes import View
from skerry._model.container import Call, Container
from skerry._model.header import Header
from skerry._model.pick import Picked, pick
from skerry._model.raster import Raster
from skerry._model.request import Request
from skerry._model.stored_image import StoredImage
from skerry._words import dimensions


def image_in(
    container: Container,
    request: Request,
    again: Call,
    *,
    original: object = None,
    path: str | None = None,
    files: Sequence[str] = (),
    remote: bool = False,
    decoded_whole: bool = False,
    by_reference: bool = False,
) -> StoredImage:
    """The image that is meant. It owns the container, which is closed if there is none."""
    try:
        picked, header, raster = _picked_or_opacity(container, request)
        if request.volume and len(raster.shape) == 2:
            raise ArgumentError(
                f"{container.name} is one image of {dimensions(raster.shape)} "
                "pixels, not a volume; leave out volume (--volume). For an image, connectivity "
                "must be one of 4, 8" + (f". Note that {header.caveat}" if header.caveat else "")
            )
        raster.tally = container.tally
        return StoredImage(
            container.name,
            header,
            raster,
            again,
            container,
            picked,
            original=original,
            path=path,
            files=tuple(dict.fromkeys((*files, *container.files(picked.name)))),
            remote=remote and not raster.decoded_whole,
            decoded_whole=decoded_whole or raster.decoded_whole,
            by_reference=by_reference,
        )
    except BaseException:
        container.close()
        raise


def _picked_or_opacity(container: Container, request: Request) -> tuple[Picked, Header, Raster]:
    """A grey picture with a transparent value stores one band, but its opacity is band 2."""
    try:
        return _picked(container, request)
    except ArgumentError:
        if request.band != 2 or not container.implies_opacity:
            raise
        from skerry._opening.palettes import opacity_of

        picked, header, raster = _picked(container, request._replace(band=None))
        if (opacity := opacity_of(header, raster)) is None:
            raise
        return picked, *opacity


def _picked(container: Container, request: Request) -> tuple[Picked, Header, Raster]:
    picked = pick(container, request)
    header, raster = picked.header.take(picked.view), _samples(container, picked)
    if picked.header.bands:  # They may differ in type.
        header = header._replace(dtype=raster.dtype.newbyteorder("="))
    if caveat := container.caveat(picked.name, picked.view):
        header = header._replace(caveat="; ".join(filter(None, (header.caveat, caveat))))
    if header.values.palette_stores_greys:
        from skerry._opening.palettes import as_shown

        header, raster = as_shown(header, raster, request)
    return picked, header, raster


def _samples(container: Container, picked: Picked) -> Raster:
    name, header, view = picked
    if header.sample_axis is not None or not view.channels.shape:
        return container.samples(name, view)
    from skerry._chunks.stacked import ColourRaster

    singles = (View(view.axes, (0, 0, channel)) for channel in view.channels.picked)
    return ColourRaster([container.samples(name, single) for single in singles])
