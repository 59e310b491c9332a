import numpy as np
import pytest
from scipy import stats

from advisor import Experiment, advise, example, know


def shop(rng):
    clerks = rng.choice([1, 2], p=[0.3, 0.7])
    came = rng.poisson(40)
    left = rng.binomial(came, 0.5 / clerks**2)
    return {"sold": came - left, "came": came, "left": left, "wages": 100 * clerks}


def two_inputs(function):
    return Experiment(function, inputs={"a": stats.norm(), "b": stats.expon()}, vectorized=True)


def dropped(advice):
    return [warning for warning in advice.warnings if "was dropped" in warning]


def test_a_wrong_mean_for_the_bank_is_refused_and_the_interval_covers():
    advice = advise(example("bank"), n=150, seed=1, knowledge=[know.mean("arrived", 260)])
    (warning,) = dropped(advice)
    assert "the mean of arrived is 260" in warning and "±" in warning
    assert not advice.result.assumptions
    assert abs(advice.result["served"].value - 239.252021) < 2 * advice.result["served"].half_width


def test_the_banks_advice_cites_all_four_sources():
    advice = advise(example("bank"), n=150, seed=1, knowledge=[know.mean("arrived", 247.5)], apply=False)
    assert {fact.source for fact in advice.facts} == {"PI.E", "PI.M", "PI.U", "PI.P"}
    text = advice.explain("CV")
    assert all(f"[PI.{source}]" in text for source in "EMUP") and "AI + EI make CV" in text
    assert "))" not in text and ") (" not in text
    assert "no identity ties served" in advice.explain("INDIR")


@pytest.mark.parametrize(
    "claim",
    [
        know.mean("came", 46),
        know.identity("sold", "came - 2 * left"),
        know.strata("wages", {100: 0.8, 200: 0.2}),
        know.strata("wages", {100: 0.3, 300: 0.7}),
        know.bounds("left", 0, 15),
        know.independent("left", "wages"),
        know.monotone("wages", "clerks", increasing=False),
    ],
    ids=str,
)
def test_a_false_claim_falls_even_if_the_plan_does_not_use_it(claim):
    (warning,) = dropped(advise(shop, n=600, seed=2, knowledge=[claim], use="CRUDE"))
    assert str(claim) in warning


def test_a_wrong_mean_does_not_bring_down_a_true_independence():
    claims = [know.mean("came", 48), know.independent("came", "clerks")]
    advice = advise(shop, n=600, seed=2, knowledge=[*claims, know.identity("sold", "came - left")])
    assert len(dropped(advice)) == 1
    assert "the runs refute the claim that the mean of came is 48" in advice.explain("INDIR")


@pytest.mark.parametrize("pair", [("came", "wages"), ("wages", "came")])
def test_independence_of_an_output_that_labels_the_strata_counts(pair):
    def run(claim):
        claims = [know.mean("came", 40), claim]
        return advise(shop, n=400, seed=3, knowledge=claims, use="STRAT+CV", options={"controls": ["came"]})

    direct, labelled = run(know.independent("came", "clerks")), run(know.independent(*pair))
    assert labelled.result["sold"] == direct.result["sold"]
    assert "came is independent of wages" in [item.statement for item in labelled.result.assumptions]


def product():
    def model(u, v):
        return {"cost": u * v + 0.1 * v, "work": u * v}

    inputs = {"u": stats.expon(), "v": stats.expon()}
    return Experiment(model, inputs=inputs, vectorized=True, estimate="cost")


def with_claimed_work(mean, n, seed):
    claims, options = [know.mean("work", mean)], {"controls": ["work"]}
    return advise(product(), n=n, seed=seed, knowledge=claims, use="CV", options=options)


def test_a_true_mean_of_a_skewed_output_survives():
    assert not any(dropped(with_claimed_work(1, 300, seed)) for seed in range(30))


def test_a_small_error_is_caught_late_and_the_interval_still_covers():
    runs = [with_claimed_work(1.04, 100_000, seed) for seed in range(12)]
    assert all(dropped(advice) for advice in runs)
    assert all(advice.candidates[0].technique == "CV" for advice in runs)  # so the pilot let it pass
    assert sum(low < 1.1 < high for low, high in (advice.result["cost"].interval for advice in runs)) >= 10


def test_the_report_gives_the_sensitivity_to_a_claim():
    (assumption,) = with_claimed_work(1, 4_000, 1).result.assumptions
    assert assumption.sensitivity == pytest.approx(1.03, abs=0.05)


def test_a_ratio_controls_sensitivity_is_the_ratio_of_the_means():
    result = advise(product(), n=4_000, seed=1, knowledge=[know.mean("work", 1)], use="RATIO").result
    assert result.assumptions[0].sensitivity == pytest.approx(1.1, abs=0.02)


def probed(function, **more):
    claims = [know.conditional("y", lambda a: function(a, 1.0))]
    advice = advise(two_inputs(function), n=4_000, seed=1, knowledge=claims, **more)
    return advice, [fact for fact in advice.facts if "paired" in fact.origin]


def test_the_pilot_finds_monotone_inputs():
    advice, (fact,) = probed(lambda a, b: np.exp(-a) + b)
    assert fact.source == "PI.P" and not fact.certain and "only one way with a, b" in fact.statement
    assert advice.result.replications <= 4_000
    assert "Proposition 1" in advice.explain("CE")


def test_the_pilot_finds_an_input_that_is_not():
    _, facts = probed(lambda a, b: a**2 + b)
    assert [fact.statement[-6:] for fact in facts] == ["with b", "with a"]


def test_no_runs_go_on_probing_when_the_choice_is_made():
    assert probed(lambda a, b: a + b, use="CE+LHS")[1] == []


def test_a_claimed_direction_falls_with_its_evidence():
    claims = [know.monotone("y", "a"), know.monotone("y", "b")]
    (warning,) = dropped(advise(two_inputs(lambda a, b: a**2 + b), n=2_000, seed=1, knowledge=claims))
    assert "as a grows" in warning and "when a went from" in warning


def test_luck_in_other_draws_does_not_refute_a_direction():
    def walk(rng):
        height = rng.normal()
        while rng.random() < 0.8:
            height += rng.uniform(-3, 3)
        return height

    name = advise(walk, n=50, seed=0, apply=False)._outcome.space.inputs[0].name
    claims = [know.monotone("y", name)]
    assert not dropped(advise(walk, n=1_000, seed=1, knowledge=claims, use="CRUDE", apply=False))
