"""The commands on a model, as a user types them."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from advisor.cli.main import main

MODEL = """\
import random

def day(open_hours=8):
    staff = 1 if random.random() < 0.1 else 2
    print("a day")
    return {"done": 20 * staff + sum(random.expovariate(1) for _ in range(open_hours)), "staff": staff}

def fragile():
    return 1 / int(random.random() > 0.05)

def wordy():
    return "busy"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "shop.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def invoke(*words):
    return CliRunner().invoke(main, words, input="")


@pytest.mark.parametrize("command", ["run", "ask"])
def test_json_is_all_that_is_printed(command):
    document = json.loads(invoke(command, "shop.py:day", "-n", "200", "--seed", "1", "--json").stdout)
    assert (document["format"], document["seed"], document["result"]["replications"]) == (1, 1, 200)
    assert {fact["source"] for fact in document["facts"]} >= {"PI.M", "PI.U", "PI.P"}
    low, high = document["result"]["estimates"]["done"]["interval"]
    assert low < 46 < high


def test_inspect_finds_the_initial_condition():
    inputs = json.loads(invoke("inspect", "shop.py:day", "--set", "open_hours=5", "--json").stdout)["inputs"]
    assert [(item["initial"], item["draws"], item["location"]) for item in inputs] == [
        (True, 1, "shop.py:4"),
        (False, 5, "shop.py:6"),
    ]


def test_pilot_shows_what_it_measured():
    text = invoke("pilot", "shop.py:day", "--seed", "1").stdout
    assert all(word in text for word in ("b*", "σ", "share of runs", "Candidate", "±0.1%"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["none.py"], "shop.py"),
        (["shop.py:night"], "day"),
        (["shop.py:day", "--estimate", "wait"], "done, staff"),
        (["shop.py:wordy"], "--output"),
        (["shop.py:day", "-n", "2"], "too small"),
        (["shop.py:day", "--use", "CE"], "know.conditional"),
        (["shop.py:day", "--mean", "done"], "name=value"),
    ],
)
def test_bad_input_gets_one_message(words, message):
    result = invoke("run", *words)
    assert result.exit_code == 2
    assert message in result.stderr
    assert "Traceback" not in result.output and "nothing shows" not in result.output


def test_a_failing_model_shows_only_its_own_traceback():
    result = invoke("run", "shop.py:fragile", "--seed", "1")
    assert result.exit_code == 1
    assert "in fragile" in result.stderr and "--replay" in result.stderr
    assert "advisor/" not in result.stderr


def test_an_example_is_copied_but_overwrites_nothing(folder):
    assert "bank" in invoke("examples").stdout
    assert invoke("examples", "bank").exit_code == 0
    assert "simpy" in (folder / "bank.py").read_text()
    assert invoke("examples", "bank").exit_code == 2


def test_help_loads_no_numerical_library():
    words = [sys.executable, "-X", "importtime", "-m", "advisor", "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert "numpy" not in done.stderr
