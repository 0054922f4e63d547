"""The examples in the docstrings and the manual run, and the manual names all that is public."""

import doctest
import importlib
import itertools
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import rasterio.features

import skerry
from skerry._cli import group

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
MODULES = [
    module.name
    for module in pkgutil.walk_packages(skerry.__path__, "skerry.")
    if ">>>" in Path(importlib.util.find_spec(module.name).origin).read_text("utf-8", "replace")
    and "_kernels" not in module.name
]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert failed == 0 < attempted


@pytest.mark.parametrize("page", [page for page in PAGES if "```pycon" in TEXT[page]])
def test_python_examples(page):
    examples = "\n\n".join(re.findall(r"```pycon\n(.*?)```", TEXT[page], re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0 < attempted


@pytest.mark.parametrize("page", [page for page in PAGES if "```sh\nskerry generate" in TEXT[page]])
def test_shell_examples_that_make_their_own_input(page, skerry_cli):
    for block in re.findall(r"```sh\n(skerry generate.*?)```", TEXT[page], re.DOTALL):
        for line in block.splitlines():
            command, _, saved = line.partition("#")[0].partition(" > ")
            result = skerry_cli(*shlex.split(command)[1:])
            assert result.code == ("# exit 1" in line), (line, result)
            if saved:
                Path(saved.strip()).write_text(result.out, encoding="utf-8")


@pytest.fixture(scope="module")
def recipe_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    runpy.run_path(str(ROOT / "examples" / "recipes.py"))["write_all"](folder)
    return folder


@pytest.mark.parametrize(
    "recipe", TEXT["recipes.md"].split("\n### ")[1:], ids=lambda text: text[:20]
)
def test_recipes_print_what_is_shown(recipe, recipe_inputs, skerry_cli, monkeypatch):
    monkeypatch.chdir(recipe_inputs)
    steps = re.findall(r"^\$ skerry (.*)\n((?:[^$`\n].*\n|\n)*)", recipe, re.MULTILINE)
    assert steps
    for line, shown in steps:
        words = [sorted(Path().glob(word)) if "*" in word else [word] for word in shlex.split(line)]
        result = skerry_cli(*itertools.chain(*words))
        assert result.err + result.out == shown


def equivalents(section):
    """The rows of a table in the page for those who come from other libraries."""
    text = TEXT["coming-from.md"].split(f"\n## {section}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(.*)` \| `(.*)` \|$", text, re.MULTILINE)
    assert rows
    return rows


@pytest.mark.parametrize(
    ("section", "modules"),
    [
        ("SciPy", ["scipy.ndimage"]),
        ("scikit-image", ["skimage.measure", "skimage.morphology", "skimage.segmentation"]),
        ("OpenCV", ["cv2"]),
        ("cc3d", ["cc3d"]),
        ("PoreSpy", ["porespy.filters", "porespy.metrics"]),
    ],
)
def test_each_call_gives_what_the_other_library_does(section, modules):
    rng = np.random.default_rng(0)
    image, volume = rng.random((60, 80)) < 0.55, rng.integers(-3, 4, (12, 14, 16)).clip(0)
    if section == "scikit-image":
        pytest.importorskip("skimage", "0.26")  # For `max_size`.
    names = {name.split(".")[-1]: pytest.importorskip(name) for name in modules}
    names |= {"np": np, "skerry": skerry, "a": image, "v": volume, "r": volume > 0}
    names["p"] = tuple(np.argwhere(image)[-60].tolist())
    for theirs, ours in equivalents(section):
        assert np.array_equal(eval(theirs, names), eval(ours, names)), ours


@pytest.mark.parametrize("nodata", [None, 0])
def test_the_sieve_gives_what_gdals_does(nodata, skerry_cli):
    cover = np.zeros((20, 30), np.uint8)
    cover[:, 8:18], cover[:, 18:] = 5, 7
    cover[3, 3] = cover[9, 17:19] = 9
    cover[5, 12] = cover[15:17, 25] = 0
    cover[range(8, 19), range(19, 30)] = 3  # One patch, if diagonals join.
    where = {"transform": rasterio.Affine.scale(30, -30), "dtype": "uint8", "nodata": nodata}
    with rasterio.open("in.tif", "w", "GTiff", 30, 20, 1, **where) as file:
        file.write(cover, 1)
    for theirs, ours in equivalents("GDAL"):
        options = {"mask": cover != nodata, "connectivity": 8 if "-8" in theirs else 4}
        expected = rasterio.features.sieve(cover, int(theirs.split()[2]), **options)
        assert skerry_cli(*ours.split()[1:], "--overwrite").code == 0
        with rasterio.open("out.tif") as file:
            assert file.read(1).tolist() == expected.tolist() != cover.tolist()


def test_the_julia_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "julia.py"), run_name="__main__")
    out = capsys.readouterr().out
    assert "no-island-found" in out
    assert "It holds: True" in out


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_every_function_command_and_option():
    assert [name for name in skerry.__all__ if f"`{name}" not in TEXT["api.md"]] == []
    for name in group.NAMES:
        assert f"`skerry {name} " in TEXT["api.md"]
        flags = [parameter.opts[0] for parameter in group.commands.get_command(None, name).params]
        assert [f for f in flags if f.startswith("--") and f"`{f}" not in TEXT["api.md"]] == []
