"""Break each guarantee in a copy of the package, and show that the tests notice.

Usage: python scripts/weaken.py [WORD...]

With words, it makes only the weakenings whose names hold one of them.
It exits with 1 if a weakening passes its tests, or no longer matches the code.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
IMAGES, VOLUMES = "sampling/test_detection.py", "sampling/test_volumes.py"
SEAMS, SURVEY = "sampling/test_seams_and_classes.py", "sampling/test_survey.py"


class Weakening(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    tests: str


WEAKENINGS = [
    Weakening(
        "A quarter of the squares are drawn",
        "_sampling/schedule.py",
        "        rng = stream(seed, SQUARES, level.pitch)\n",
        "        rng = stream(seed, SQUARES, level.pitch)\n"
        "        level = level._replace(draws=-(-level.draws // 4))\n",
        IMAGES,
    ),
    Weakening(
        "Squares are drawn only from the top left quarter",
        "_sampling/schedule.py",
        "rng.integers(across, ",
        "rng.integers([-(-count // 2) for count in across], ",
        IMAGES,
    ),
    Weakening(
        "Algorithm 2 makes a tenth of its searches",
        "research/_cutoffs.py",
        "level.side * level.spacing // 2)",
        "level.side * level.spacing // 20)",
        "research/test_diagonal.py",
    ),
    Weakening(
        "A tenth of the outside pixels are drawn",
        "_sampling/schedule.py",
        "self.outside - done",
        "self.outside // 10 - done",
        IMAGES,
    ),
    Weakening(
        "estimate runs at ten times its risk",
        "_sampling/estimate.py",
        "(1 - confidence) / 4",
        "10 * (1 - confidence) / 4",
        "sampling/test_estimate_risk.py",
    ),
    Weakening(
        "The pooled tester makes a tenth of its searches",
        "_sampling/searches.py",
        "for cutoffs in _batches(pool):",
        "for cutoffs in (batch[::10] for batch in _batches(pool)):",
        IMAGES,
    ),
    Weakening(
        "The pooled tester draws a tenth of its pixels in each lattice square",
        "_sampling/squares.py",
        "times[batch] * level.samples",
        "times[batch] * level.samples // 10",
        IMAGES,
    ),
    Weakening(
        "The volume tester makes a quarter of its searches",
        "_sampling/searches.py",
        "for cutoffs in _batches(pool):",
        "for cutoffs in (batch[::4] for batch in _batches(pool)):",
        VOLUMES,
    ),
    Weakening(
        "The volume tester's searches stop at half their cut-offs",
        "_sampling/searches.py",
        "cutoffs[group], pool.pitch",
        "-(-cutoffs[group] // 2), pool.pitch",
        VOLUMES,
    ),
    Weakening(
        "A lattice takes what lies past a seam for background",
        "_sampling/squares.py",
        "= sampler.adjacency.periodic",
        "= False, False",
        SEAMS,
    ),
    Weakening(
        "A search stops at a seam",
        "_sampling/searches.py",
        "periodic=adjacency.periodic",
        "periodic=[False] * len(shape)",
        SEAMS,
    ),
    Weakening(
        "Outside pixels that were read for one class serve no other",
        "_sampling/outside.py",
        "island, tried = found.island, 0",
        "island, tried = found.island, len(self._foreground.get(found.island.value, []))",
        SEAMS,
    ),
    Weakening(
        "On chunked storage, only the first group of each batch of searches runs",
        "_sampling/searches.py",
        "by_chunk else None):",
        "by_chunk else None)[:1]:",
        f"{IMAGES}::test_chunked_storage_is_read_wherever_a_function_is",
    ),
    Weakening(
        "On chunked storage, only two outside pixels of each batch are read",
        "_sampling/outside.py",
        "            yield pixels[:size]\n",
        "            yield pixels[:size]\n            break\n",
        f"{IMAGES}::test_chunked_storage_is_read_wherever_a_function_is",
    ),
    Weakening(
        "In an image, no search goes past 16 pixels",
        "_sampling/searches.py",
        "cutoffs[group], pool.pitch",
        "np.minimum(cutoffs[group], 16 if pool.pitch else 2**62), pool.pitch",
        f"{IMAGES}::test_a_search_in_an_image_finds_an_island_as_large_as_its_cut_off",
    ),
    Weakening(
        "A square above 64 x 64 is labelled as two halves",
        "_sampling/exhaustive.py",
        "sampler.examine((top, left, bottom, right))",
        "sampler.examine((top, left, (top + bottom) // 2, right))\n"
        "            sampler.examine(((top + bottom) // 2, left, bottom, right))",
        f"{IMAGES}::test_islands_that_fill_the_top_squares_are_caught",
    ),
    Weakening(
        "The survey follows no piece out of its chunk",
        "_sampling/specks.py",
        "if not self._advance(is_open[groups]):",
        "if True:",
        f"{SURVEY}::test_the_holdings_of_all_tiles_add_up_to_the_totals",
    ),
    Weakening(
        "The survey stops at a seam",
        "_sampling/population.py",
        "tile_shape(mask), adjacency)",
        "tile_shape(mask), adjacency._replace(wrap=''))",
        f"{SURVEY}::test_the_holdings_of_all_tiles_add_up_to_the_totals",
    ),
    Weakening(
        "The survey counts each piece of a speck as one",
        "_sampling/specks.py",
        "(own / wholes)",
        "(own / own)",
        f"{SURVEY}::test_the_holdings_of_all_tiles_add_up_to_the_totals",
    ),
    Weakening(
        "The survey takes its greatest draw for the most that a chunk can hold",
        "_sampling/bounds.py",
        "upper_bound(in_specks, largest, risk)",
        "upper_bound(in_specks, in_specks.max(), risk)",
        f"{SURVEY}::test_the_share_allows_for_specks_in_chunks_that_were_not_drawn",
    ),
    Weakening(
        "The survey sets aside only one chunk in as many as it drew",
        "_sampling/bounds.py",
        "math.log(caps**2 / risk) / len(holdings)",
        "1 / len(holdings)",
        f"{SURVEY}::test_dotted_chunks_are_usual_or_else_are_within_the_share_set_aside",
    ),
    Weakening(
        "A timed survey takes whichever draws have finished",
        "_scanning/threads.py",
        "    return pending.popleft()",
        "    done = (i for i, (f, _) in enumerate(pending) if f.done() and not f.exception())\n"
        "    pending.rotate(-next(done, 0))\n"
        "    return pending.popleft()",
        f"{SURVEY}::test_a_timed_survey_is_the_untimed_one_with_that_many_draws",
    ),
    Weakening(
        "The survey follows pieces that are large already",
        "_sampling/specks.py",
        "is_open &= sizes < self._min_area",
        "is_open &= sizes < 8 * self._min_area",
        f"{SURVEY}::test_a_solid_mask_decodes_at_most_one_chunk_a_draw",
    ),
    Weakening(
        "The survey fetches absent neighbours",
        "_sampling/survey.py",
        "if cell not in self._population:",
        "if False:",
        f"{SURVEY}::test_absent_chunks_are_neither_drawn_nor_fetched",
    ),
]


def failures(source: Path, *tests: str) -> list[str]:
    """The first test to fail an assertion, if any, with the package taken from `source`."""
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", "-rf", "-p", "no:cacheprovider"]
    settings = {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "1", "COLUMNS": "1000"}
    run = subprocess.run(
        command + [f"tests/{name}" for name in tests],
        cwd=ROOT,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    failed = re.findall(r"^FAILED \S+::(.+?) - (\w+)", run.stdout, re.MULTILINE)
    crashed = [name for name, error in failed if error not in ("assert", "AssertionError")]
    if crashed or run.returncode != bool(failed):
        sys.exit(f"The tests did not run to their assertions:\n{run.stdout}{run.stderr}")
    return [name for name, _ in failed]


def main(source: Path, words: list[str]) -> int:
    chosen = [one for one in WEAKENINGS if any(word in one.name for word in words or [""])]
    if not chosen:
        sys.exit(__doc__)
    shutil.copytree(ROOT / "src", source, ignore=shutil.ignore_patterns("__pycache__", "*.c"))
    if failed := failures(source, *{weakening.tests for weakening in chosen}):
        sys.exit(f"{failed[0]} fails with no weakening")
    caught = 0
    for name, file, old, new, tests in chosen:
        path = source / "skerry" / file
        original = path.read_text(encoding="utf-8")
        if original.count(old) != 1:
            sys.exit(f"{name}: {file} must hold {old!r} exactly once")
        path.write_text(original.replace(old, new), encoding="utf-8")
        failed = failures(source, tests)
        path.write_text(original, encoding="utf-8")
        print(f"{name}:", f"fails {failed[0]}" if failed else "NOT CAUGHT", flush=True)
        caught += bool(failed)
    print(f"{caught} of {len(chosen)} weakenings fail a test.")
    return caught < len(chosen)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder) / "src", sys.argv[1:]))
