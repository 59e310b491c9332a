import json

import pytest
from click.testing import CliRunner

from advisor.cli.main import main

# With a spread, A and B are alike and independent, so each is critical half of the time.
TASKS = "id;name;duration;predecessors\nA;Dig;10,0;\nB;Order;10,0;\nC;Lay;0,5;\nD;Open;0;A B C\n"


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_text(TASKS, encoding="utf-16")
    reading = ["--encoding", "utf-16", "--delimiter", ";", "--decimal", ",", "--header-row", "1"]
    fixed = ["run", str(path), *reading, "--spread", "0.5", "--distribution", "triangular", "--seed", "1"]
    return lambda *more: CliRunner().invoke(main, [*fixed, *more])


def test_a_project_is_summarised_with_its_deadlines_first(run):
    document = json.loads(run("--deadline", "10", "--deadline", "12.5", "-n", "8000", "--json").stdout)
    exact = {"P(T <= 10)": 0.25, "P(T <= 12.5)": 0.875**2, "T": 10 + 7 / 6}
    exact |= {f"quantile(T, {p})": 15 - 5 * (2 * (1 - p**0.5)) ** 0.5 for p in (0.5, 0.8, 0.9)}
    estimates = document["result"]["estimates"]
    assert list(estimates) == list(exact)
    assert all(abs(item["value"] - exact[name]) < 2 * item["half_width"] for name, item in estimates.items())
    assert document["criticality"] == pytest.approx({"A": 0.5, "B": 0.5, "C": 0, "D": 1}, abs=0.02)


def test_a_precision_binds_the_deadline_and_not_the_summary(run):
    result = json.loads(run("--deadline", "10", "--half-width", "0.005", "--json").stdout)["result"]
    widths = [item["half_width"] for item in result["estimates"].values()]
    assert result["converged"] and widths[0] <= 0.005 < widths[-1]


def test_the_terminal_report_is_in_a_planners_words(run):
    text = run("--deadline", "10", "-n", "2000").stdout
    assert all(words in text for words in ("Chance of ending by 10", "Mean", "P50", "P80", "P90", "A Dig"))


def test_estimate_replaces_the_summary(run):
    document = json.loads(run("--estimate", "P(T > 14)", "--deadline", "9", "-n", "2000", "--json").stdout)
    assert document["statistics"] == ["P(T <= 9)", "P(T > 14)"] and "criticality" not in document


@pytest.mark.parametrize("flag", ["--deadline", "--spread", "--sheet"])
def test_project_options_are_refused_for_other_models(flag):
    result = CliRunner().invoke(main, ["run", "bank", flag, "1"])
    assert result.exit_code == 2 and f"{flag} is for a project" in result.stderr
