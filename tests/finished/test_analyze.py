import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor import AdvisorError, analyze, know, load
from advisor.cli.main import main

SERVED = 91.5
ARRIVALS = [know.mean("arrived", 100)]


def notes(advice):
    return " ".join(advice.to_dict()["notes"])


@pytest.mark.parametrize("count", [3, 5, 9, 24, 200])
def test_with_nothing_known_it_gives_students_interval(count):
    values = np.random.default_rng(count).uniform(size=count)
    advice = analyze({"wait": values}, confidence=0.9)
    assert (advice.technique, advice.result.replications) == ("CRUDE", count)
    assert advice.result["wait"].interval == pytest.approx(
        tuple(stats.ttest_1samp(values, 0).confidence_interval(0.9))
    )
    assert f"{4 * count}" in str(advice).partition("half the width")[2]


def test_strata_and_a_control_gain_much_and_keep_coverage(days, known):
    advices = [analyze(days(200, seed), estimate="served", knowledge=known) for seed in range(40)]
    found = [advice.result["served"] for advice in advices]
    assert all(advice.technique.startswith("PSTRAT+") for advice in advices)
    assert sum(item.interval[0] <= SERVED <= item.interval[1] for item in found) >= 34
    crude = np.var(days(100_000)["served"]) / 200
    assert crude / np.mean([(item.value - SERVED) ** 2 for item in found]) > 20


def test_the_same_runs_give_the_same_answer_in_any_order(days, known):
    table = pd.DataFrame(days(120)).rename_axis("run").reset_index()
    shuffled = table.sample(frac=1, random_state=1)
    assert analyze(table, knowledge=known).to_dict() == analyze(shuffled, knowledge=known).to_dict()


def test_a_long_table_counts_every_row(days, known):
    table = days(70_000)
    assert analyze(table).result["served"].value == pytest.approx(table["served"].mean(), rel=1e-12)
    fixed = analyze(table, knowledge=ARRIVALS, use="CV", options={"b": 1}).result["served"]
    assert fixed.value == pytest.approx(100 - table["left"].mean(), rel=1e-12)
    best = analyze(table, knowledge=known).result["served"]
    assert abs(best.value - SERVED) < 4 * best.std_error < 0.05


def test_a_row_never_fits_its_own_coefficient():
    """Only one row shows that the control matters, so that row must go uncorrected."""
    rng = np.random.default_rng(0)
    control, result = rng.normal(size=(2, 40))
    control[7], result[7] = 400, 4_000
    table, claims = {"y": result, "c": control}, [know.mean("c", control[control < 400].mean())]
    assert analyze(table, knowledge=claims, use="CV", options={"b": "sample"}).result["y"].value < 5
    assert analyze(table, knowledge=claims, use="CV").result["y"].value > 90


@pytest.mark.parametrize("count", [12, 150, 5_000])
def test_the_papers_estimators_equal_their_formulas(days, count):
    table = days(count)
    y, c = table["served"], table["arrived"] - 100.0

    def value(use, **options):
        advice = analyze(table, estimate="served", knowledge=ARRIVALS, use=use, options=options)
        return advice.result["served"].value

    def intercept(keep):
        return np.polyfit(c[keep], y[keep], 1)[1]

    whole = intercept(slice(None))
    assert value("RATIO") == pytest.approx(y.mean() * 100 / table["arrived"].mean())
    assert value("CV", b="sample") == pytest.approx(whole)
    if count < 1_000:
        without = np.mean([intercept(np.arange(count) != row) for row in range(count)])
        assert value("CV", b="jackknife") == pytest.approx(count * whole - (count - 1) * without)


def test_post_stratification_equals_its_formula(days, known):
    table = days(150)
    means = [table["served"][table["tills"] == tills].mean() for tills in (1, 2, 3)]
    found = analyze(table, knowledge=known, use="PSTRAT").result["served"]
    assert found.value == pytest.approx(np.dot([0.1, 0.3, 0.6], means))


def test_names_match_whatever_their_case_and_spaces(days):
    table = {f" {name.title()} Today": values for name, values in days(100).items()}
    claims = [
        know.mean("ARRIVED today ", 100),
        know.identity("served_today", "arrived_today - `left today`"),
    ]
    asked = ["served today", "p( SERVED today > 90)", "quantile(served_today, 0.5)"]
    result = analyze(table, estimate=asked, knowledge=claims, use="INDIR").result
    assert list(result) == asked
    assert result[asked[0]].value == pytest.approx(100 - table[" Left Today"].mean())
    assert result[asked[1]].value == pytest.approx(np.mean(table[" Served Today"] > 90))


def test_a_conditional_expectation_of_other_columns_is_averaged(days):
    table = days(100)
    claim = know.conditional("served", lambda tills: {1: 60, 2: 85, 3: 100}[tills])
    found = analyze(table, knowledge=[claim], use="CE").result["served"]
    assert found.value == pytest.approx(np.array([60, 85, 100])[table["tills"] - 1].mean())


@pytest.mark.parametrize(("count", "mean"), [(200, 110), (60_000, 100.4)])
def test_a_false_claim_is_dropped(days, count, mean):
    table = days(count)
    advice = analyze(table, estimate="served", knowledge=[know.mean("arrived", mean)])
    assert advice.technique == "CRUDE" and "refute" in advice.warnings[0]
    assert advice.result["served"].value == pytest.approx(table["served"].mean())


def test_true_claims_are_kept_when_only_the_whole_table_refutes_another(days, known):
    advice = analyze(days(60_000), estimate="served", knowledge=[know.mean("arrived", 100.4), known[1]])
    assert advice.technique == "PSTRAT" and len(advice.warnings) == 1 and "refute" in advice.explain("CV")


