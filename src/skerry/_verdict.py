"""What `check` answers, and the proof that comes with a "no"."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence, Sized
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NoReturn

from skerry import _arguments, _documents, _words
from skerry._errors import ArgumentError, ArgumentTypeError
from skerry._types import Pixel, Shape, Window
from skerry._words import Answer, Context, Detail, Printable

Status = Literal["disconnected", "connected", "no-island-found"]
Method = Literal["nonadaptive", "adaptive", "exact"]
_STATUSES: tuple[Status, ...] = ("disconnected", "connected", "no-island-found")
_METHODS: tuple[Method, ...] = ("nonadaptive", "adaptive", "exact")


@dataclass(frozen=True)
class Witness:
    """Proof that an image or a volume is disconnected, which `skerry.verify` checks.

    Attributes
    ----------
    window : (row_start, col_start, row_stop, col_stop)
        Half-open. The component of `inside` lies wholly in it.
    inside : (row, col)
        A foreground pixel of the island.
    outside : (row, col)
        A foreground pixel of another component. It may lie in `window`.
    connectivity : 4, 8, 6, 18 or 26
        In a volume, the window and the pixels have a plane before each row.
    wrap : str
        The periodic axes.
    value : int or None
        Under `classes`, the class of both pixels.
    """

    window: Window
    inside: Pixel
    outside: Pixel
    connectivity: int = 4
    wrap: str = ""
    value: int | None = None

    def __post_init__(self) -> None:
        connectivity = _arguments.connectivity(self.connectivity)
        ndim = 2 if connectivity in _arguments.CONNECTIVITIES[2] else 3
        if ndim == 2 and isinstance(self.inside, Sized) and len(self.inside) == 3:
            raise ArgumentError(
                f"a witness in a volume needs a connectivity of 6, 18 or 26, not {connectivity}"
            )
        axes = _arguments.axis_names(ndim)
        for name, value in {
            "window": _arguments.integers("window", self.window, _arguments.window_names(ndim)),
            "inside": _arguments.integers("inside", self.inside, axes),
            "outside": _arguments.integers("outside", self.outside, axes),
            "connectivity": connectivity,
            "wrap": _arguments.wrap(self.wrap, ndim),
            "value": None
            if self.value is None
            else _arguments.integer("value", self.value, -(2**63)),
        }.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class Verdict(Printable):
    """The answer of `check`. It has three outcomes, so `bool(verdict)` raises.

    `print(verdict)` gives the words of `skerry check`.

    Attributes
    ----------
    status : str
        `"disconnected"` and `"connected"` are certain. `"no-island-found"` means that a mask
        `epsilon`-far from connected would have been caught with probability `confidence`.
    witness : Witness or None
        The proof of `"disconnected"`.
    method : str
        What gave the answer: `"nonadaptive"`, `"adaptive"` or `"exact"`.
    epsilon : float or None
        What was asked for, or, if `timed_out`, the least that was established.
    confidence : float
    queries, max_queries : int
        The pixels asked for, and the bound on them that was fixed before the run.
    pixels_read : int
        The pixels decoded, whole chunks included.
    seed : int
        As `rng`, it repeats the run.
    shape : tuple of int
    connectivity : 4, 8, 6, 18 or 26
    foreground : str
        The rule that said which pixels are foreground.
    options : dict
        The other reading options that were not left at their defaults, such as `classes`, `wrap`
        or `band`.
    timed_out : bool
        The run was stopped before it had what was asked for.
    sparse : bool
        No island was found, but the sample had less foreground than `epsilon`, or with `classes`
        less of each class. So sparse a mask may pass whatever its shape.
    """

    status: Status
    witness: Witness | None
    method: Method
    epsilon: float | None
    confidence: float
    queries: int
    max_queries: int
    pixels_read: int
    seed: int
    shape: Shape
    connectivity: int
    foreground: str
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    timed_out: bool = False
    sparse: bool = False

    def __post_init__(self) -> None:
        if (self.status == "disconnected") != (self.witness is not None):
            raise ArgumentError('a verdict has a witness if and only if it is "disconnected"')
        for name, value in vars(self).items():
            if hasattr(value, "item"):  # A NumPy scalar, which `json` would refuse.
                object.__setattr__(self, name, value.item())

    def _describe_alone(self) -> str:
        nodata = self.options.get("nodata", "none")
        exceptions = "" if nodata == "none" else f"nodata {nodata}"
        reading = _words.rule(self.foreground, exceptions, self.connectivity, self.options)
        return str(describe_verdict(self, Context([reading])))

    def __bool__(self) -> NoReturn:
        raise ArgumentTypeError(
            "a Verdict has three outcomes, so it is neither true nor false; compare its status, "
            "or call skerry.is_connected for an exact bool"
        )

    def to_json(self) -> str:
        """The verdict as `skerry check --json` prints it, and `skerry verify` reads it."""
        return _documents.dumps(asdict(self))

    @staticmethod
    def from_json(text: str | bytes) -> Verdict:
        """The verdict that `to_json` or `skerry check --json` wrote."""
        return _parse(text, "the text")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Verdict:
        """As `from_json`, from a file."""
        return _parse(_documents.read(path), path)


def describe_verdict(
    verdict: Verdict, context: Context, drew: Sequence[Detail] = (), how: str = ""
) -> Answer:
    details = [*_findings(verdict, context), *context.reading, ("seed", str(verdict.seed))]
    return Answer(headline(verdict), [*details, *drew, *context.hints(how)])


def headline(verdict: Verdict) -> str:
    if verdict.status == "no-island-found":
        return "No island found" + (" before the run was stopped." if verdict.timed_out else ".")
    classes = ""
    if verdict.witness and verdict.witness.value is not None:
        classes = f" Class {verdict.witness.value} is in more than one piece."
    elif not verdict.witness and verdict.options.get("classes"):
        is_listed = verdict.foreground[:1] in tuple("0123456789-=")
        classes = f" Each class{' that is present' * is_listed} is in one piece."
    return f"{verdict.status.capitalize()}.{classes} This is certain."


def _findings(verdict: Verdict, context: Context) -> Iterator[Detail]:
    shape, units = verdict.shape, _words.element(verdict.shape) + "s"
    if witness := verdict.witness:
        window = witness.window
        box = ", ".join(f"{axis} {extent}" for axis, extent in _words.extents(window).items())
        sides = [stop - start for start, stop in zip(window, window[len(shape) :], strict=False)]
        yield "island", context.place(witness.inside)
        yield "within", f"{box} ({_words.dimensions(sides)} {units})"
        yield "apart from", context.place(witness.outside)
    elif verdict.status == "no-island-found":
        meaning = "nothing was established; allow more time"
        if (epsilon := verdict.epsilon) is not None:
            meaning = (
                f"a {'volume' if len(shape) == 3 else 'mask'} that needs {100 * epsilon:.3g}% of "
                f"its {units} changed (epsilon {epsilon:g}) is caught with probability at least "
                f"{verdict.confidence:g}"
            )
        yield "meaning", meaning
        yield "not seen", "a few islands, or a thin cut, may remain"
    if verdict.sparse:
        yield "sparse", f"{sparse_finding(verdict)} than epsilon, so any shape may pass"
    how = "" if verdict.method == "exact" else f", by the {verdict.method} tester"
    yield "read", _words.amount_read(verdict.pixels_read, shape) + how


def sparse_finding(verdict: Verdict) -> str:
    return "the sample has less " + (
        "of each class" if verdict.options.get("classes") else "foreground"
    )


def _parse(text: str | bytes, name: object) -> Verdict:
    with _documents.parsed(text, "verdict", name) as saved:
        status, witness = _arguments.choice("status", saved["status"], _STATUSES), None
        if saved["witness"] is not None:
            proof = _documents.typed(saved, "witness", dict)
            parts = [proof[part] for part in ("window", "inside", "outside", "connectivity")]
            parts += proof.get("wrap", ""), proof.get("value")
            witness = Witness(*parts)
        epsilon, shape = saved["epsilon"], _arguments.shape(saved["shape"])
        connectivity = _arguments.connectivity(saved["connectivity"])
        if connectivity not in _arguments.CONNECTIVITIES[len(shape)] or (
            witness and len(witness.inside) != len(shape)
        ):
            raise ArgumentError(f"its connectivity or its witness does not suit its shape, {shape}")
        return Verdict(
            status=status,
            witness=witness,
            method=_arguments.choice("method", saved["method"], _METHODS),
            epsilon=None if epsilon is None else _arguments.share("epsilon", epsilon),
            confidence=_arguments.share("confidence", saved["confidence"]),
            queries=_arguments.integer("queries", saved["queries"], least=0),
            max_queries=_arguments.integer("max_queries", saved["max_queries"], least=0),
            pixels_read=_arguments.integer("pixels_read", saved["pixels_read"], least=0),
            seed=_arguments.integer("seed", saved["seed"], least=0),
            shape=shape,
            connectivity=connectivity,
            foreground=_documents.typed(saved, "foreground", str),
            options=_documents.typed(saved, "options", dict),
            timed_out=_documents.typed(saved, "timed_out", bool),
            sparse=_documents.typed(saved, "sparse", bool),
        )
