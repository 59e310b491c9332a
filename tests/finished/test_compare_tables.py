import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor import AdvisorError, compare, know
from advisor.cli.main import main


def plans(counts, means=(5.0, 5.5, 8.0), seed=0, shared=True):
    """The demand has mean 10, and is the same in every plan's run k."""
    rng = np.random.default_rng(seed)
    plan = np.repeat(range(len(counts)), counts)
    run = np.concatenate([np.arange(count) for count in counts]) if shared else np.arange(len(plan))
    demand = rng.normal(10, 2, len(run))[run]
    cost = np.take(means, plan) + (demand - 10) * (1 + plan / 2) + rng.normal(0, 0.1, len(run))
    return pd.DataFrame({"Plan": np.take(list("ABC"), plan), "run": run, "demand": demand, "cost": cost})


def costs(table):
    return [part["cost"].to_numpy() for _, part in table.groupby("Plan")]


def test_shared_run_numbers_give_the_paired_t_interval():
    table = plans([30, 30])
    found = compare(table.sample(frac=1, random_state=0), by=" plan", minimize="COST")
    first, second = costs(table)
    difference = found.differences("A")["B", "A"]
    assert found.technique == "CRN" and found.replications == 60 and not found.warnings
    assert difference.value == pytest.approx((second - first).mean())
    assert 1 <= difference.std_error / stats.sem(second - first) < 1.2  # a little more for the unseen


def test_other_run_numbers_give_welchs_interval():
    table = plans([30, 21], shared=False)
    found = compare(table, by="Plan", maximize="cost")
    welch = stats.ttest_ind(*costs(table)[::-1], equal_var=False).confidence_interval()
    assert found.technique == "CRUDE" and "rerun" in found.explain("CRN")
    difference = found.differences("A")["B", "A"]
    assert difference.value == pytest.approx(np.mean(welch))
    assert 0.999 < difference.half_width / (np.ptp(welch) / 2) < 1.1  # a little more for skewness


@pytest.mark.parametrize("shared", [True, False])
def test_unequal_counts_keep_coverage(shared):
    tables = (plans([40, 25], seed=seed, shared=shared) for seed in range(40))
    found = [compare(table, by="Plan", minimize="cost").differences("A")["B", "A"] for table in tables]
    assert sum(item.interval[0] <= 0.5 <= item.interval[1] for item in found) >= 34


def test_a_run_without_a_partner_counts_in_the_means_but_not_in_their_difference():
    table = plans([40, 25])
    first, second = costs(table)
    found = compare(table, by="Plan", minimize="cost")
    difference = found.differences("A")["B", "A"]
    assert found.technique == "CRN" and found.estimates["A"].value == pytest.approx(first.mean())
    assert 1 <= found.estimates["A"].std_error / stats.sem(first) < 1.15
    assert difference.value == pytest.approx((second - first[:25]).mean())
    assert 1 <= difference.std_error / stats.sem(second - first[:25]) < 1.4


def test_shared_numbers_without_shared_luck_leave_the_plain_means():
    table = plans([40, 25], shared=False).assign(run=[*range(40), *range(25)])
    found = compare(table, by="Plan", minimize="cost")
    assert [item.value for item in found.estimates.values()] == pytest.approx(
        list(map(np.mean, costs(table)))
    )


def test_seeds_pair_runs_whose_numbers_differ():
    table = plans([20, 20]).assign(seed=lambda t: 77 + 13 * t["run"], run=range(40))
    assert "same seed" in " ".join(str(compare(table, by="Plan", minimize="cost")).split())


def test_a_shared_column_of_known_mean_is_a_control_unless_refuted():
    table = plans([60, 60, 60])
    plain = compare(table, by="Plan", minimize="cost")
    helped = compare(table, by="Plan", minimize="cost", knowledge=[know.mean("Demand", 10)])
    difference = helped.differences("A")["B", "A"]
    assert (helped.technique, helped.best) == ("CRN+CV", "A")
    assert (
        abs(difference.value - 0.5)
        < 4 * difference.std_error
        < plain.differences("A")["B", "A"].std_error * 2
    )
    refuted = compare(table, by="Plan", minimize="cost", knowledge=[know.mean("demand", 25)])
    assert refuted.intervals == plain.intervals and "refute" in refuted.warnings[0]


def test_the_papers_procedures():
    table, claims = plans([30, 30, 30]), [know.mean("demand", 10)]
    assert compare(table, by="Plan", minimize="cost", procedure="hsu").technique == "CRUDE"
    found = compare(table, by="Plan", minimize="cost", procedure="yang-nelson", knowledge=claims)
    intercept = np.polyfit(table["demand"][:30] - 10, costs(table)[0], 1)[1]
    assert found.estimates["A"].value == pytest.approx(intercept)


def test_a_grid_needs_all_its_columns():
    cells = [(beds, rate, run) for beds in (4, 5) for rate in (0.5, 1.5) for run in range(8)]
    table = pd.DataFrame(cells, columns=["beds", "rate", "rep"])
    table["wait"] = table["rate"] - table["beds"] + np.random.default_rng(0).normal(0, 0.1, 32)
    for by in (["beds", "rate"], "beds, rate", None):
        assert compare(table, by=by, minimize="wait").best == "beds=5, rate=0.5"
    assert "mixes several settings of rate" in compare(table, by="beds", minimize="wait").warnings[0]


def test_duplicates_count_within_a_scenario_only():
    table = plans([20, 20])
    table.loc[20:, "cost"] = table["cost"][:20].to_numpy()
    assert not compare(table, by="Plan", minimize="cost").warnings
    table.loc[30:, ["demand", "cost"]] = table.loc[20:29, ["demand", "cost"]].to_numpy()
    assert 'In "B": 10 of 20 runs are duplicates' in compare(table, by="Plan", minimize="cost").warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "colour"}, "no column 'colour'"),
        ({"by": "cost"}, "cannot both"),
        ({"by": ["Plan", "run"]}, "two runs or more"),
        ({"by": 3}, "name of a column"),
        ({"by": "Plan", "n": 100}, "already made"),
        ({"by": "Plan", "use": "LHS"}, "rerun"),
        ({"by": "Plan", "minimize": "quantile(cost, 0.9)"}, "is a quantile"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(AdvisorError, match=message):
        compare(plans([5, 5]), **{"minimize": "cost"} | arguments)


def test_by_is_only_for_tables():
    with pytest.raises(AdvisorError, match="table"):
        compare(lambda size: size, {"a": {"size": 1}, "b": {"size": 2}}, by="size", minimize="y")


def test_the_command_agrees_with_the_library(tmp_path):
    table, path = plans([25, 25, 20]), tmp_path / "plans.csv"
    table.to_csv(path, sep=";", decimal=",")
    expected = compare(table, by="Plan", minimize="cost").to_dict()["intervals"]
    for flags in (["--by", "plan", "--decimal", ","], []):
        done = CliRunner().invoke(main, ["compare", str(path), *flags, "--minimize", "cost", "--json"])
        assert json.loads(done.stdout)["intervals"] == expected
    refused = CliRunner().invoke(
        main, ["compare", str(path), "--by", "plan", "--minimize", "cost", "--vary", "a=1,2"]
    )
    assert refused.exit_code == 2 and "--vary" in refused.stderr
