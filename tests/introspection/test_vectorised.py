"""Models that make a block of replications in one call."""

import numpy as np
import pytest
from scipy import stats

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request

NORMALS = {"z": (stats.norm(), 3)}


def surveyed(model, inputs=None, budget=100):
    source = open_source(Experiment(model, inputs=inputs, vectorized=True))
    survey = source.survey(3, budget, lambda: False)
    assert survey.evaluations <= budget
    return source, survey.space


def by_step(n):
    level = np.zeros(n)
    for _ in range(3):
        level += np.random.normal(size=n)
    return level


def overwrites(z):
    z *= 2
    return z.sum(1) / 2


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        (lambda z: z.sum(1), NORMALS),
        (overwrites, NORMALS),
        (lambda n, rng: rng.normal(size=(n, 3)).sum(1), None),
        (lambda n: np.random.default_rng(1).standard_normal((3, n)).sum(0), None),
        (lambda n: stats.norm.rvs(size=(1, n, 3)).sum((0, 2)), None),
        (lambda n, rng: rng.multivariate_normal([0] * 3, np.eye(3), n).sum(1), None),
        (lambda a, rng: a + rng.normal(size=(len(a), 2)).sum(1), {"a": stats.norm()}),
        (by_step, None),
    ],
)
@pytest.mark.parametrize("count", [1, 3, 50])
def test_each_replication_gets_its_own_row_of_uniforms(model, inputs, count):
    source, space = surveyed(model, inputs)
    assert space.vectorized and space.dimension == 3 and not space.warnings
    uniforms = np.random.default_rng(0).random((count, 3))
    normals = stats.norm.ppf(uniforms)
    result = source.evaluate(space, Request(3, 100, count, Detail.DRAWS, np.arange(3), uniforms))
    assert result.outputs["y"] == pytest.approx(normals.sum(1))
    assert np.hstack([item.centred.reshape(count, -1) for item in result.draws.values()]) == pytest.approx(
        normals
    )


@pytest.mark.parametrize("steps", [18, 20])
def test_an_axis_as_long_as_a_survey_block_is_not_mistaken_for_it(steps):
    source, space = surveyed(lambda n, rng: rng.random((steps, n))[0])
    request = Request(3, 100, steps, Detail.STREAMS, np.array([0]), np.linspace(0.1, 0.9, steps)[:, None])
    assert source.evaluate(space, request).outputs["y"] == pytest.approx(np.linspace(0.1, 0.9, steps))


def redraws(n, rng):
    values = rng.normal(size=n)
    while (low := values < 0).any():
        values[low] = rng.normal(size=low.sum())
    return values


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        (lambda n, rng: rng.random(n * 4).reshape(4, n).sum(0), 2),
        (lambda n: np.array([np.random.rand() for _ in range(n)]), 0.5),
        (redraws, (2 / np.pi) ** 0.5),
    ],
)
def test_draws_that_cannot_be_matched_to_replications_are_only_seeded(model, mean):
    source, space = surveyed(model)
    assert space.dimension == 0 and "only seeded" in space.notes[0] and space.repeatable
    first, again = (source.evaluate(space, Request(3, 100, 4000, Detail.DRAWS)) for _ in range(2))
    assert np.array_equal(first.outputs["y"], again.outputs["y"])
    assert first.outputs["y"].mean() == pytest.approx(mean, abs=0.04)
    assert set(first.draws) == {item.key for item in space.inputs}


