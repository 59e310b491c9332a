import itertools
import json
import runpy

import cloudpickle
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from advisor.errors import AdvisorError
from advisor.networks.batches import Laws
from advisor.networks.conditioning import Conditioning
from advisor.networks.cutset import heaviest_cutset
from advisor.networks.durations import as_duration
from advisor.networks.network import Network, graph_of
from advisor.networks.paths import longest_paths
from advisor.networks.sampling import Sampler
from advisor.networks.schedule import Schedule
from advisor.networks.source import NetworkSource, criticality
from advisor.shipped import shipped_folder
from advisor.space.source import Detail, Request
from advisor.space.statistic import parse_statistic

PAPER = runpy.run_path(str(shipped_folder("models") / "network.py"))["network"]
EXACT = {30: 0.044404, 50: 0.438199, 70: 0.779424, 90: 0.924543}


def statistics(*texts):
    return tuple(parse_statistic(text, ("T",)) for text in texts)


def evaluate(network, count, *texts, **request):
    source = NetworkSource(network)
    space = source.survey(1, 100, lambda: False).space
    result = source.evaluate(space, Request(1, 100, count, conditioned=statistics(*texts), **request))
    return space, result


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4.5 * values.std() / np.sqrt(len(values)) + 1e-12


def random_plan(seed, size=9, types=("FS", "FS", "FS", "FS", "SS", "FF", "SF"), lags=(0, 0, 2, -3)):
    rng = np.random.default_rng(seed)
    laws = [stats.expon(scale=3), (1, 2, 7), stats.norm(2, 2), 2, 0, stats.poisson(2), stats.triang(1, 1, 3)]
    durations = {str(i): laws[rng.integers(len(laws))] for i in range(size)}
    links = {
        str(j): [
            (str(i), str(rng.choice(types)), int(rng.choice(lags))) for i in range(j) if rng.random() < 0.3
        ]
        for j in range(size)
    }
    return durations, links


def length_by_hand(durations, links):
    start, finish = {}, {}
    for name, duration in durations.items():
        bounds = [
            (finish if kind[0] == "F" else start)[before] + lag - (duration if kind[1] == "F" else 0)
            for before, kind, lag in links[name]
        ]
        start[name] = max([0, *bounds])
        finish[name] = start[name] + duration
    return max(finish.values())


def test_the_papers_network_has_its_exact_values():
    texts = [f"P(T <= {t})" for t in EXACT] + ["P(T > 200)", "P(T > 300)"]
    _, result = evaluate(PAPER, 100_000, *texts)
    for values, exact in zip(
        result.outputs.values(), [56.9646, *EXACT.values(), 1.83677e-4, 9.981e-7], strict=True
    ):
        assert_mean(values, exact)


def test_the_papers_cutset_gives_the_papers_variance_ratios():
    schedule = Schedule(graph_of(PAPER))
    sampler = Sampler(schedule)
    cutset = np.flatnonzero([name in ("3-6", "2-6", "5-6", "5-8", "4-7") for name in graph_of(PAPER)])
    durations = sampler.durations(sampler.laws.ppf(sampler.uniforms(Request(1, 0, 200_000))))
    _, outputs = Conditioning(schedule, cutset).outputs(
        durations, statistics(*(f"P(T <= {t})" for t in EXACT))
    )
    ratios = [p * (1 - p) / values.var() for p, values in zip(EXACT.values(), outputs.values(), strict=True)]
    assert_allclose(ratios, [11.2, 4.7, 4.1, 4.3], rtol=0.05)


def test_the_chosen_cutset_gives_higher_variance_ratios():
    space, result = evaluate(PAPER, 200_000, *(f"P(T <= {t})" for t in EXACT))
    ratios = [p * (1 - p) / result.outputs[f"E[P(T <= {t}) | rest]"].var() for t, p in EXACT.items()]
    assert space.integrated == ("2-6", "3-6", "5-6", "8-9")
    assert_allclose(ratios, [18, 11, 16, 29], rtol=0.07)


