"""`check` and `count` of several inputs."""

import json
import signal
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import skerry
from skerry._masks import opening


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("one.npy", np.array([[1, 1], [1, 0]]))
    np.save("two.npy", np.array([[1, 1, 0], [0, 0, 1]]))
    Path("cut.npy").write_bytes(Path("one.npy").read_bytes()[:-3])


def test_a_line_each_whatever_fails(skerry_cli):
    result = skerry_cli("check", "one.npy", "cut.npy", "absent.npy", "two.npy")
    assert result.code == 2
    assert result.out.splitlines() == [
        "one.npy: Connected. This is certain.",
        "cut.npy: No answer, because of an error.",
        "absent.npy: No answer, because of an error.",
        "two.npy: Disconnected. This is certain. Island at row 1, col 2.",
    ]
    cut, absent = result.err.splitlines()
    assert (cut.count("cut.npy"), absent.count("absent.npy")) == (1, 1)
    assert skerry_cli("count", "two.npy", "one.npy").out.splitlines() == [
        "two.npy: 2 components.",
        "one.npy: 1 component.",
    ]


@pytest.mark.parametrize("command", [["check", "--seed", 1], ["count"]])
def test_each_json_line_is_that_of_the_input_alone(skerry_cli, command):
    one, cut, two = skerry_cli(
        *command, "one.npy", "cut.npy", "./two.npy", "--json"
    ).out.splitlines()
    assert one + "\n" == skerry_cli(*command, "one.npy", "--json").out
    assert two + "\n" == skerry_cli(*command, "./two.npy", "--json").out
    assert [json.loads(line)["source"] for line in (one, cut, two)] == [
        "one.npy",
        "cut.npy",
        "./two.npy",
    ]
    assert "truncated" in json.loads(cut)["error"]


def test_the_exit_status_is_the_first_of_2_1_3_and_0(skerry_cli):
    assert skerry_cli("check", "one.npy", "one.npy").code == 0
    assert skerry_cli("check", "two.npy", "one.npy").code == 1
    assert skerry_cli("count", "cut.npy", "one.npy").code == 2
    stopped = skerry.check("one.npy", time_limit=1e-9)
    outcomes = {0: skerry.check("one.npy"), 1: skerry.check("two.npy"), 3: stopped}
    for order, worst in ((0, 3, 0), 3), ((3, 1, 0), 1):
        verdicts = [outcomes[status] for status in order]
        with mock.patch("skerry._cli.check.decide_and_draw", side_effect=verdicts):
            assert skerry_cli("check", *["one.npy"] * 3).code == worst


def test_each_warning_names_its_file(skerry_cli):
    for name in "a.npy", "b.npy":
        np.save(name, np.eye(1000, dtype=bool))
    options = "--epsilon", 0.2, "--connectivity", 8, "--seed", 0
    warned = skerry_cli("check", "a.npy", "b.npy", *options).err.splitlines()
    assert [line[:26] for line in warned] == [f"Warning: {x}.npy: the sample" for x in "ab"]


@pytest.mark.parametrize(
    "option",
    ["--epsilon 2", "--foreground land", "--spacing 3", "--workers 0", "--band 0", "--plot p.png"],
)
def test_a_bad_option_is_one_error(skerry_cli, option):
    result = skerry_cli("check", "one.npy", "two.npy", *option.split())
    assert (result.code, result.out, result.err.count("Error")) == (2, "", 1)


@pytest.mark.parametrize("command", ["check", "count"])
def test_ctrl_c_keeps_the_answers_so_far_and_says_what_is_left(skerry_cli, command):
    usual = opening.open

    def interrupted(source, **options):
        if source == "two.npy":
            signal.raise_signal(signal.SIGINT)
        return usual(source, **options)

    with mock.patch.object(opening, "open", interrupted):
        result = skerry_cli(command, "one.npy", "two.npy", "one.npy")
    assert (result.code, len(result.out.splitlines())) == (130, 1)
    assert "2 of 3 inputs have no answer, from two.npy on" in result.err
