"""Tables as simulators write them, and the signs that their rows are not independent runs of one model."""

import numpy as np
import pandas as pd
import pytest

from advisor import AdvisorError, analyze, compare, know

NETLOGO = ['"BehaviorSpace results (NetLogo 6.4.0)"', '"sheep.nlogo"', '"grazing"', '"01/02/2025 10:00:00"']
NETLOGO += ['"min-pxcor","max-pxcor","min-pycor","max-pycor"', '"-16","16","-16","16"']


def warned(table, word, **arguments):
    return any(word in text for text in analyze(table, **arguments).warnings)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(10, 1, shape)


def test_bookkeeping_and_constants_are_not_estimated():
    seeds = np.random.default_rng(0).integers(10**9, size=30)
    table = {
        "k": range(30),
        "Rep No.": range(1, 31),
        "random_seed": seeds,
        "beds": [4] * 30,
        "wait": noise(30),
    }
    advice = analyze(table)
    assert list(advice.result) == ["wait"] and not advice.warnings
    assert all(name in advice.to_dict()["notes"][0] for name in list(table)[:4])
    assert analyze(table, estimate="beds").result["beds"].value == 4


def test_results_with_the_names_of_bookkeeping_are_kept():
    rng = np.random.default_rng(0)
    table = {
        "run": range(40),
        "time": noise(40),
        "iteration": rng.poisson(9, 40),
        "step": rng.poisson(50, 40),
    }
    advice = analyze(table)
    assert set(advice.result) == {"time", "iteration", "step"} and advice.result.replications == 40


def test_pandas_with_an_index_and_gaps(tmp_path):
    waits = noise(12)
    waits[3] = np.nan
    pd.DataFrame({"run_number": range(12), "wait": waits}).to_csv(tmp_path / "runs.csv")
    advice = analyze(tmp_path / "runs.csv")
    assert advice.result["wait"].value == pytest.approx(np.nanmean(waits))
    assert list(advice.result) == ["wait"] and "1 of 12" in advice.warnings[0]


@pytest.mark.parametrize("resaved", [False, True])
def test_netlogo_with_a_row_for_each_step(saved, resaved):
    sheep, lengths = noise(6, 9), [9, 5, 7, 9, 3, 8]
    rows = [
        [run + 1, 0.5, step, sheep[run, step]] for step in range(9) for run in range(6) if step < lengths[run]
    ]
    path = saved([["[run number]", "rate", "[step]", "count sheep"], *rows], top=NETLOGO, quote='"')
    if resaved:
        path.write_text(
            "".join('"' + line.replace('"', '""') + '"\n' for line in path.read_text().splitlines())
        )
    advice = analyze(path)
    assert advice.result.replications == 6 and "only the last" in advice.warnings[0]
    assert next(iter(advice.result)) == "count sheep"
    assert advice.result["count sheep"].value == pytest.approx(sheep[range(6), np.array(lengths) - 1].mean())


def test_the_steps_of_one_run_are_refused():
    with pytest.raises(AdvisorError, match="single run"):
        analyze({"[run number]": [1] * 20, "[step]": range(20), "sheep": noise(20)})


def test_jaamsim_without_its_summary(saved):
    waits = noise(5)
    rows = [[1, run + 1, wait, ""] for run, wait in enumerate(waits)] + [[1, "", waits.mean(), 0.9]]
    advice = analyze(saved([["Scenario", "Replication", "[Queue].Wait", ""], *rows], "\t"))
    assert (list(advice.result), advice.result.replications) == (["[Queue].Wait"], 5)


def test_omnet_with_a_row_for_each_module(saved):
    delay, busy = noise(2, 8)
    rows = [["run", "load", "repetition", "Module", "delay:mean", "busy:timeavg"]]
    for run in range(8):
        start = [f"General-{run}-20250102-77", 0.7, run]
        rows += [[*start, "Net.sink", delay[run], ""], [*start, "Net.server", "", busy[run]]]
    advice = analyze(saved(rows))
    assert advice.result.replications == 8 and not advice.warnings
    assert [item.value for item in advice.result.values()] == pytest.approx([delay.mean(), busy.mean()])


def test_the_customers_of_one_run_are_not_taken_for_runs():
    runs = np.repeat(range(6), [30, 25, 41, 28, 33, 36])
    waits = noise(len(runs)) + noise(6, seed=1)[runs]
    advice = analyze({"replication": runs, "wait": waits})
    assert advice.result.replications == 6 and "not independent" in advice.warnings[0]
    assert advice.result["wait"].value == pytest.approx(np.mean([waits[runs == k].mean() for k in range(6)]))


