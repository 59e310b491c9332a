import pickle

import numpy as np
import pytest
from scipy import stats

from advisor.errors import AdvisorError
from advisor.laws.declared import declared_law

CONTINUOUS = [
    stats.uniform(1, 3),
    stats.norm(2, 3),
    stats.expon(scale=2),
    stats.triang(0.3, 1, 5),
    stats.lognorm(0.5, scale=3),
    stats.weibull_min(1.5, scale=2),
    stats.rayleigh(),
    stats.laplace(1, 2),
    stats.logistic(),
    stats.gumbel_r(),
    stats.lomax(6),
    stats.pareto(7),
    stats.powerlaw(2),
    stats.gamma(2, scale=3),
    stats.gamma(0.1),
    stats.erlang(3),
    stats.beta(1.8, 4.2, 3, 10),
    stats.beta(0.5, 0.5),
    stats.t(7),
    stats.truncnorm(-1, 3),
    stats.trapezoid(0.2, 0.7),
    stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]), density=False),
]
DISCRETE = [
    stats.bernoulli(0.3),
    stats.randint(-2, 5),
    stats.geom(0.2),
    stats.poisson(25),
    stats.poisson(0.1, loc=2),
    stats.poisson(1e5),
    stats.binom(40, 0.3),
    stats.nbinom(0.5, 0.05),
    stats.zipf(6),
    stats.hypergeom(30, 12, 6),
    stats.rv_discrete(values=([1, 5, 9], [0.05, 0.15, 0.8])),
]
GRID = (np.arange(20_000)[:, None] + 0.4321) / 20_000
TAILS = np.array([[1e-12], [1e-7], [1 - 1e-7], [1 - 1e-10]])


@pytest.mark.parametrize("original", CONTINUOUS)
def test_a_continuous_law_has_scipys_quantiles_into_the_far_tails(original):
    uniforms = np.vstack([GRID, TAILS])
    values = declared_law("a", original).invert(uniforms)
    np.testing.assert_allclose(values, original.ppf(uniforms[:, 0]), rtol=2e-7, atol=1e-8)


@pytest.mark.parametrize("original", DISCRETE)
def test_a_discrete_law_has_scipys_quantiles_as_integers(original):
    uniforms = np.vstack([GRID[::40], TAILS])
    values = declared_law("a", original).invert(uniforms)
    assert values.dtype.kind == "i"
    np.testing.assert_array_equal(values, original.ppf(uniforms[:, 0]))


@pytest.mark.parametrize("original", CONTINUOUS + DISCRETE)
def test_centring_uses_the_exact_moments_and_survives_pickling(original):
    law = pickle.loads(pickle.dumps(declared_law("a", original)))
    values = law.invert(GRID)
    assert law.mean == pytest.approx(original.mean())
    np.testing.assert_allclose(
        law.centre(GRID, values)[:, 0], (values - original.mean()) / original.std(), atol=1e-9
    )


@pytest.mark.parametrize("original", [stats.cauchy(), stats.pareto(2.5), stats.lognorm(2), stats.invgamma(3)])
def test_a_heavy_tail_is_centred_by_its_uniform(original):
    law = declared_law("a", original)
    np.testing.assert_allclose(law.centre(GRID, law.invert(GRID)), (GRID - 0.5) * 12**0.5)


@pytest.mark.parametrize("original", [stats.gamma(2.5), stats.beta(2, 3), stats.poisson(4)])
def test_a_value_does_not_depend_on_the_rest_of_the_call(original):
    alone = declared_law("a", original).invert(GRID[777:778])
    assert alone[0] == declared_law("a", original).invert(GRID)[777]


def test_array_parameters_broadcast_into_the_shape():
    original = stats.gamma([[1.0], [4.0]], scale=[1, 2, 3])
    law = declared_law("a", (original, (5, 2, 3)))
    uniforms = np.random.default_rng(1).random((7, 30))
    assert (law.shape, law.size, law.mean) == ((5, 2, 3), 30, None)
    np.testing.assert_allclose(law.invert(uniforms), original.ppf(uniforms.reshape(7, 5, 2, 3)), rtol=1e-6)
    assert law.centre(uniforms, law.invert(uniforms)).shape == (7, 30)


@pytest.mark.parametrize(
    "variable", [stats.Normal(), stats.Normal(mu=1, sigma=2), stats.Uniform(a=1, b=3), 2 * stats.Normal() + 1]
)
def test_scipys_newer_objects(variable):
    law = declared_law("a", variable)
    np.testing.assert_allclose(law.invert(GRID), variable.icdf(GRID[:, 0]), atol=1e-7)
    assert law.mean == pytest.approx(variable.mean())


@pytest.mark.parametrize("covariance", [[[2, 1], [1, 3]], [[1, 1], [1, 1]]])
def test_a_multivariate_normal_has_its_covariance_and_independent_centred_draws(covariance):
    law = declared_law("z", stats.multivariate_normal([1, 2], covariance, allow_singular=True))
    uniforms = np.random.default_rng(2).random((40_000, 2))
    values = law.invert(uniforms)
    np.testing.assert_allclose(values.mean(axis=0), [1, 2], atol=0.04)
    np.testing.assert_allclose(np.cov(values.T), covariance, atol=0.09)
    np.testing.assert_allclose(np.cov(law.centre(uniforms, values).T), np.eye(2), atol=0.03)


def test_few_values_each_get_an_interval():
    law = declared_law("a", stats.rv_discrete(values=([1, 2.5, 3], [0.0001, 0.1999, 0.8])))
    assert law.cuts == pytest.approx((0.0001, 0.2))
    assert law.labels == ("a = 1", "a = 2.5", "a = 3")


@pytest.mark.parametrize("original", DISCRETE)
def test_cuts_are_few_and_fall_where_the_value_changes(original):
    law = declared_law("a", original)
    cuts = np.array(law.cuts)[:, None]
    assert 2 <= len(law.labels) == len(cuts) + 1 <= 10
    assert (law.invert(cuts - 1e-13) < law.invert(cuts + 1e-13)).all()


def test_descriptions_are_in_plain_words():
    assert declared_law("a", stats.expon(scale=2)).description == "exponential(mean 2)"
    assert declared_law("a", stats.triang(0.25, 2, 4)).description == "triangular(2 to 6, mode 3)"


@pytest.mark.parametrize(
    "spec",
    [3.0, stats.gamma, stats.norm(0, -1), stats.norm(np.nan), stats.dirichlet([1, 2]), (stats.norm(), 0),
     (stats.norm(), 2.5), (stats.norm([1, 2]), 3), stats.Normal(mu=0, sigma=-1)],
)  # fmt: skip
def test_a_bad_declaration_names_the_input(spec):
    with pytest.raises(AdvisorError, match="input 'speed'"):
        declared_law("speed", spec)
