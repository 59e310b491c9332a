import re

import numpy as np
import pytest
from scipy import stats

from advisor.laws.catalogue import GENERATOR_METHODS, LEGACY_METHODS, numpy_call
from advisor.laws.scipy_laws import scipy_law

ARGUMENTS = {
    "beta": (2, 3),
    "binomial": (20, 0.3),
    "chisquare": (3,),
    "exponential": (2,),
    "f": (5, 20),
    "gamma": (2.5, 3),
    "geometric": (0.3,),
    "gumbel": (1, 2),
    "hypergeometric": (10, 7, 5),
    "integers": (2, 9),
    "laplace": (1, 2),
    "logistic": (1, 2),
    "lognormal": (1, 0.4),
    "logseries": (0.6,),
    "negative_binomial": (3, 0.4),
    "noncentral_chisquare": (3, 2),
    "noncentral_f": (5, 20, 2),
    "normal": (1, 2),
    "pareto": (8,),
    "poisson": (6,),
    "power": (3,),
    "randint": (7,),
    "random_integers": (6,),
    "rayleigh": (2,),
    "standard_gamma": (0.7,),
    "standard_t": (9,),
    "triangular": (1, 2, 6),
    "uniform": (2, 5),
    "vonmises": (2, 1.5),
    "wald": (2, 3),
    "weibull": (1.7,),
    "zipf": (1.5,),
}
CALLS = [(name, False) for name in sorted(GENERATOR_METHODS)]
CALLS += [(name, True) for name in sorted(LEGACY_METHODS - {"rand", "randn", "ranf", "sample"})]


def original(name, legacy):
    return getattr(np.random.RandomState(1) if legacy else np.random.default_rng(1), name)


def draw(name, *args, legacy=False, **kwargs):
    call = numpy_call(name, args, kwargs, legacy=legacy)
    return call.finish(call.law.invert(np.random.default_rng(2).random(call.shape)))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:ks_2samp")
@pytest.mark.parametrize(("name", "legacy"), CALLS)
def test_each_method_has_numpys_law_moments_and_types(name, legacy):
    args = ARGUMENTS.get(name, ())
    theirs, ours = original(name, legacy)(*args, size=20_000), draw(name, *args, size=20_000, legacy=legacy)
    assert ours.dtype == theirs.dtype
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-4
    assert type(draw(name, *args, legacy=legacy)) is type(original(name, legacy)(*args))
    law = numpy_call(name, args, {}, legacy=legacy).law
    if np.isfinite(law.sd):
        assert abs(theirs.mean() - law.mean) < 4.5 * law.sd / 20_000**0.5
        assert theirs.std() == pytest.approx(law.sd, rel=0.07)


@pytest.mark.parametrize("name", sorted(GENERATOR_METHODS & ARGUMENTS.keys()))
def test_array_parameters_give_the_same_values_as_scalars(name):
    first, *rest = ARGUMENTS[name]
    together = draw(name, [first, first], *rest, size=(3, 2))
    np.testing.assert_allclose(together, draw(name, first, *rest, size=(3, 2)))


def test_sizes_types_and_buffers_are_kept():
    assert draw("normal", size=1).shape == (1,)
    assert draw("poisson", [[1], [2]], size=(0, 2, 3)).shape == (0, 2, 3)
    assert draw("randn", 2, 3, legacy=True).shape == (2, 3)
    assert type(draw("rand", legacy=True)) is float
    assert draw("random", 3, dtype=np.float32).dtype == np.float32
    assert set(draw("integers", 1, 3, 100, np.uint8, endpoint=True)) == {1, 2, 3}
    buffer = np.zeros(4)
    assert draw("standard_exponential", out=buffer) is buffer
    assert buffer.all()


@pytest.mark.parametrize(
    ("name", "args", "value"),
    [
        ("poisson", (0,), 0),
        ("binomial", (5, 1.0), 5),
        ("binomial", (5, 0.0), 0),
        ("binomial", (0, 0.5), 0),
        ("normal", (3, 0), 3),
        ("gamma", (0,), 0),
        ("geometric", (1,), 1),
        ("negative_binomial", (2, 1), 0),
    ],
)
@pytest.mark.parametrize("size", [3, 600])
def test_a_law_with_one_value_is_centred_to_zero(name, args, value, size):
    values = draw(name, *args, size=size)
    assert (values == value).all()
    assert np.isfinite(numpy_call(name, args, {}).law.centre(0.5, values)).all()
    assert not numpy_call(name, args, {}).law.centre(0.5, values).any()


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("normal", (0, -1)),
        ("poisson", (-1,)),
        ("integers", (3, 3)),
        ("beta", (1,)),
        ("normal", ([1, 2], 1, 3)),
        ("random", (-1,)),
    ],
)
def test_bad_arguments_raise_numpys_own_error(name, args):
    with pytest.raises((TypeError, ValueError)) as theirs:
        original(name, False)(*args)
    with pytest.raises(theirs.type, match=re.escape(str(theirs.value))):
        numpy_call(name, args, {})


def test_a_range_too_wide_for_one_uniform_is_left_to_numpy():
    assert numpy_call("integers", (2**63,), {}) is None


@pytest.mark.parametrize(
    "frozen", [stats.skewnorm(3, 1, 2), stats.vonmises(2, loc=2), stats.gamma(a=2, scale=3)]
)
def test_a_scipy_law_agrees_with_its_sampler(frozen):
    ours = scipy_law(frozen.dist, frozen.args, frozen.kwds).invert(np.random.default_rng(3).random(5000))
    assert stats.ks_2samp(ours, frozen.rvs(5000, random_state=4)).pvalue > 1e-4
