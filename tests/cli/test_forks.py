"""Many small inputs are shared among processes, and the output is that of one."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from skerry._cli.forks import FEWEST_INPUTS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")
COUNT = 3 * FEWEST_INPUTS + 1
WHO_ANSWERS = """import os, sys
from skerry._cli import forks, streams
def answer(source):
    if source == "41.png" and os.getpid() != first:
        os._exit(1)
    streams.out(f"{source} {os.getpid()}")
    return 0
first = os.getpid()
assert sum(forks.statuses(answer, sys.argv[1:], 3)) == 0
"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Masks in one piece and in many, empty ones, which warn, and files that cannot be read."""
    folder, rng = tmp_path_factory.mktemp("masks"), np.random.default_rng(0)
    for number in range(COUNT):
        Image.fromarray(rng.random((6, 6)) < rng.choice([0, 0.4, 0.9])).save(
            folder / f"{number}.png"
        )
    for number in 10, 11, 12:
        (folder / f"{number}.png").write_bytes(b"\x89PNG")
    return folder, [f"{number}.png" for number in range(COUNT)]


def python(inputs, *arguments):
    folder, names = inputs
    command = [sys.executable, *arguments, *names]
    both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    run = subprocess.run(command, cwd=folder, text=True, timeout=120, check=False, **both)
    return run.returncode, run.stdout


def test_answers_warnings_and_errors_come_as_from_one_process(inputs):
    one, three = (python(inputs, "-m", "skerry", "check", "--workers", n) for n in "13")
    assert one == three
    assert (one[0], one[1].count("Error: ")) == (2, 3)
    assert all(word in one[1] for word in ("Warning: ", "Disconnected", "Connected"))


def test_the_inputs_of_a_process_that_dies_are_still_answered_and_none_is_left(inputs):
    status, text = python(inputs, "-c", WHO_ANSWERS)
    names, processes = zip(*map(str.split, text.splitlines()), strict=True)
    assert (status, list(names), len(set(processes))) == (0, inputs[1], 3)
    assert processes[38] != processes[0] == processes[41] == processes[44]
    for process in set(processes):
        with pytest.raises(ProcessLookupError):
            os.kill(int(process), 0)
