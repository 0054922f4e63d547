"""Imports run one way, as docs/architecture.md lists them, and packages keep to their own names.

A *package* is a folder or module named in `LAYERS`. The other modules at the top count as one,
below them all.
"""

import ast
import graphlib
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skerry

BASE = "base"
LAYERS = [
    BASE,
    "_kernels",
    "_geometry",
    "_storage",
    "_model",
    "_chunks",
    "_conventions",
    "_formats",
    "_opening",
    "_masks",
    "_scanning",
    "_sampling",
    "_decide",
    "_distances",
    "_editing",
    "_output",
    "_plots",
    "_reports",
    "_api",
    "research",
    "_cli",
]
FILES = ("_formats", "_opening", "_conventions")
PICKING = ("_model.request", "_model.pick", "_model.views")
UNKNOWN_TO = {
    **dict.fromkeys(("_chunks", "_conventions", "_formats"), PICKING),
    **dict.fromkeys(("_masks", "_scanning", "_sampling", "_distances", "_editing"), FILES),
    "_output": ("_formats", "_editing"),
}
NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}  # These are public.
# NumPy's and xarray's, not their namesakes.
OF_LIBRARIES = {
    "_model": {"_mask"},
    "_formats": {"_in_memory"},
}
PUBLIC = {name: getattr(skerry, name).__module__ for name in skerry.__all__}


def package_of(dotted):
    """The package of a module, or of a name in one. `skerry.check` is that of its definition."""
    part = dotted.split(".")[1]
    part = PUBLIC[part].split(".")[1] if part in PUBLIC else part
    return part if part in LAYERS else BASE


