"""`report`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from skerry import _arguments
from skerry._errors import ArgumentError, ArgumentTypeError, SkerryError, warn
from skerry._geometry.lengths import PIXELS, parse_unit
from skerry._masks.mask import Mask, source_of
from skerry._masks.opening import ReadingOptions, opened
from skerry._masks.rules import Rule, parse_rule
from skerry._masks.source import PixelSource
from skerry._output import tables
from skerry._output.protection import spare_input
from skerry._reports.findings import Findings, Surveyor, about
from skerry._reports.names import parse_names
from skerry._scanning.runner import Runner
from skerry._storage.atomic import require_writable
from skerry._types import Image, Progress, Samples

_SUFFIXES = (".html", ".csv", ".json")
_MOST_EXPECTED = 10**6


def report(
    images: Image | Sequence[Image],
    out: str | os.PathLike[str] | None = None,
    *,
    expect: str | Sequence[int] | None = None,
    names: Mapping[int, str] | str | os.PathLike[str] | None = None,
    unit: str | None = None,
    overwrite: bool = False,
    connectivity: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **reading: Unpack[ReadingOptions],
) -> Samples:
    """Which classes of one or many masks are split or absent, and how badly.

    An input that cannot be read is named in a warning, and does not stop the rest. If none can be
    read, the first one's error is raised.

    Parameters
    ----------
    images : a mask, or a list of them
        Each is a `Mask`, a path, a URL or an array. Nested lists of numbers are one mask.
    out : path, optional
        Write the table too, as `.csv` or `.json`, or as `.html`: one page to send to a colleague,
        with pictures of the worst strays.
    expect : rule, optional
        The classes that each input should have, as `"1..83"`. One that it lacks has a row with 0
        components. It implies `classes`, as `names` does.
    names : mapping or path, optional
        The name of each value, or a CSV file of values and names. They override the file's own.
    unit : str, optional
        A unit of length, such as `"mm"`, for `farthest` and `size`. Without it, `farthest` is in
        pixels, and `size` in m² or m³.
    overwrite : bool
        Replace `out` if it exists.

    Returns
    -------
    structured array
        A row for each input, and with `classes` for each of its classes, which adds `value` and
        `name`. The other fields are `source`, `components`, `area`, `size` where there is a scale,
        `largest_share`, `strays` (the components but the largest), `inner_strays` (those of them
        that touch no face), `farthest` (the greatest gap from a stray to the largest), `holes` and
        `tunnels` where they are defined, `spans` (each axis that a component spans) and
        `spanning_share` (the share of the area in components that span any).

    Examples
    --------
    >>> import skerry
    >>> table = skerry.report([[1, 1, 0, 1], [2, 2, 2, 2]], expect="1..3")
    >>> table[["value", "components", "farthest", "spans"]].tolist()
    [(1, 2, 1.0, ''), (2, 1, 0.0, 'x'), (3, 0, 0.0, '')]
    """
    masks, errors = _several(images), []

    def failed(error: Exception, source: str) -> str:
        errors.append(error)
        if len(errors) == len(masks):
            raise errors[0]
        return str(error) if isinstance(error, SkerryError | OSError) else repr(error)

    findings = survey_and_save(
        masks,
        out,
        Runner(workers, executor, progress),
        failed,
        expect=expect,
        names=names,
        unit=unit,
        overwrite=overwrite,
        connectivity=connectivity,
        reading=reading,
    )
    for each in findings.failed:
        warn(f"{each.source} is left out of the report: {about(each.source, each.error)}")
    return findings.table


def survey_and_save(
    images: Sequence[Image],
    out: str | os.PathLike[str] | None,
    runner: Runner,
    failed: Callable[[Exception, str], str],
    *,
    expect: object,
    names: object,
    unit: str | None,
    overwrite: bool,
    connectivity: int | None,
    reading: ReadingOptions,
) -> Findings:
    """Every argument is checked before the first input is read."""
    rule, named = _expected(expect), parse_names(names)
    if connectivity is not None:
        _arguments.connectivity(connectivity)
    if unknown := reading.keys() - ReadingOptions.__optional_keys__:
        raise ArgumentTypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    needs_classes = expect is not None or names is not None
    modes = [
        source_of(x).classes if isinstance(x, Mask) else reading.get("classes", True)
        for x in images
    ]
    if needs_classes and not all(modes):
        raise ArgumentError("expect and names are about classes, so read the masks with classes")

    with_classes = reading.copy()
    with_classes["classes"] = True

    def open_one(image: Image) -> opened:
        if needs_classes and not isinstance(image, Mask):
            return opened(image, connectivity, with_classes)
        return opened(image, connectivity, reading)

    def guard(mask: PixelSource) -> None:
        if out is not None:
            spare_input(mask, out)

    suffix = None if out is None else _prepare(out, overwrite, [*images, names])
    surveyor = Surveyor(open_one, runner, parse_unit(unit) or PIXELS, rule, named)
    findings = surveyor.findings(images, guard=guard, failed=failed)
    if out is not None and findings.read:
        if suffix == ".html":
            from skerry._reports.page import page

            tables.write_text(out, overwrite, [page(findings, open_one, runner)])
        else:
            texts = as_json(findings) if suffix == ".json" else tables.as_csv(None, findings.table)
            tables.write_text(out, overwrite, texts)
    return findings


def as_json(findings: Findings) -> Iterator[str]:
    inputs = [
        {**each.fields, "source": each.source, "error": each.error or None}
        for each in findings.inputs
    ]
    return tables.as_json(None, findings.table, {"unit": findings.unit, "inputs": inputs}, "rows")


def _several(images: Any) -> list[Image]:
    """A list of masks, from one or many. Lists that hold only numbers and lists are one."""
    if isinstance(images, set | frozenset):
        images = sorted(images, key=str)
    if isinstance(images, Iterator) and not hasattr(images, "read"):
        images = list(images)
    if not isinstance(images, list | tuple):
        return [images]
    if not images:
        raise ArgumentError("images is empty; give at least one mask")
    is_row = (
        isinstance(x, list | tuple | int | float) or getattr(x, "ndim", 2) < 2 for x in images
    )
    return [images] if all(is_row) else list(images)


def _expected(expect: object) -> Rule | None:
    if expect is None:
        return None
    if isinstance(expect, range) and expect.step == 1 and expect:
        expect = f"{expect.start}..{expect.stop - 1}"
    rule = parse_rule(expect, "expect")
    if not rule.lists_values or not all(rule.whole_numbers()):
        raise ArgumentError(
            f"expect (--expect) must list whole numbers, as '1..83' or '2,7', not {str(rule)!r}"
        )
    listed = rule.whole_numbers()
    if sum(each.stop - each.start for each in listed) > _MOST_EXPECTED:
        raise ArgumentError(f"expect (--expect) lists more than {_MOST_EXPECTED:,} classes")
    if any(each.start < -(2**63) or each.stop > 2**64 for each in listed):
        raise ArgumentError("expect (--expect) lists a number too large to be a class")
    return rule


def _prepare(out: Any, overwrite: bool, inputs: Sequence[object]) -> str:
    """The suffix of a report that can be written. Even an input that cannot be read is spared."""
    suffix = tables.suffix_of(out, _SUFFIXES)
    for path in inputs:
        if isinstance(path, str | os.PathLike) and _is_same(out, path):
            raise ArgumentError(f"{out} is an input, and would be lost; choose another name")
    require_writable(out, overwrite)
    if suffix == ".html":
        from skerry._reports.page import require_libraries

        require_libraries()
    return suffix


def _is_same(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    try:
        return Path(first).samefile(second)
    except (OSError, ValueError):
        return False