@pytest.mark.parametrize("seed", range(15))
def test_lengths_slopes_and_paths_agree_with_a_plain_calculation(seed):
    laws, links = random_plan(seed)
    schedule = Schedule(graph_of(Network(laws, links)))
    durations = np.random.default_rng(seed).exponential(3, size=(len(laws), 20))
    lengths = schedule.length(durations)
    assert_allclose(lengths, [length_by_hand(dict(zip(laws, d, strict=True)), links) for d in durations.T])
    nudged = [schedule.length(durations + 1e-7 * unit[:, None]) for unit in np.eye(len(laws))]
    slopes = np.round((nudged - lengths) / 1e-7)
    # Whole lags can tie two paths exactly, and the slope is then a matter of choice.
    assert (schedule.slopes(durations) == slopes).mean() > 0.95
    assert_array_equal(longest_paths(schedule, durations[:, 0], 3)[0].signs, slopes[:, 0])


@pytest.mark.parametrize("seed", range(15))
def test_conditioning_and_controls_are_unbiased_with_any_links(seed):
    network = Network(*random_plan(seed))
    plain = evaluate(network, 20_000)[1].outputs["T"]
    threshold = round(np.median(plain))  # whole, so that it may be an atom
    texts = [f"P(T {relation} {threshold})" for relation in ("<=", "<", ">", ">=", "==")]
    space, result = evaluate(network, 20_000, *texts, detail=Detail.DRAWS)
    assert_allclose(result.outputs["T"], plain)
    for statistic in statistics(*texts):
        assert_mean(result.outputs[statistic.conditioned] - statistic.response(plain), 0)
    assert tuple(result.controls) == space.controls
    for values in [*result.controls.values(), *(draws.centred for draws in result.draws.values())]:
        assert_mean(values, 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_cutset_is_the_heaviest_and_the_paths_are_the_longest(seed):
    graph = graph_of(Network(*random_plan(seed, types=["FS"], lags=[0])))
    weights = np.random.default_rng(seed).integers(0, 20, len(graph)).astype(float)
    antichains = [sorted(map(int, names)) for names in nx.antichains(graph)]
    cutset = heaviest_cutset(Schedule(graph), weights)
    assert cutset.tolist() in antichains
    assert weights[cutset].sum() == max(weights[names].sum() for names in antichains)
    firsts, lasts = (
        [name for name, n in degrees if not n] for degrees in (graph.in_degree, graph.out_degree)
    )
    paths = [path for ends in itertools.product(firsts, lasts) for path in nx.all_simple_paths(graph, *ends)]
    longest = sorted((weights[list(map(int, path))].sum() for path in paths), reverse=True)[:3]
    assert [path.signs @ weights for path in longest_paths(Schedule(graph), weights, 3)] == longest


def test_atoms_and_tiny_tails_are_exact():
    network = Network({"a": stats.expon(), "b": 2}, {})
    _, result = evaluate(network, 1, "P(T <= 2)", "P(T < 2)", "P(T >= 2)", "P(T > 100)")
    assert_allclose([*result.outputs.values()][1:], [[1 - np.exp(-2)], [0], [1], [np.exp(-100)]])


def test_batched_laws_match_scipy():
    frozen = [stats.beta(a, b, 1, 4) for a, b in [(1, 5), (2.2, 3.8), (5, 1), (0.05, 0.3), (400, 2)]]
    frozen += [stats.gamma(a, scale=2) for a in (0.02, 1, 300)] + [stats.triang(c, 1, 2) for c in (0, 0.3, 1)]
    frozen += [stats.expon(1, 2), stats.norm(3, 1), stats.uniform(1, 3), stats.lognorm(0.5, scale=2)]
    laws = Laws([as_duration(law) for law in frozen])
    uniforms = np.tile([1e-12, *np.linspace(1e-4, 1 - 1e-4, 301), 1 - 1e-9], (len(frozen), 1))
    assert_allclose(laws.ppf(uniforms), [law.ppf(uniforms[0]) for law in frozen], rtol=1e-6, atol=1e-12)
    values = np.tile(np.linspace(0, 6, 25), (len(frozen), 1))
    assert_allclose(laws.cdf(values), [law.cdf(values[0]) for law in frozen], atol=1e-12)
    assert_allclose(laws.sf(values), [law.sf(values[0]) for law in frozen], atol=1e-12)


def test_supplied_coordinates_are_used_and_the_rest_follow_the_name():
    first = Network({"a": stats.uniform(), "b": stats.uniform()}, {"b": "a"})
    second = Network({"new": stats.uniform(), "b": stats.uniform()}, {})
    supplied = {"coordinates": np.array([0]), "uniforms": np.full((5000, 1), 0.25)}
    one = evaluate(first, 5000, detail=Detail.DRAWS, **supplied)[1]
    other = evaluate(second, 5000, detail=Detail.DRAWS)[1].draws
    assert_allclose(one.outputs["T"], 0.25 + other["b"].values)
    assert stats.kstest(other["b"].uniforms, "uniform").pvalue > 1e-4
    assert_mean(other["b"].centred * other["new"].centred, 0)


def test_a_large_network_gains_from_its_weighted_sum_and_records_no_draws():
    rng = np.random.default_rng(1)
    durations = {i: (1, 1 + rng.random(), 3 + 5 * rng.random()) for i in range(400)}
    network = Network(durations, {i: rng.integers(max(0, i - 20), i, 3).tolist() for i in range(1, 400)})
    space, result = evaluate(network, 500, detail=Detail.DRAWS)
    assert not result.draws
    assert np.corrcoef(result.outputs["T"], result.controls["durations weighted by criticality"])[0, 1] > 0.8
    assert json.loads(json.dumps(space.layout)) == space.layout


def test_a_source_gives_the_same_in_another_process():
    source = NetworkSource(PAPER)
    survey = source.survey(7, 50, lambda: False)
    copy = cloudpickle.loads(cloudpickle.dumps(source))
    assert_array_equal(copy.evaluate(survey.space, Request(7, 10, 40)).outputs["T"], survey.outputs["T"][10:])


def test_a_fixed_network_has_nothing_to_sample():
    space, result = evaluate(Network({"a": 2, "b": (3, 3, 3)}, {"b": ("a", "SS", 1)}), 2, detail=Detail.DRAWS)
    assert (space.inputs, space.conditioning) == ((), "")
    assert result.outputs["T"].tolist() == [4, 4]


def test_laws_without_a_variance_are_warned_of_and_kept_out_of_controls():
    network = Network({"a": stats.pareto(0.9), "b": stats.rv_histogram(([1, 3], [0, 1, 2]))}, {"b": "a"})
    space, result = evaluate(network, 5000, detail=Detail.DRAWS)
    assert "no finite variance (a)" in space.warnings[0]
    assert all(np.abs(values).max() < 2 for values in result.controls.values())


def test_criticality_is_the_chance_of_lying_on_the_longest_path():
    network = Network({"a": stats.expon(scale=3), "b": stats.expon(), "end": 0}, {"end": ["a", "b"]})
    assert criticality(network, 1, 20_000) == pytest.approx({"a": 0.75, "b": 0.25, "end": 1}, abs=0.015)


@pytest.mark.parametrize(
    ("durations", "predecessors", "message"),
    [
        ({"a": 1, "b": 1, "c": 1}, {"a": "c", "b": "a", "c": "b"}, "a -> b -> c -> a"),
        ({"a": 1}, {"a": "a"}, "a -> a"),
        ({"design": 1, "b": 1}, {"b": ["desing"]}, "unknown predecessor 'desing'.*'design'"),
        ({"a": 1}, {"b": "a"}, "no duration"),
        ({"a": (3, 2, 4)}, {}, "'a'.*out of order"),
        ({"a": -1}, {}, "0 or more"),
        ({"a": stats.expon(scale=-1)}, {}, "not a valid"),
        ({"a": stats.gamma}, {}, "not a duration"),
        ({"a": 1, "b": 1}, {"b": [("a", "XX", 1)]}, "FS, SS"),
        ({}, {}, "no activities"),
    ],
)
def test_bad_networks_are_explained(durations, predecessors, message):
    with pytest.raises(AdvisorError, match=message):
        Network(durations, predecessors)
