"""The names of a band's classes, in the XML that GDAL's sidecars and VRTs share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from skerry._model.axes import View
from skerry._model.metadata import CLASS_NAMES, Extra
from skerry._model.numerals import parse_number

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_TABLES = {"CategoryNames": "category names", "GDALRasterAttributeTable": "attribute table"}
_NAME, _VALUE = "2", "5"  # What a column of an attribute table is used for.


def class_extras(bands: Sequence[Element]) -> list[Extra]:
    """For the band in a view: its `CLASS_NAMES`, and the tables that no output holds."""
    numbered = {element.get("band"): element for element in bands}

    def band_in(view: View) -> Element | None:
        return numbered.get(str(view.channels.picked[0] + 1))

    def table(tag: str) -> Callable[[View], Extra | None]:
        def found(view: View) -> Extra | None:
            has_table = (band := band_in(view)) is not None and band.find(tag) is not None
            return Extra("GDAL", _TABLES[tag]) if has_table else None

        return found

    tables = [Extra("GDAL", label).of(None, table(tag)) for tag, label in _TABLES.items()]
    return [CLASS_NAMES.by_view(lambda view: _names(band_in(view))), *tables] if bands else []


def _names(band: Element | None) -> dict[int, str]:
    """Categories are listed from the value 0. They come before the names in an attribute table."""
    if band is None:
        return {}
    categories = enumerate(element.text for element in band.findall("CategoryNames/Category"))
    table = band.find("GDALRasterAttributeTable")
    pairs = [*([] if table is None else _rows(table)), *categories]
    return {value: name.strip() for value, name in pairs if name and name.strip()}


def _rows(table: Element) -> list[tuple[int, str | None]]:
    """The value and the name in each row. Without a column of values, rows count from the first."""
    usages = [field.findtext("Usage") for field in table.findall("FieldDefn")]
    first, step = (parse_number(table.get(*key)) for key in (("Row0Min", "0"), ("BinSize", "1")))
    found: list[tuple[int, str | None]] = []
    for number, row in enumerate(table.findall("Row")):
        cells = dict(zip(usages, (cell.text for cell in row.findall("F")), strict=False))
        value = first + number if first is not None and step == 1 else None
        value = parse_number(cells[_VALUE] or "") if _VALUE in cells else value
        if value is not None and value == int(value):
            found.append((int(value), cells.get(_NAME)))
    return found
