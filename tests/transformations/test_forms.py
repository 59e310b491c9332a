import math
from dataclasses import replace

import numpy as np
import pytest

from advisor.errors import AdvisorError
from advisor.estimation import nonlinear
from advisor.transformations.forms import (
    Moments,
    Polynomial,
    Power,
    Ratio,
    beats,
    check_form,
    helps,
    least_correlation,
)

MOMENTS = Moments(theta=0.6, alpha=2.0, crude_variance=1e-4, control_variance=9e-4, covariance=2.4e-4)
NEGATIVE = replace(MOMENTS, covariance=-2.4e-4)


def second_order_bias(form, moments):
    covariance = [
        [moments.crude_variance, moments.covariance],
        [moments.covariance, moments.control_variance],
    ]
    means = np.array([moments.theta, moments.alpha])
    return nonlinear.second_order_bias(lambda point: form(*point), means, np.array(covariance))


@pytest.mark.parametrize("form", [Ratio, Power])
@pytest.mark.parametrize("moments", [MOMENTS, NEGATIVE, replace(MOMENTS, alpha=-2.0)])
def test_optimal_multipliers_give_the_best_linear_slope(form, moments):
    h, alpha = form.optimal(moments), moments.alpha
    assert (h(0.6, alpha - 1e-6) - h(0.6, alpha + 1e-6)) / 2e-6 == pytest.approx(moments.coefficient)
    check_form(h, 0.6, alpha, (0.01, 0.03))


def test_the_power_stays_a_probability_and_turns_over():
    assert all(0 <= Power(2.0)(s1, s2) <= 1 for s1 in (0, 0.01, 0.99, 1) for s2 in (0.01, 50))
    assert Power.oriented(NEGATIVE)(0.5, 4.0) == pytest.approx(0.5**0.5)
    assert helps(Power.oriented(NEGATIVE), NEGATIVE)
    assert not helps(Power(2.0), NEGATIVE)


def test_the_inequalities_of_the_paper():
    assert least_correlation(Ratio(2.0), MOMENTS) == pytest.approx(0.6 / 4 * 3, rel=1e-5)
    assert least_correlation(Power(2.0), MOMENTS) == pytest.approx(-0.6 * math.log(0.6) / 4 * 3, rel=1e-5)
    assert helps(Ratio(2.0), replace(MOMENTS, covariance=0.46 * 3e-4))
    assert not helps(Ratio(2.0), replace(MOMENTS, covariance=0.44 * 3e-4))


@pytest.mark.parametrize(("best", "wins"), [(0.64, True), (0.66, False)])
def test_the_ratio_beats_a_unit_multiplier_only_below_the_midpoint(best, wins):
    moments = Moments(0.6, 2.0, 1e-3, 1e-3, best * 1e-3)
    assert beats(Ratio(2.0), Polynomial(2.0), moments) == wins


def test_bias_matches_the_closed_forms():
    log = math.log(0.6)
    power = (log + 1) / 2 * 2.4e-4 + 0.3 * (log / 2) ** 2 * 9e-4
    assert second_order_bias(Power(2.0), MOMENTS) == pytest.approx(power, rel=1e-4)
    assert second_order_bias(Ratio(2.0), MOMENTS) == pytest.approx(0.6 * 9e-4 / 4 - 2.4e-4 / 2, rel=1e-4)
    assert second_order_bias(Polynomial(2.0, (1.0, 3.0)), MOMENTS) == pytest.approx(-3 * 9e-4, rel=1e-4)


def test_outside_the_domain():
    assert math.isnan(Ratio(2.0)(1.0, 0.0))
    assert math.isnan(Power(2.0)(1.5, 2.0))
    check_form(Power(2.0), 0.98, 2.0, (0.01, 0.03))
    with pytest.raises(AdvisorError, match="linear control"):
        Ratio(0.0)


@pytest.mark.parametrize(
    ("h", "message"),
    [
        (lambda s1, s2: 0.9 * s1 - (s2 - 2), "P3"),
        (lambda s1, s2: (s1 + 0.6) / 2 - (s2 - 2), "P4"),
        (lambda s1, s2: s1 - math.sin(50 * (s2 - 2)), "P5"),
        (lambda s1, s2: s1 / (s2 - 2), "ZeroDivisionError"),
        (lambda s1: s1, "TypeError"),
        (lambda s1, s2: math.nan, "gives nan"),
    ],
)
def test_a_bad_form_is_refused_with_the_property_it_breaks(h, message):
    with pytest.raises(AdvisorError, match=message):
        check_form(h, 0.6, 2.0, (0.01, 0.03))
