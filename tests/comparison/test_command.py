import json

import pytest
from click.testing import CliRunner

from advisor.cli.main import main
from advisor.comparison.scenarios import read_scenarios
from advisor.errors import AdvisorError

MODEL = """
import random

PRICE = 2

class g:
    doctors = 1

def model(scale):
    return {"cost": PRICE * g.doctors + scale * random.random()}
"""


def run(*arguments):
    return CliRunner().invoke(main, ["compare", *map(str, arguments)])


def test_a_grid_reaches_constants_and_class_attributes(tmp_path):
    (path := tmp_path / "surgery.py").write_text(MODEL)
    varied = "--vary", "g.doctors=1,2", "--vary", "PRICE=3,5", "--set", "scale=0.001"
    found = json.loads(run(path, *varied, "--maximize", "cost", "-n", 10, "--pairs", "--json").stdout)
    assert found["best"] == "g.doctors=2, PRICE=5" and len(found["differences"]) == 6
    assert [item["value"] for item in found["estimates"].values()] == pytest.approx([3, 5, 6, 10], abs=0.01)


def test_named_scenarios_and_a_baseline(tmp_path):
    (path := tmp_path / "policies.csv").write_text("Scenario;s;S\nlean;20;40\nfat;60;100\n")
    shown = run("inventory", "--scenarios", path, "--minimize", "cost", "-n", 10, "--baseline", "lean").stdout
    assert '"lean" is best' in shown and "fat minus lean" in shown


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "name,g.doctors,rate,rule,open\nlow,1,0.5,fifo,true\nhigh,2,,lifo,FALSE\n"),
        ("a.csv", "name;g.doctors;rate;rule;open\nlow;1;0,5;fifo;true\nhigh;2;;lifo;false\n"),
        (
            "a.toml",
            '[low]\ng.doctors=1\nrate=0.5\nrule="fifo"\nopen=true\n[high]\ng.doctors=2\nrule="lifo"\nopen=false',
        ),
    ],
)
def test_files_keep_the_types_of_their_values(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    expected = {
        "low": {"g.doctors": 1, "rate": 0.5, "rule": "fifo", "open": True},
        "high": {"g.doctors": 2, "rule": "lifo", "open": False},
    }
    assert repr(read_scenarios(str(path))[0]) == repr(expected)


def test_two_scenarios_may_not_share_a_name(tmp_path):
    (path := tmp_path / "a.csv").write_text("name,s\nsame,1\nsame,2\n")
    with pytest.raises(AdvisorError, match="named 'same'"):
        read_scenarios(str(path))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--minimize cost", 2, "Say what to compare"),
        ("--vary s=20 --minimize cost", 2, "at least two"),
        ("--vary s=20,30", 2, "--minimize"),
        ("--vary q=1,2 --minimize cost", 2, "no parameter or constant named 'q'"),
        ("--vary s=1,2 --set s=3 --minimize cost", 2, "given twice"),
        ("--vary s=1,2 --minimize cost --baseline s=3", 2, "no scenario named"),
        ("--vary periods=5,0 --minimize cost", 1, "Scenario 'periods=0'"),
    ],
)
def test_mistakes(arguments, status, message):
    result = run("inventory", *arguments.split())
    assert result.exit_code == status and message in result.stderr
