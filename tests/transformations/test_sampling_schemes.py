"""Exact structural checks on the ways to fill coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from advisor.transformations.dependence import Antithetic, Block, Dependence, LatinHypercube, Sobol
from advisor.transformations.strata import Allocation, Strata

FIVE = np.arange(5)
TURN = stats.ortho_group.rvs(5, random_state=0)
SCHEMES = [
    Dependence(FIVE),
    Antithetic(FIVE),
    LatinHypercube(FIVE, 8),
    Sobol(FIVE, 8),
    Sobol(FIVE, 4, randomisations=2),
    Sobol(FIVE, 8, rotation=TURN),
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_each_replication_has_independent_uniform_coordinates(scheme):
    rows = np.array([scheme.uniforms(Block(seed, 0, 0, 8))[5] for seed in range(1500)])
    assert rows.min() > 0
    assert rows.max() < 1
    assert min(stats.kstest(column, "uniform").pvalue for column in rows.T) > 1e-3
    assert np.abs(np.corrcoef(rows.T) - np.eye(5)).max() < 0.1


def test_pairs_mirror_each_other():
    uniforms = Antithetic(FIVE).uniforms(Block(0, 0, 0, 10))
    assert_allclose(uniforms[::2] + uniforms[1::2], 1)


@pytest.mark.parametrize("scheme", [LatinHypercube(FIVE, 16), Sobol(FIVE, 16)], ids=["LHS", "Sobol"])
def test_each_unit_has_one_point_in_each_slice(scheme):
    slices = (scheme.uniforms(Block(0, 3, 32, 64)) * 16).astype(int).reshape(4, 16, 5)
    assert_array_equal(np.sort(slices, axis=1), np.broadcast_to(np.arange(16)[:, None], slices.shape))


def test_randomisations_grow_into_nets_however_blocks_fall():
    scheme, whole = Sobol(FIVE, 16, randomisations=3), Block(7, 0, 0, 3 * 256)
    parts = [replace(whole, position=start, count=min(100, 768 - start)) for start in range(0, 768, 100)]
    uniforms, units = scheme.uniforms(whole), scheme.units(whole)
    assert_array_equal(np.concatenate([scheme.uniforms(part) for part in parts]), uniforms)
    for unit in range(3):
        own = uniforms[units == unit]
        assert np.histogram2d(own[:, 0], own[:, 1], 16, [(0, 1), (0, 1)])[0].max() == 1
        assert stats.qmc.discrepancy(own) < 2 * stats.qmc.discrepancy(stats.qmc.Sobol(5, seed=0).random(256))


def test_an_allocation_is_in_proportion_wherever_it_stops():
    strata = Strata("a", "a", (0.05, 0.2), (0.05, 0.15, 0.8), ("1", "2", "3"))
    placed = Allocation(strata, strata.probabilities).place(np.full(5000, 0.5), Block(0, 0, 0, 5000))
    numbers = np.searchsorted(strata.cuts, placed)
    assert_array_equal(np.bincount(numbers[:6]), [2, 2, 2])
    for count in (200, 1000, 5000):
        assert_allclose(np.bincount(numbers[:count]), np.array(strata.probabilities) * count, atol=1)