def antithetic(n, rng):
    half = rng.normal(size=n // 2)
    return np.maximum(np.concatenate([half, -half]), 0)


def regressed(n, rng):
    x, y = rng.normal(size=(2, n))
    return np.polyval(np.polyfit(x, y, 2), x)


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        (lambda z: (z - z.mean(0)).sum(1), NORMALS),
        (lambda z: z.sum(1).cumsum(), NORMALS),
        (lambda z: z.sum(1) + np.random.normal(), NORMALS),
        (lambda n, rng: rng.random(n) < rng.random(), None),
        (lambda n, rng: (x := rng.random(2 * n)).reshape(n, 2).sum(1) / x.mean(), None),
        (lambda n: np.random.binomial(100, np.random.dirichlet([2, 3, 5])[0], n), None),
        (lambda n, seed: (g := np.random.default_rng(seed)).vonmises(0, 1) + g.random(n), None),
        (lambda n, rng: rng.multinomial(1, [0.9, 0.1])[0] + rng.random(n), None),
        (lambda z: z.sum(1) * stats.dirichlet.rvs([1, 1])[0, 0], NORMALS),
        (lambda n: np.random.choice(np.random.lognormal(0, 0.5, 200), n), None),
        (lambda n, rng: rng.normal(size=4)[1] + rng.random(n), None),
        (lambda n, rng: rng.permutation(10)[3] + rng.random(n), None),
        (antithetic, None),
        (regressed, None),
    ],
)
def test_paths_that_depend_on_one_another_are_refused(model, inputs):
    with pytest.raises(AdvisorError, match="depend on one another"):
        surveyed(model, inputs)


def in_batches(n, rng):
    kept = np.empty(0)
    while len(kept) < n:
        batch = rng.normal(size=1000)
        kept = np.append(kept, batch[abs(batch) < 10])
    return kept[:n] + rng.random(n)


@pytest.mark.parametrize(
    "model",
    [
        in_batches,
        lambda n, rng: stats.multivariate_normal([0, 1]).rvs(n)[:, 0] + rng.random(n),
        lambda n, rng: rng.dirichlet([2, 3], n)[:, 0] + rng.random(n),
        lambda n, rng: np.random.default_rng(1).dirichlet([2, 3])[0] + rng.random(n),
        lambda n, rng: rng.choice(np.random.default_rng(1).random(200), n),
        lambda n, rng: 0 * rng.vonmises(0, 1) + rng.random(n),
        lambda n, rng: rng.random(2 * n)[:n] < 0.002,
    ],
)
def test_independent_paths_are_not_refused(model):
    source, space = surveyed(model)
    assert space.repeatable
    assert np.ptp(source.evaluate(space, Request(3, 100, 4000)).outputs["y"]) > 0


def test_the_customers_of_one_queue_are_refused():
    def queue(n):
        service, gap = np.random.exponential(1, 2 * n).reshape(2, n)
        waits = np.zeros(n)
        for i in range(1, n):
            waits[i] = max(0, waits[i - 1] + 0.8 * service[i] - gap[i])
        return waits

    source, space = surveyed(queue)
    with pytest.raises(AdvisorError, match="depend on one another: neighbouring"):
        source.evaluate(space, Request(3, 100, 500))


def test_a_field_that_is_left_out_is_named():
    assert surveyed(lambda n, rng: {"a": rng.random(n), "c": 3})[1].notes[0].endswith("left out: c.")


def test_a_fixed_setting_stays_fixed_and_fixed_noise_does_not():
    def model(a):
        return {
            "setting": np.random.default_rng(1).random() + 0 * a,
            "noise": np.random.default_rng(2).random(len(a)),
        }

    source, space = surveyed(model, {"a": stats.norm()})
    first, second = (source.evaluate(space, Request(3, start, 10)).outputs for start in (100, 110))
    assert {*first["setting"], *second["setting"]} == {np.random.default_rng(1).random()}
    assert len({*first["noise"], *second["noise"]}) == 20


def test_randomness_that_escapes_is_not_taken_for_dependence():
    _, space = surveyed(lambda z: z.sum(1) + np.random.PCG64().random_raw(len(z)) / 2**64, NORMALS)
    assert not space.repeatable and "escapes capture" in space.warnings[0]


@pytest.mark.parametrize("budget", [2, 5, 12, 25])
def test_a_small_budget_is_kept(budget):
    assert surveyed(by_step, budget=budget)[1].outputs == ("y",)


def test_a_model_that_cannot_be_told_its_size_is_refused():
    with pytest.raises(AdvisorError, match="parameter named n"):
        surveyed(lambda: np.zeros(5))
