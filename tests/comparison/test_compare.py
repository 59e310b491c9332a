import json
import math
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from advisor import AdvisorError, Experiment, ModelError, Network, advise, compare, example, know

TWO = {"slow": {"mean": 2.0}, "quick": {"mean": 1.5}}
POLICIES = [{"s": s, "S": S} for s, S in [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]]


def work(mean=1.0, jobs=5):
    times = [random.expovariate(1 / mean) for _ in range(jobs)]
    return {"total": sum(times), "longest": max(times)}


def test_the_best_is_found_and_the_intervals_are_in_the_outputs_own_sign():
    lowest = compare(work, TWO, minimize="total", n=100, seed=1)
    assert (lowest.best, lowest.contenders, lowest.technique) == ("quick", ["quick"], "CRN+CV")
    assert lowest.intervals["quick"] == (pytest.approx(-2.5, abs=0.2), 0)
    assert lowest.intervals["slow"] == (0, pytest.approx(2.5, abs=0.2))
    assert lowest.estimates["slow"].value == pytest.approx(10)
    assert str(lowest).split("\n\n")[1].startswith('"quick" is best.')
    highest = compare(work, TWO, maximize="total", n=100, seed=1)
    assert highest.best == "slow"
    assert highest.intervals["slow"] == (0, pytest.approx(2.5, abs=0.2))


@pytest.mark.parametrize("procedure", [None, "hsu", "yang-nelson"])
@pytest.mark.parametrize("n", [10, 60])
def test_n_counts_every_evaluation_of_each_scenario(procedure, n):
    calls = []

    def counted(mean):
        calls.append(mean)
        return work(mean)

    found = compare(counted, TWO, minimize="total", n=n, procedure=procedure, seed=1)
    assert (calls.count(2.0), calls.count(1.5), found.replications) == (n, n, 2 * n)
    if n == 10 and procedure:
        assert [item["runs"] for item in found.to_dict()["estimates"].values()] == [10, 10]


def test_the_textbook_control_is_exact_in_the_surveys_runs_too():
    found = compare(work, TWO, minimize="total", n=10, procedure="yang-nelson", seed=2)
    assert [item.value for item in found.estimates.values()] == pytest.approx([10, 7.5])
    assert "total of times" in " ".join(found.explain().split())


def test_hsus_runs_are_independent():
    found = compare(work, {"a": {}, "b": {}}, minimize="total", n=30, procedure="hsu", seed=1)
    assert found.technique == "CRUDE"
    assert found.estimates["a"].value != found.estimates["b"].value


def test_identical_scenarios_are_tied():
    found = compare(work, {"a": {}, "b": {}, "c": {"mean": 3}}, minimize="longest", n=40, seed=1)
    assert (found.best, found.contenders) == (None, ["a", "b"])
    assert found.intervals["a"] == found.intervals["b"] == (0, 0)
    assert '"a" and "b" are tied' in str(found)
    assert compare(work, {"a": {}, "b": {}}, minimize="longest", indifference=1e-6, seed=1).converged


def test_an_undecided_report_gives_the_loss_and_the_runs_needed():
    found = compare(work, {1: {}, 2: {"mean": 1.001}}, minimize="total", n=20, use="CRUDE", seed=0)
    text = " ".join(str(found).split())
    assert found.best is None and sorted(found.contenders) == [1, 2]
    assert "could still be best" in text and "loses at most" in text and "more runs" in text
    assert max(map(len, str(found).splitlines())) <= 80


def test_selection_drops_clear_losers_early():
    found = compare(example("inventory"), POLICIES, minimize="cost", indifference=0.5, seed=1)
    runs = [item["runs"] for item in found.to_dict()["estimates"].values()]
    assert found.contenders[0] == "s=20, S=80" and found.converged
    assert max(runs[2:]) < 15 < runs[1]
    with pytest.raises(AdvisorError, match="fixed n"):
        found.differences()


def test_a_cap_on_a_selection_is_reported():
    scenarios = {"a": {}, "b": {"mean": 1.0001}}
    found = compare(work, scenarios, minimize="total", indifference=1e-3, n=20, use="CRUDE", seed=1)
    assert not found.converged and found.replications == 40
    assert "ran out" in found.warnings[0]


def test_differences_for_all_pairs_or_from_a_baseline():
    found = compare(work, {k: {"mean": k} for k in (1, 2, 3)}, minimize="total", n=40, use="CRN", seed=1)
    assert len(found.differences()) == 3
    for (one, other), item in found.differences(baseline=2).items():
        assert other == 2 and item.interval[0] < 5 * (one - other) < item.interval[1]
    with pytest.raises(AdvisorError, match="no scenario named"):
        found.differences("4")


def test_sharing_is_given_up_when_it_backfires():
    def bet(side):
        return side * random.gauss(0, 1)

    found = compare(bet, [{"side": 1}, {"side": -1}], minimize="y", n=200, avoid="CV", seed=1)
    assert found.technique == "CRUDE"
    assert "opposite directions" in " ".join(found.explain("CRN").split())


def test_runs_without_a_value_are_left_out_of_each_mean():
    def sometimes(limit):
        x = random.random()
        return x if x < limit else math.nan

    found = compare(sometimes, {"a": {"limit": 0.5}, "b": {"limit": 0.9}}, minimize="y", n=300, seed=1)
    assert [item.value for item in found.estimates.values()] == pytest.approx([0.25, 0.45], abs=0.03)
    assert found.best == "a" and "NaN" in found.warnings[0]
    with pytest.raises(AdvisorError, match="'b' had a value in 0"):
        compare(sometimes, {"a": {"limit": 1}, "b": {"limit": 0}}, minimize="y", n=20, seed=1)


