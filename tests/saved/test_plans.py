"""A loaded plan runs as the original does, and only on the model that it was made for."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor import AdvisorError, Experiment, Network, advise, analyze, example, know, load
from advisor.cli.main import main

INPUTS = {"a": stats.expon(scale=2), "b": stats.norm(), "k": stats.randint(1, 4)}
MEAN = know.mean("a_seen", 2)
SHOP = """
import random

RATE = 1.0
FEE = 0.0

def shop():
    tills = random.choice([1, 2])
    work = sum(random.expovariate(RATE) for _ in range(3))
    return {"time": work / tills + FEE}
"""


def system(a, b, k):
    return {"y": k * a + b, "a_seen": a, "k_seen": k, "rest": k * a + b - a}


def expected_y(a, k):
    return k * a


def simpler(a):
    return 2 * a


def formula(a, k):
    return a * k


def experiment(*knowledge, estimate="y", **inputs):
    return Experiment(system, inputs=INPUTS | inputs, vectorized=True, estimate=estimate, knowledge=knowledge)


def saved(tmp_path, model, **arguments):
    advice = advise(model, **{"n": 600, "seed": 1, "apply": False} | arguments)
    advice.save(tmp_path / "plan.json")
    return advice, tmp_path / "plan.json"


def invoke(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def stream():
    level = 0.0
    while True:
        level = level / 2 + random.gauss(0, 1)
        yield level


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        *((experiment(), {"use": use}) for use in ("CRUDE", "STRAT+CV", "AV", "LHS", "RQMC")),
        (experiment(MEAN), {"use": "RATIO"}),
        (experiment(MEAN), {"use": "CV", "options": {"b": [1.0, 0.1]}}),
        (experiment(MEAN, estimate="P(y > 3)"), {"use": "POWER"}),
        (experiment(MEAN, know.identity("y", "a_seen + rest")), {"use": "INDIR"}),
        (experiment(know.strata("k_seen", dict.fromkeys([1, 2, 3], 1 / 3))), {"use": "PSTRAT"}),
        (experiment(know.conditional("y", expected_y)), {"use": "CE"}),
        (experiment(know.similar("y", simpler, 4)), {"use": "CV"}),
        (experiment(know.analytic("y", formula)), {"use": "CV", "options": {"controls": ["analytic"]}}),
        (experiment(know.proposal("a", stats.expon(scale=4))), {"use": "IS"}),
        (experiment(estimate="P(y > 50)"), {"use": "IS", "n": 40_000}),
        (experiment(estimate=["quantile(y, 0.9)", "y"]), {"apply": True}),
        (replace(example("network"), estimate="P(T <= 90)"), {"use": "CE+LHS"}),
        (example("inventory"), {"use": "CV", "n": 120}),
        (Experiment(stream, steady_state=True), {"n": 4_000, "apply": True}),
    ],
    ids=lambda value: value.get("use", "chosen") if isinstance(value, dict) else "",
)
def test_a_loaded_plan_gives_the_same_numbers(tmp_path, model, arguments):
    advice, path = saved(tmp_path, model, **arguments)
    runs = 2_000 if model.steady_state else 128
    ours, loaded = advice.run(n=runs, seed=5), load(path, model).run(n=runs, seed=5)
    assert dict(loaded) == dict(ours) and loaded.replications == ours.replications
    assert (loaded.technique, loaded.warnings) == (ours.technique, ours.warnings)


def test_a_function_is_not_saved_and_must_be_given_again(tmp_path):
    advice, path = saved(tmp_path, experiment(know.conditional("y", expected_y)), use="CE")
    loaded = load(path, experiment())
    assert str(loaded) == str(advice)
    with pytest.raises(AdvisorError, match=r"know\.conditional\('y', expected_y\).*--know"):
        loaded.run(n=100)


def test_a_function_that_the_plan_does_not_call_is_not_needed(tmp_path):
    advice, path = saved(tmp_path, experiment(know.conditional("y", expected_y)), use="AV")
    assert dict(load(path, experiment()).run(n=100, seed=1)) == dict(advice.run(n=100, seed=1))


def test_a_plan_with_the_users_own_form_is_saved_but_does_not_run(tmp_path):
    _, path = saved(tmp_path, experiment(MEAN), use="CV", options={"form": lambda s1, s2: s1 - (s2 - 2)})
    with pytest.raises(AdvisorError, match="form"):
        load(path, experiment(MEAN)).run(n=100)


def test_a_claim_that_the_plan_lacks_is_not_dropped_in_silence(tmp_path):
    _, path = saved(tmp_path, experiment())
    assert "a_seen is 2 is no part" in load(path, experiment(MEAN)).run(n=100, seed=1).warnings[0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (experiment(a=stats.expon(scale=3)), r"a was drawn from .*2.* and now from .*3"),
        (Experiment(lambda a, b: a + b, inputs={"a": INPUTS["a"], "b": INPUTS["b"]}), "input k is gone"),
        (experiment(estimate="P(y > 1)"), r"estimates y, and not P\(y > 1\)"),
        (None, "no model to run"),
    ],
)
def test_another_model_is_refused(tmp_path, other, message):
    _, path = saved(tmp_path, experiment())
    with pytest.raises(AdvisorError, match=message):
        load(path, other).run(n=100)


def test_a_network_with_other_links_is_refused(tmp_path):
    durations = dict.fromkeys("abc", stats.expon())
    _, path = saved(tmp_path, Network(durations, {"c": ["a"]}))
    with pytest.raises(AdvisorError, match="paths"):
        load(path, Network(durations, {"c": ["a", "b"]}))


def test_a_table_has_no_plan(tmp_path):
    analyze({"y": np.random.default_rng(1).random(20)}).save(tmp_path / "table.json")
    with pytest.raises(AdvisorError, match="finished runs"):
        load(tmp_path / "table.json", experiment())


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.py").write_text(SHOP)
    assert (
        invoke(
            "pilot", "shop.py", "-n", 300, "--use", "STRAT+CV", "--seed", 1, "--save", "plan.json"
        ).exit_code
        == 0
    )
    return tmp_path / "shop.py"


def follow(*words):
    return invoke("run", "shop.py", "--plan", "plan.json", "-n", 100, "--seed", 2, *words)


def test_the_command_follows_a_plan_and_keeps_that_run(shop):
    document = json.loads(follow("--json", "--save", "run.json").stdout)
    result = document["result"]
    assert (document["technique"], document["seed"], result["replications"]) == ("STRAT+CV", 2, 100)
    assert result["estimates"]["time"]["value"] == pytest.approx(2.25, abs=0.05)
    assert load("run.json").to_dict() == document and load("run.json").facts == load("plan.json").facts
    assert load("run.json").result["time"].value == result["estimates"]["time"]["value"]


def test_a_plan_survives_an_edit_that_leaves_the_inputs_alone(shop):
    before = json.loads(follow("--json").stdout)
    shop.write_text("# Every line has moved.\n" + SHOP)
    after = json.loads(follow("--json").stdout)
    assert after["result"] == before["result"] and "code or parameters differ" in after["warnings"][0]
    dearer = json.loads(follow("--json", "--set", "FEE=10").stdout)["result"]["estimates"]["time"]
    assert dearer["value"] == pytest.approx(12.25, abs=4 * dearer["std_error"])


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--set", "RATE=2.0"], "was drawn from"), (["--use", "AV"], "--use cannot go with")],
)
def test_the_command_refuses_what_does_not_fit_the_plan(shop, words, message):
    outcome = follow(*words)
    assert outcome.exit_code == 2 and message in outcome.stderr


def test_an_input_that_changed_outside_the_code_is_noticed(tmp_path):
    rate = tmp_path / "rate.txt"
    rate.write_text("1")

    def model(path):
        with open(path) as file:
            return random.expovariate(float(file.read()))

    given = Experiment(model, params={"path": str(rate)})
    _, path = saved(tmp_path, given, n=100)
    rate.write_text("2")
    with pytest.raises(AdvisorError, match="was drawn from"):
        load(path, given)