@pytest.mark.parametrize(
    "marks",
    [
        {"Scenario": np.random.default_rng(0).choice(["base", "new"], 40)},
        {"servers": np.repeat([2, 3], [25, 15])},
        {"servers": np.tile([2, 3], 20)},
        {"servers": np.repeat([2, 3], 20), "run": np.tile(range(20), 2)},
        {"run": np.repeat(range(20), 2), "discipline": ["fifo", "lifo"] * 20},
    ],
)
@pytest.mark.parametrize("estimate", [None, "wait"])
def test_mixed_scenarios_draw_a_warning(marks, estimate):
    advice = analyze(marks | {"wait": noise(40)}, estimate=estimate)
    assert list(advice.result) == ["wait"] and "mixes 2 scenarios" in advice.warnings[0]


def test_shuffled_scenarios_show_by_their_run_numbers():
    table = pd.DataFrame({"run": np.tile(range(10), 3), "beds": np.repeat([4, 5, 6], 10), "wait": noise(30)})
    assert warned(table.sample(frac=1, random_state=0), "mixes 3 scenarios")


def test_strata_that_were_sorted_are_no_scenarios(days):
    table = pd.DataFrame(days(100)).sort_values("tills")
    assert not warned(
        table, "mixes", estimate="served", knowledge=[know.strata("tills", {1: 0.1, 2: 0.3, 3: 0.6})]
    )


def test_honest_tables_seldom_draw_a_warning(days):
    def tables(seed):
        rng, day = np.random.default_rng(seed), days([10, 40, 300][seed % 3], seed)
        yield day
        yield {"share": day["left"] / day["arrived"]}
        yield {"payoff": np.maximum(rng.normal(size=100), 0)}
        yield {"price": 1.013 ** rng.binomial(50, 0.5, 60)}
        yield {"late": rng.random(200) < 0.05, "wait": rng.exponential(size=200).round(1)}

    words = ("mixes", "duplicates", "trend")
    warnings = [text for seed in range(45) for table in tables(seed) for text in analyze(table).warnings]
    assert sum(any(word in text for word in words) for text in warnings) <= 3


@pytest.mark.parametrize(
    "order", [[0] * 30, [*range(20)] * 2, np.repeat(range(15), 4), [*range(30), *range(10)]]
)
def test_duplicates_in_a_pattern_draw_a_warning_even_in_whole_numbers(days, order):
    table = {name: values[order] for name, values in days(30).items()}
    advice = analyze(table | {"run": range(len(order))})
    assert "duplicates" in " ".join(advice.warnings) and list(advice.result) == list(table)


def test_one_duplicate_of_many_digits_draws_a_warning():
    waits = noise(50)
    waits[31] = waits[4]
    assert warned({"wait": waits}, "row 32 repeats row 5")


def test_a_trend_is_judged_by_run_number():
    order = np.random.default_rng(0).permutation(60)
    assert warned({"run": order, "wait": noise(60) + order / 20}, "trend in wait: it rises with run")
    assert not warned({"run": order, "wait": noise(60) + np.arange(60) / 20}, "trend")


def test_jaamsim_scenarios_are_paired_by_replication(saved):
    waits, rows = noise(10) + [[0], [1]] + noise(2, 10, seed=1) / 10, []
    for number, own in enumerate(waits, 1):
        rows += [[number, run, wait, ""] for run, wait in enumerate(own, 1)] + [[number, "", own.mean(), 0.7]]
    found = compare(
        saved([["Scenario", "Replication", "Wait", ""], *rows], "\t"), by="scenario", minimize="wait"
    )
    assert (found.best, found.technique, found.replications) == ("1", "CRN", 20)


def test_netlogo_scenarios_are_independent_and_end_at_their_last_step(saved):
    sheep = noise(12, 4) + np.repeat([[0], [9]], 6, axis=0)
    rows = [[run + 1, run // 6 / 2, step, sheep[run, step]] for step in range(4) for run in range(12)]
    path = saved([["[run number]", "rate", "[step]", "count sheep"], *rows], top=NETLOGO, quote='"')
    found = compare(path, maximize="count sheep")
    assert (found.best, found.technique, found.replications) == ("0.5", "CRUDE", 12)
    assert found.estimates["0.5"].value == pytest.approx(sheep[6:, -1].mean())


def test_omnet_scenarios_are_paired_by_repetition(saved):
    delays, rows = noise(6) + [[0], [1]] + noise(2, 6, seed=1) / 10, []
    for (level, run), delay in np.ndenumerate(delays):
        start = [f"General-{6 * level + run}-20250102-77", [0.5, 0.9][level], run]
        rows += [[*start, "Net.sink", delay, ""], [*start, "Net.server", "", delay / 20]]
    path = saved([["run", "load", "repetition", "Module", "delay:mean", "busy:timeavg"], *rows])
    for by in ("load", None):
        found = compare(path, by=by, minimize="delay:mean")
        assert (found.best, found.technique, found.replications) == ("0.5", "CRN", 12)
