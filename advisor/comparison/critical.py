"""Critical values for simultaneous comparisons. The same arguments always give the same value."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import optimize, special, stats
from scipy.stats import qmc

from advisor.space.arrays import Floats, Ints

_TAIL_POINTS = 800  # of the Sobol' points fall beyond a quantile
_MOST_CELLS = 2**22  # points × scenarios; beyond it Bonferroni's inequality serves


def dunnett(alpha: float, comparisons: int, dof: float) -> float:
    """The upper α quantile of the largest of several t variables with correlation 1/2 (Dunnett 1955)."""
    return factor_quantile(alpha, (math.sqrt(0.5),) * comparisons, dof)


@lru_cache(maxsize=1024)
def factor_quantile(alpha: float, loadings: tuple[float, ...], dof: float) -> float:
    """The same for correlations λ_i λ_j: the d at which E Π Φ((d·S + λ_j·Z) / √(1 − λ_j²)) = 1 − α.

    Z is standard normal and dof·S² is chi-squared. Both integrals use the trapezoidal rule on a normal scale,
    which converges geometrically.
    """
    nodes = np.linspace(-7.5, 7.5, 151)
    weights = stats.norm.pdf(nodes) / stats.norm.pdf(nodes).sum()
    scales = (
        np.sqrt(stats.chi2.ppf(special.ndtr(nodes), dof) / dof) if dof < math.inf else np.ones_like(nodes)
    )
    distinct, repeats = np.unique(loadings, return_counts=True)

    def excess(d: float) -> float:
        limits = (d * scales[:, None, None] + nodes[:, None] * distinct) / np.sqrt(1 - distinct**2)
        return float(weights @ np.exp(special.log_ndtr(limits) @ repeats) @ weights) - (1 - alpha)

    single, bonferroni = stats.t.isf([alpha, alpha / len(loadings)], dof)
    return float(optimize.brentq(excess, single - 0.5, 1.1 * bonferroni + 0.5, xtol=1e-9))


class JointErrors:
    """The joint normal law of the estimates' errors, integrated on a fixed set of Sobol' points."""

    def __init__(self, covariance: Floats, dof: float, alpha: float) -> None:
        self._covariance = covariance
        self._dof = dof
        self._alpha = alpha
        self._exponent = math.ceil(math.log2(_TAIL_POINTS / alpha))

    def level(self, first: Ints, second: Ints, *, two_sided: bool = False) -> float:
        """The one-sided error rate per difference first − second at which any errs with probability α.

        It lies between Bonferroni's rate and that of a single comparison. Turning it into a t quantile for
        each difference joins the t statistics by a normal copula, which is exact as the degrees of freedom
        grow.
        """
        single = self._alpha / (1 + two_sided)
        bonferroni = single / max(len(first), 1)
        if len(first) <= 1 or 2**self._exponent * len(self._covariance) > _MOST_CELLS:
            return bonferroni
        errors, loadings = self._sample
        spreads = np.linalg.norm(loadings[first] - loadings[second], axis=1)
        largest = np.full(errors.shape[1], -np.inf)
        for i, j, spread in zip(first, second, np.maximum(spreads, 1e-300), strict=True):
            gap = (errors[i] - errors[j]) / spread
            np.maximum(largest, np.abs(gap) if two_sided else gap, out=largest)
        level = np.clip(special.ndtr(-np.quantile(largest, 1 - self._alpha)), bonferroni, single)
        # Few runs of many scenarios overstate the correlations: taken at face value, 10 runs of 50 scenarios
        # cover all pairs three times in four. So the gain over Bonferroni is taken only in part.
        trust = 1 / (1 + 2 * len(np.union1d(first, second)) / self._dof)
        return float(bonferroni * (level / bonferroni) ** trust)

    @cached_property
    def _sample(self) -> tuple[Floats, Floats]:
        # Only differences matter, so the common part is removed and the rest takes the best coordinates.
        centring = np.eye(len(self._covariance)) - 1 / len(self._covariance)
        values, vectors = np.linalg.eigh(centring @ self._covariance @ centring)
        vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
        loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
        return loadings @ _normals(len(values), self._exponent), loadings


@lru_cache(maxsize=2)
def _normals(dimension: int, exponent: int) -> Floats:
    points = qmc.Sobol(dimension, rng=0).random_base2(exponent) + 2.0**-31
    return np.ascontiguousarray(special.ndtri(points).T)