def test_a_probability_as_the_criterion():
    found = compare(work, TWO, minimize="P(total > 10)", n=300, seed=1)
    truth = stats.gamma.sf(10, 5, scale=2) - stats.gamma.sf(10, 5, scale=1.5)
    assert found.best == "quick" and truth < found.intervals["slow"][1] < truth + 0.1
    never = compare(work, TWO, minimize="P(total > 1000)", n=100, seed=1)
    assert never.best is None and 0.025 < never.intervals["slow"][1] < 0.04


def test_vectorised_models_stay_in_step_when_they_draw_different_amounts():
    def walk(n, steps):
        return np.random.standard_normal((n, steps))[:, :10].sum(axis=1) + steps / 100

    scenarios = [{"steps": 10}, {"steps": 300}]
    found = compare(Experiment(walk, vectorized=True), scenarios, minimize="y", n=1000, use="CRN", seed=1)
    assert found.differences()["steps=300", "steps=10"].value == pytest.approx(2.9)


def test_networks_and_declared_inputs():
    def project(scale):
        return Network({"a": stats.expon(scale=scale), "b": stats.expon(scale=3)}, {"b": ["a"]})

    found = compare({"old": project(2), "new": project(1.9)}, minimize="T", n=500, seed=1)
    assert found.intervals["old"] == (0, pytest.approx(0.1, abs=0.02))
    declared = Experiment(lambda x, c: (x - c) ** 2, inputs={"x": stats.norm(1)})
    assert compare(declared, [{"c": c} for c in (0, 1, 2)], minimize="y", n=100, seed=1).best == "c=1"


def test_a_fixed_seed_that_is_a_parameter_stays_fixed():
    def layout(plan):
        return random.Random(plan).random() + random.random() / 1000

    found = compare(layout, {1: {"plan": 1}, 2: {"plan": 2}}, minimize="y", n=20, seed=1)
    for plan, item in found.estimates.items():
        assert item.value == pytest.approx(random.Random(plan).random(), abs=1e-3)


def test_one_seed_gives_one_result_with_workers_and_after_a_resume(tmp_path):
    arguments = {"minimize": "longest", "n": 60, "seed": 3}
    plain = compare(work, TWO, **arguments).to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    with ThreadPoolExecutor(2) as pool:
        assert compare(work, TWO, **arguments, executor=pool).to_dict() == plain
    path = tmp_path / "saved"
    stopped = compare(work, TWO, **arguments, checkpoint=path, stop_after=40)
    assert not stopped.converged and "stop_after=40" in stopped.warnings[0]
    assert compare(work, TWO, **arguments, checkpoint=path).to_dict() == plain


def test_explanations():
    found = compare(work, TWO, minimize="total", n=20, seed=1, knowledge=[know.bounds("total", 0, 1e9)])
    assert found.technique == "CRN" and "DI (dependence induction)" in found.explain()
    assert "too few to fit controls" in found.explain("CV")
    assert "only common random numbers" in found.explain("LHS")
    assert "not relied on" in str(found)
    assert "only one model" in advise(work, n=30, seed=1).explain("CRN")


def test_the_goal_is_asked_for_only_when_there_is_none():
    asked = []
    found = compare(
        work, TWO, minimize="total", seed=1, ask=lambda question: asked.append(question) or "+-0.5"
    )
    assert found.to_dict()["indifference"] == 0.5
    compare(work, TWO, minimize="total", n=10, ask=asked.append)
    assert len(asked) == 1


def test_a_stop_during_the_first_look_still_gives_an_answer():
    found = compare(work, TWO, minimize="total", n=500, seed=1, stop_after=3)
    assert not found.converged and found.replications < 10


def test_a_failing_scenario_is_named():
    with pytest.raises(ModelError, match=r"Scenario 'none'.*ZeroDivisionError") as caught:
        compare(work, {"some": {}, "none": {"mean": 0}}, minimize="total", n=20)
    assert "--replay" not in str(caught.value) and "work" in caught.value.trace


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": {"a": {}}}, "at least two scenarios"),
        ({"scenarios": None}, "which scenarios"),
        ({"scenarios": {"a": {}, "b": 3}}, "Scenario 'b' is 3"),
        ({"scenarios": {"a": {}, "b": {"men": 2}}}, "Scenario 'b'.*no parameter or constant named 'men'"),
        ({"minimize": None}, "minimize or to maximize"),
        ({"maximize": "total"}, "Both"),
        ({"minimize": "cost"}, "no output named 'cost'"),
        ({"minimize": "quantile(total, 0.9)"}, "a mean or a probability"),
        ({"procedure": "tukey"}, "no procedure named"),
        ({"procedure": "hsu", "use": "CRN"}, "always runs with CRUDE"),
        ({"procedure": "hsu", "indifference": 1}, "Drop one"),
        ({"indifference": 0}, "above zero"),
        ({"use": "AV"}, "only common random numbers"),
        ({"options": {"controls": ["total"]}}, "from the inputs"),
        ({"experiment": replace(Experiment(work), steady_state=True)}, "Long runs"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(AdvisorError, match=message):
        compare(**{"experiment": work, "scenarios": TWO, "minimize": "total", "n": 30} | changes)
