"""A report as one HTML page, which needs no network and has a bounded size."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any

import skerry
from skerry._errors import require
from skerry._masks.opening import opened
from skerry._plots.figure import ACCENT, FOREGROUND, PALE
from skerry._reports import wording
from skerry._reports.content import PageContent
from skerry._reports.figures import pictures
from skerry._reports.findings import Findings
from skerry._scanning.runner import Runner
from skerry._types import Image
from skerry._words import plural


def require_libraries() -> Any:
    require("matplotlib", "plot", "A report as a page")
    return require("jinja2", "plot", "A report as a page")


def page(findings: Findings, reopen: Callable[[Image], opened], runner: Runner) -> str:
    """The page's text. The inputs of the worst strays are opened again, for their pictures."""
    jinja2, folder = require_libraries(), resources.files("skerry._reports") / "templates"
    template, style, script = (
        (folder / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(plural=plural, count=wording.count)
    for name, colour in {"stray": ACCENT, "own": FOREGROUND, "other": PALE}.items():
        style += f".key.{name} {{ background: {colour}; }}\n"
    content = PageContent(findings)
    return str(
        environment.from_string(template).render(
            page=content,
            findings=findings,
            pictures=pictures(content, reopen, runner),
            style=style,
            script=script,
            digest=_digest,
            version=skerry.__version__,
        )
    )


def _digest(text: str) -> str:
    """What a content security policy names a script or a style by."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
