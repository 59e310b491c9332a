"""Every captured law has the distribution, shape and type of the original."""

import random

import numpy as np
import pytest
from scipy import stats

from advisor.capture import hooks
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request

SAMPLE = 1500
LEVEL = 1e-5

STDLIB = [
    "random()", "uniform(2, 5)", "uniform(5, b=2)", "expovariate(0.5)", "expovariate(lambd=2)", "gauss(1, 2)",
    "normalvariate(mu=1, sigma=2)", "lognormvariate(0.2, 0.4)", "gammavariate(0.7, 2)", "betavariate(2, 3)",
    "weibullvariate(2, 1.5)", "paretovariate(6)",
    "triangular(1, 9, 2)", "triangular(9, 1, 2)", "triangular()",
    "randint(3, 40)", "randrange(7)", "randrange(2, 30, 3)", "choice([1, 5, 9])", "choice(range(100))",
    "choices([1, 2, 7], [1, 2, 5])[0]", "choices([1, 2, 7], cum_weights=[1, 3, 8], k=3)[2]",
    "sample(range(9), 4)[3]", "vonmisesvariate(1, 2)",
]  # fmt: skip
NUMPY = {
    "beta": "2, 3", "binomial": "12, 0.3", "chisquare": "3",
    "exponential": "2.0", "f": "5, 30", "gamma": "2, 3",
    "geometric": "0.3", "gumbel": "1, 2", "hypergeometric": "9, 7, 5", "laplace": "1, 2", "logistic": "1, 2",
    "lognormal": "0.2, 0.4", "logseries": "0.6",
    "negative_binomial": "3, 0.4", "noncentral_chisquare": "3, 2",
    "noncentral_f": "5, 30, 2", "normal": "1, 2", "pareto": "6", "poisson": "3.5", "power": "2", "random": "",
    "rayleigh": "2", "standard_cauchy": "", "standard_exponential": "", "standard_gamma": "2",
    "standard_normal": "", "standard_t": "6", "triangular": "1, 2, 9", "uniform": "2, 5",
    "wald": "2, 3", "weibull": "1.5", "zipf": "7",
}  # fmt: skip
SINGLES = [
    *(f"random.{call}" for call in STDLIB),
    *(f"rng.{name}({NUMPY[name]})" for name in ("beta", "binomial", "exponential", "gamma", "geometric")),
    *(f"np.random.{name}({NUMPY[name]})" for name in ("lognormal", "normal", "poisson", "uniform")),
    "np.random.triangular(1, 2, 9)",
    "rng.poisson(300)", "rng.binomial(500, 0.4)",
    "rng.binomial(8, 0.97)", "rng.normal(scale=2, loc=1, size=None)",
    "rng.integers(3, 40)", "rng.integers(5, endpoint=True)",
    "rng.choice(6)", "rng.choice([1, 5], p=[0.2, 0.8])",
    "rng.permutation(5)[0]", "rng.choice(9, 3, replace=False)[2]", "np.random.randint(7)", "np.random.rand()",
    "np.random.randn()", "np.random.ranf()", "np.random.choice([0.5, 2.5])",
    "np.random.choice(3, p=[0.2, 0.3, 0.5])", "FROZEN.rvs()", "stats.poisson.rvs(3, loc=2)",
    "stats.norm.rvs(1, 2, random_state=rng)", "LISTED.rvs()",
]  # fmt: skip
ARRAYS = [
    *(f"{owner}.{name}({given and given + ', '}size={SAMPLE})" for name, given in NUMPY.items()
      for owner in ("rng", "np.random")),
    f"rng.integers(2, 9, {SAMPLE})", f"np.random.randint(2, 9, {SAMPLE})", f"np.random.randn({SAMPLE})",
    f"rng.choice([1, 2, 7], {SAMPLE}, p=[0.1, 0.3, 0.6])", f"FROZEN.rvs({SAMPLE})",
    f"stats.truncnorm.rvs(-1, 2, size={SAMPLE})", f"stats.binom(9, 0.3).rvs(size={SAMPLE})",
    f"rng.multivariate_normal([0, 1], [[1, 0.8], [0.8, 1]], {SAMPLE}).sum(1)",
]  # fmt: skip
NAMES = {
    "random": random, "np": np, "stats": stats, "FROZEN": stats.gamma(2, scale=3),
    "LISTED": stats.rv_discrete(values=([1, 4, 6], [0.2, 0.5, 0.3])),
}  # fmt: skip