def test_a_column_that_knowledge_helps_decides_the_technique(days, known):
    advice = analyze({"noise": np.random.default_rng(1).normal(size=200)} | days(200), knowledge=known)
    assert next(iter(advice.result)) == "served" and advice.result["served"].variance_ratio > 10


def test_a_mean_far_from_the_average_is_never_used_in_silence(days):
    advice = analyze(days(60), estimate="served", knowledge=[know.mean("arrived", 110)])
    assert any("110" in text for text in advice.warnings)


def test_a_mean_taken_from_the_same_runs_draws_a_warning(days):
    table = days(100)
    advice = analyze(table, estimate="served", knowledge=[know.mean("arrived", table["arrived"].mean())])
    assert "known from theory" in " ".join(advice.warnings)


def test_a_short_table_stays_crude_and_says_why(days, known):
    advice = analyze(days(20), knowledge=known)
    assert advice.technique == "CRUDE" and "20 runs are too few" in str(advice)


@pytest.mark.parametrize("technique", ["STRAT", "AV", "LHS", "RQMC", "IS", "CRN", "STRAT+CV"])
def test_what_needs_a_rerun_is_explained_so(days, known, technique):
    assert "rerun" in analyze(days(30), knowledge=known).explain(technique)
    with pytest.raises(AdvisorError, match="rerun"):
        analyze(days(30), knowledge=known, use=technique)


def test_the_report_speaks_of_no_pilot_seed_or_time(days, known):
    advice = analyze(days(200), knowledge=known)
    text = " ".join([str(advice), advice.explain(), advice.explain("RATIO"), advice.explain("INDIR")])
    assert not any(word in text for word in ("pilot", "seed", " s. "))
    with pytest.raises(AdvisorError, match="no model"):
        advice.run(n=100)


def test_helpful_columns_are_named_but_not_run_numbers_or_noise(days):
    table = days(200) | {"noise": np.random.default_rng(1).normal(size=200), "run": np.arange(200)}
    del table["left"]
    help_ = notes(analyze(table)).partition("help most")[2]
    assert "each value of tills" in help_ and "mean of arrived" in help_
    assert "noise" not in help_ and "of run " not in help_


def test_chance_correlation_is_seldom_recommended():
    tables = (np.random.default_rng(seed).lognormal(size=(15, 20)) for seed in range(40))
    advices = [analyze({f"x{i}": column for i, column in enumerate(t)}, estimate="x0") for t in tables]
    assert sum("help most" in notes(advice) for advice in advices) <= 2


def test_answers_to_questions_act_as_knowledge(days, known):
    replies = {"strata": "1: 0.1, 2: 0.3, 3: 0.6", "mean:arrived": "100", "independent": "yes"}

    def ask(question):
        return next((reply for key, reply in replies.items() if question.key.startswith(key)), None)

    table = days(200)
    del table["left"]
    assert analyze(table, ask=ask).result["served"] == analyze(table, knowledge=known).result["served"]


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        ({"y": [1.5]}, {}, "only one run"),
        ({"name": ["a", "b"]}, {}, "no column of numbers"),
        ({"y": [1, 2, "oops"]}, {}, "row 3, column 'y'"),
        ({"y": [1, np.inf, 2]}, {}, "row 2, column 'y'.*infinite"),
        ({"y": [1, 2]}, {"estimate": "z"}, "no column 'z'"),
        ({"y": [1, 2]}, {"use": "CV"}, "--mean"),
        ({"y": [np.nan] * 3}, {}, "is empty"),
        ({"y": [1, 2]}, {"estimate": 3}, "Give a string"),
        ({"y": [1, 2]}, {"knowledge": ARRIVALS}, "no column 'arrived'"),
        ({"y": [1, 2]}, {"options": {"b": "pilot"}}, "no separate pilot"),
        ({"y": [1, 5, 3], "arrived": [99, 103, 97]}, {"knowledge": ARRIVALS, "use": "CV"}, "too few"),
    ],
)
def test_bad_input_is_named(table, arguments, message):
    with pytest.raises(AdvisorError, match=message):
        analyze(table, **arguments)


def test_a_bad_cell_matters_only_where_it_is_used():
    assert analyze({"y": [1, 2, 6], "z": [1, 2, "oops"]}, estimate="y").result["y"].value == 3


def test_the_command_agrees_with_the_library(days, known, saved):
    table = days(120)
    path = str(saved([table, *zip(*table.values(), strict=True)], ";"))
    flags = ["--mean", "Arrived=100", "--strata", "tills=1:0.1,2:0.3,3:0.6", "--independent", "arrived,tills"]
    done = CliRunner().invoke(main, ["analyze", path, *flags, "--json"])
    assert json.loads(done.stdout)["result"] == analyze(table, knowledge=known).to_dict()["result"]
    assert CliRunner().invoke(main, ["analyze", path, "--use", "LHS"]).exit_code == 2


def test_the_command_asks_and_saves_the_answers(days, saved, tmp_path):
    table = {name: days(120)[name] for name in ("served", "tills")}
    path, answers = str(saved([table, *zip(*table.values(), strict=True)])), str(tmp_path / "known.toml")
    asked = CliRunner().invoke(
        main, ["analyze", path, "--ask", "--save-answers", answers], input="1: 0.1, 2: 0.3, 3: 0.6\n"
    )
    again = CliRunner().invoke(main, ["analyze", path, "--know", answers])
    assert "Technique PSTRAT" in again.stdout and again.stdout in asked.stdout


def test_an_analysis_is_saved_and_shown_again(days, known, tmp_path):
    advice = analyze(days(100), knowledge=known)
    advice.save(tmp_path / "saved.json")
    again = load(tmp_path / "saved.json")
    assert str(again) == str(advice) and again.explain("LHS") == advice.explain("LHS")