def is_underscored(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLES


def called_with_text(node, functions):
    """The literal strings among the arguments, if this is a call of one of the functions."""
    if not isinstance(node, ast.Call) or ast.unparse(node.func).split(".")[-1] not in functions:
        return []
    values = [argument.value for argument in node.args if isinstance(argument, ast.Constant)]
    return [value for value in values if isinstance(value, str)]


class Module:
    """What one file imports from Skerry, and the underscored names that it defines and uses."""

    def __init__(self, path, text):
        parts = ["skerry", *path.removesuffix(".py").split("/")]
        self.path, self.package = path, package_of(".".join(parts))
        self.imports, self.defined, self.of_self, self.of_others = set(), set(), set(), set()
        for node in ast.walk(ast.parse(text)):
            self.note_imports(node, ".".join(parts[:-1]))
            self.note_names(node)
        self.imports = {name for name in self.imports if name.startswith("skerry.")}

    def note_imports(self, node, folder):
        if isinstance(node, ast.Import):
            self.imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), folder)
            self.imports |= {f"{origin}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "skerry":
            self.imports.add(f"skerry.{node.attr}")
        elif isinstance(node, ast.Call):
            self.imports.update(called_with_text(node, {"import_module", "__import__"}))

    def note_names(self, node):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            self.defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.defined.add(node.id)
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "__slots__":
            self.defined.update(ast.literal_eval(node.value))
        elif isinstance(node, ast.Attribute) and is_underscored(node.attr):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                self.of_others.add(node.attr)
            else:
                (self.defined if isinstance(node.ctx, ast.Store) else self.of_self).add(node.attr)
        elif isinstance(node, ast.Call):
            names = called_with_text(node, {"getattr", "setattr", "hasattr"})
            self.of_others.update(filter(is_underscored, names))


def upward_imports(modules):
    return [
        (module.path, name)
        for module in modules
        for name in sorted(module.imports)
        if LAYERS.index(package_of(name)) > LAYERS.index(module.package)
    ]


def strays(modules):
    """Each import that runs downwards, but of something that its room must not know."""
    return [
        (module.path, name)
        for module in modules
        for name in sorted(module.imports)
        if module.path != "_masks/opening.py"
        and name.removeprefix("skerry.").startswith(UNKNOWN_TO.get(module.package, ()))
    ]


def trespasses(modules):
    """Each use of an underscored module, name or member of another package.

    Types are not known here. So a member of any object but `self` is taken to be another
    package's if that defines the name, unless the file itself does too.
    """
    owners = defaultdict(set)
    for module in modules:
        for name in module.defined:
            owners[name].add(module.package)
    found = []
    for module in modules:
        own = module.package
        names = [
            name
            for name in module.imports
            if package_of(name) != own and any(map(is_underscored, name.split(".")[2:]))
        ]
        names += [name for name in module.of_self if owners[name] and own not in owners[name]]
        members = module.of_others - module.defined - OF_LIBRARIES.get(own, set())
        names += [name for name in members if owners[name] - {own}]
        found += [(module.path, name) for name in sorted(names)]
    return found


@pytest.fixture(scope="module")
def source():
    root = Path(skerry.__file__).parent
    paths = [path for path in root.rglob("*.py") if path.parent != root or path.stem[:2] != "__"]
    modules = [Module(path.relative_to(root).as_posix(), path.read_bytes()) for path in paths]
    assert {module.package for module in modules} == set(LAYERS)
    return modules


def test_no_module_imports_from_a_layer_above_it(source):
    assert upward_imports(source) == []


def test_no_package_uses_the_underscored_names_of_another(source):
    assert trespasses(source) == []


def test_rooms_keep_to_what_they_may_know(source):
    assert strays(source) == []


def test_the_formats_import_each_other_in_no_circle(source):
    needs = defaultdict(set)
    for module in source:
        if module.package == "_formats":
            own = module.path.removesuffix(".py").split("/")[1]
            others = {n.split(".")[2] for n in module.imports if n.startswith("skerry._formats.")}
            needs[own] |= others - {own}
    assert set(graphlib.TopologicalSorter(needs).static_order()) >= {"tiff", "zarr", "medical"}


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("_formats/new.py", "from skerry._model.request import Request"),
        ("_formats/new/reader.py", "from skerry._model import views"),
        ("_editing/new.py", "from skerry._formats.tiff import writer"),
        ("_masks/new.py", "from skerry._opening.locations import open_location"),
        ("_output/new.py", "from skerry._editing.sieve import Sieved"),
    ],
)
def test_a_stray_import_is_caught(path, text):
    assert [where for where, _ in strays([Module(path, text)])] == [path]


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("_masks/new.py", "from skerry._scanning.runner import Runner"),
        ("_masks/new.py", "from skerry import _decide"),
        ("_masks/new.py", "import os, skerry._scanning.runner as runner"),
        ("_masks/new.py", "def later():\n    import skerry._cli"),
        ("_masks/new.py", "from .._plots import figure"),
        ("_formats/tiff/__init__.py", "from ... import _api"),
        ("_masks/new.py", "importlib.import_module('skerry._editing.sieve')"),
        ("_scanning/new.py", "from skerry import count"),
        ("_scanning/new.py", "import skerry\nskerry.count(mask)"),
        ("_new.py", "from skerry._geometry import windowing"),
    ],
)
def test_an_upward_import_is_caught(path, text):
    assert [where for where, _ in upward_imports([Module(path, text)])] == [path]
    assert upward_imports([Module("_cli/new.py", text.replace("...", ".."))]) == []


@pytest.mark.parametrize(
    "text",
    [
        "mask._source",
        "self.mask._source = None",
        "getattr(mask, '_source')",
        "class Mine(Mask):\n    def pixels(self):\n        return self._source",
        "from skerry._masks.mask import _LIMIT",
        "from skerry._masks import mask\nmask._LIMIT",
        "import skerry._masks._hidden",
    ],
)
def test_a_trespass_is_caught(text):
    owner = Module(
        "_masks/mask.py", "_LIMIT = 1\nclass Mask:\n    def __init__(self): self._source = None"
    )
    assert len(trespasses([owner, Module("_scanning/new.py", text)])) == 1
    assert trespasses([owner, Module("_masks/new.py", text)]) == []


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(skerry, name).__doc__ for name in skerry.__all__)