def captured(expression, repeats):
    """What the model receives under capture, and the record of its draws."""
    draw, received = eval(f"lambda rng: {expression}", dict(NAMES)), []

    def model(rng):
        received[:] = [draw(rng) for _ in range(times[0])]
        return 0.0

    times = [1]
    source = open_source(Experiment(model))
    space = source.survey(1, 2, lambda: False).space
    times[0] = repeats
    (draws,) = source.evaluate(space, Request(1, 2, 1, Detail.DRAWS)).draws.values()
    return received, draws


def native(expression, repeats):
    random.seed(2)
    np.random.seed(2)
    draw, rng = eval(f"lambda rng: {expression}", dict(NAMES)), np.random.default_rng(2)
    return [draw(rng) for _ in range(repeats)]


@pytest.mark.filterwarnings("ignore:ks_2samp")
@pytest.mark.parametrize("expression", SINGLES + ARRAYS)
def test_a_law_is_unchanged_and_its_draws_are_centred(expression):
    repeats = SAMPLE if expression in SINGLES else 1
    ours, draws = captured(expression, repeats)
    theirs = native(expression, repeats)
    assert type(ours[0]) is type(theirs[0])
    assert np.asarray(ours).dtype == np.asarray(theirs).dtype
    assert stats.ks_2samp(np.ravel(ours), np.ravel(theirs), method="asymp").pvalue > LEVEL
    assert draws.counts.sum() == len(draws.uniforms) == len(draws.centred) >= SAMPLE
    assert abs(draws.centred.mean()) < 4.5 / SAMPLE**0.5
    assert 0.6 < draws.centred.std() < 1.6


def test_every_numpy_method_that_is_captured_is_tested():
    tested = " ".join(SINGLES + ARRAYS)
    elsewhere = {"shuffle", "random_sample", "random_integers", "binomialvariate"}
    assert [
        item.name for item in hooks.METHODS if f".{item.name}(" not in tested and item.name not in elsewhere
    ] == []


@pytest.mark.parametrize(
    "expression",
    [
        "rng.normal(size=1)", "rng.normal([1, 2, 3], 2)", "rng.normal(np.array([1.0]))", "rng.random((2, 3))",
        "rng.exponential([[1], [2]], (2, 4))", "rng.random(3, dtype=np.float32)", "np.random.rand(2, 3)",
        "rng.integers(0, 5, 3, dtype=np.int8)", "np.random.poisson([1, 2])", "rng.choice(['a', 'b'])",
        "rng.choice(['a', 'b'], (2, 2))", "np.random.choice([{1}, {2}])", "rng.permutation(np.eye(3))",
        "stats.norm.rvs(size=1)",
        "stats.norm.rvs([[1], [2]], [1, 2, 3])", "stats.bernoulli.rvs(0.5, size=(1, 2))",
        "random.choices('abc', k=4)", "random.sample('abc', 2)",
        "random.choice('abc')", "rng.normal(np.float32(1))",
        "np.random.random_sample(2)", "rng.normal(size=())",
    ],
)  # fmt: skip
def test_shapes_and_types_are_intact(expression):
    ours, theirs = captured(expression, 3)[0][2], native(expression, 1)[0]
    assert (type(ours), np.shape(ours), np.asarray(ours).dtype) == (
        type(theirs), np.shape(theirs), np.asarray(theirs).dtype
    )  # fmt: skip


@pytest.mark.parametrize("shuffle", ["random.shuffle", "np.random.shuffle", "rng.shuffle"])
def test_a_shuffle_makes_every_order_equally_likely(shuffle):
    orders, _ = captured(f"(items := [0, 1, 2], {shuffle}(items), tuple(items))[2]", 1200)
    counts = [orders.count(order) for order in set(orders)]
    assert len(counts) == 6
    assert stats.chisquare(counts).pvalue > LEVEL


@pytest.mark.parametrize(
    "expression", ["random.gammavariate(2, 1)", "rng.poisson(60)", "rng.binomial(9, 0.4)"]
)
def test_a_draw_rises_with_its_uniform(expression):
    _, draws = captured(expression, 300)
    assert (np.diff(draws.values[np.argsort(draws.uniforms)]) >= 0).all()
