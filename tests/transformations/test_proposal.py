import numpy as np
import pytest
from scipy import stats

from advisor.transformations.proposal import AXIAL_SCALE, Mixture, Proposal

MIXTURE = Mixture(
    shares=np.array([0.5, 0.3]),
    means=np.array([[3.0, 1.0], [-2.0, 0.0]]),
    scales=np.array([[0.8, 1.3], [1.0, 2.0]]),
    directions=np.array([[0.6, 0.8], [0.0, 0.0]]),
    stretches=np.array([0.6, 1.0]),
)
PROPOSAL = Proposal(MIXTURE, plain=0.05, axial=0.15)


def draws(count):
    rng = np.random.default_rng(0)
    return PROPOSAL.points(rng.random(count), rng.standard_normal((count, 2)))


def test_ratios_equal_the_quotient_of_the_densities():
    points = draws(200)
    normal = stats.multivariate_normal
    plain = normal([0, 0]).pdf(points)
    density = 0.05 * plain
    for variances in ([AXIAL_SCALE**2, 1], [1, AXIAL_SCALE**2]):
        density += 0.075 * normal([0, 0], np.diag(variances)).pdf(points)
    for k, u in enumerate(MIXTURE.directions):
        root = np.diag(MIXTURE.scales[k]) @ (np.eye(2) + (MIXTURE.stretches[k] - 1) * np.outer(u, u))
        density += MIXTURE.shares[k] * normal(MIXTURE.means[k], root @ root.T).pdf(points)
    assert PROPOSAL.ratios(points) == pytest.approx(plain / density, rel=1e-9)


def test_weighted_draws_have_the_standard_normal_law():
    points = draws(200_000)
    ratios = PROPOSAL.ratios(points)
    exact = [(1.0, 1.0), (points[:, 0] > 3, stats.norm.sf(3)), (points[:, 1] < -5, stats.norm.sf(5))]
    for response, mean in exact:
        assert abs(np.mean(ratios * response) - mean) < 4 * stats.sem(ratios * response)


def test_ratios_stay_bounded_and_finite_far_out():
    ratios = PROPOSAL.ratios(np.vstack([draws(1000), [[60, -60], [0, 0]]]))
    assert ((ratios >= 0) & (ratios <= PROPOSAL.bound)).all()
