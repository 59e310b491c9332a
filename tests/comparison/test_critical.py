import numpy as np
import pytest
from scipy import stats

from advisor.comparison.critical import JointErrors, dunnett, factor_quantile


@pytest.mark.parametrize(
    ("comparisons", "dof", "value"),
    [(4, 145, 2.179273), (4, 45, 2.222407), (2, 27, 1.997420), (9, 290, 2.429031)],
)
def test_dunnett_values(comparisons, dof, value):
    assert dunnett(0.05, comparisons, dof) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("dof", [1, 3, 1000])
def test_one_comparison_is_students_t(dof):
    assert dunnett(0.01, 1, dof) == pytest.approx(stats.t.isf(0.01, dof), rel=1e-5)


def test_joint_errors_agree_with_quadrature():
    variances = np.array([1.0, 0.2, 3.0, 9.0, 1.0])
    exact = factor_quantile(0.05, tuple(np.sqrt(1 / (1 + variances[1:]))), np.inf)
    level = JointErrors(np.diag(variances), np.inf, 0.05).level(np.arange(1, 5), np.zeros(4, dtype=int))
    assert stats.norm.isf(level) == pytest.approx(exact, abs=0.02)


def test_all_pairs_agree_with_the_studentised_range():
    level = JointErrors(np.eye(6) + 5, np.inf, 0.05).level(*np.triu_indices(6, 1), two_sided=True)
    assert stats.norm.isf(level) == pytest.approx(
        stats.studentized_range.isf(0.05, 6, np.inf) / 2**0.5, abs=0.02
    )
