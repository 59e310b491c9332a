import numpy as np
import pytest

from advisor.estimation.ridge import Layout, cross_fit, fit, layout_of
from advisor.transformations.basis import Column


def plain(width):
    return Layout(np.zeros(width, int), np.arange(width))


def problem(rows, width, noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    controls = rng.normal(size=(rows, width))
    return controls, 5 + 2 * controls[:, :1] + noise * rng.normal(size=(rows, 1))


def test_a_fold_is_fitted_without_its_own_rows():
    controls, responses = problem(100, 30)
    folds = np.arange(100) % 11 - 1
    before = cross_fit(controls, responses, folds, plain(30))
    responses[folds == 3] *= -1e6
    controls[folds == 3] += 1e6
    after = cross_fit(controls, responses, folds, plain(30))
    assert np.array_equal(before.by_fold[3], after.by_fold[3])
    assert np.array_equal(before.intercepts[3], after.intercepts[3])
    assert not np.allclose(before.by_fold[4], after.by_fold[4])


def test_a_fold_gets_the_fit_of_all_other_rows_with_their_weights():
    controls, responses = problem(60, 5)
    folds, weights = np.arange(60) % 4 - 1, 1.0 + np.arange(60) % 3
    crossed = cross_fit(controls, responses, folds, plain(5), weights)
    others = folds != 2
    coefficients, intercepts = fit(controls[others], responses[others], plain(5), weights[others])
    assert crossed.by_fold.shape == (3, 5, 1)
    assert crossed.by_fold[2] == pytest.approx(coefficients)
    assert crossed.intercepts[2] == pytest.approx(intercepts)


def test_rows_of_no_weight_are_ignored():
    controls, responses = problem(60, 3)
    responses[40:] = 1e3
    weighted, _ = fit(controls, responses, plain(3), 7.0 * (np.arange(60) < 40))
    assert weighted == pytest.approx(fit(controls[:40], responses[:40], plain(3))[0])


@pytest.mark.parametrize("width", [1, 10, 60])
def test_useless_controls_cost_almost_nothing(width):
    rng = np.random.default_rng(1)
    fits = [fit(rng.normal(size=(100, width)), rng.normal(size=(100, 10)), plain(width)) for _ in range(20)]
    coefficients = np.hstack([found for found, _ in fits])
    assert (coefficients**2).sum(axis=0).mean() < 0.03  # the variance that they add
    assert (coefficients == 0).all(axis=0).mean() > 0.6


@pytest.mark.parametrize("noise", [0.0, 1e-3])
def test_a_nearly_perfect_control_is_not_shrunk(noise):
    coefficients, intercepts = fit(*problem(80, 120, noise), plain(120))
    assert coefficients[:, 0] == pytest.approx([2] + [0] * 119, abs=1e-3)
    assert intercepts == pytest.approx([5], abs=1e-3)


def test_the_variance_is_inflated_only_as_far_as_coefficients_are_fitted():
    controls, _ = problem(100, 20)
    noise = np.random.default_rng(1).normal(size=100)
    responses = np.column_stack([np.zeros(100), controls.sum(axis=1) + 0.1 * noise])
    inflation = cross_fit(controls, responses, np.arange(100) % 5, plain(20)).inflation
    assert inflation == pytest.approx([1, 1 + 0.5 * 20 / 80], abs=0.005)


def test_units_do_not_matter():
    controls, responses = problem(80, 6)
    units = 10.0 ** np.array([-12, -3, 0, 2, 7, 12])
    coefficients, _ = fit(controls, responses, plain(6))
    rescaled, _ = fit((controls + 100) * units, responses * 1e-9, plain(6))
    assert rescaled * units[:, None] * 1e9 == pytest.approx(coefficients, rel=1e-6)


def test_constant_and_repeated_columns():
    controls, responses = problem(50, 1, noise=0.0)
    controls = np.hstack([controls, controls, np.full((50, 1), 0.1), np.zeros((50, 1))])
    coefficients, intercepts = fit(controls, np.hstack([responses, np.full((50, 1), 0.3)]), plain(4))
    assert coefficients[:2, 0].sum() == pytest.approx(2)
    assert not coefficients[2:].any()
    assert not coefficients[:, 1].any()
    assert intercepts == pytest.approx([5, 0.3])


@pytest.mark.parametrize("width", [0, 4])
def test_two_rows_give_only_an_intercept(width):
    responses = np.array([[1.0], [3.0]])
    crossed = cross_fit(np.eye(2, width), responses, np.arange(2), plain(width))
    assert not crossed.by_fold.any()
    assert crossed.intercepts.tolist() == [[3.0], [1.0]]


def test_controls_of_no_input_are_each_their_own_group():
    columns = [Column(name, key, (), 0, False) for name, key in zip("abcd", ["", "", "x", "x"], strict=True)]
    assert layout_of(columns).groups.tolist() == [0, 1, 2, 2]
