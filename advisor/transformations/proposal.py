"""An importance-sampling proposal over independent standard normals (DR), and its likelihood ratio (EA)."""

from dataclasses import dataclass

import numpy as np

from advisor.space.arrays import Floats

AXIAL_SCALE = 3.5  # wide enough that one input alone often reaches a chance of 1e-8
_CELLS = 2**17  # points × components held at once


@dataclass(frozen=True, eq=False)
class Mixture:
    """Gaussian components. Component k turns standard normals ε into μ + σ·(ε + (τ − 1)(u·ε)u).

    So each has its own shift μ and scale σ in every coordinate, and is stretched by τ along the unit vector
    u.
    """

    shares: Floats  # k
    means: Floats  # k × d
    scales: Floats  # k × d
    directions: Floats  # k × d; zero where the stretch is 1
    stretches: Floats  # k

    @classmethod
    def centred(cls, dimension: int, shares: Floats, scales: Floats) -> "Mixture":
        """Unshifted components, each with one scale for all coordinates."""
        zeros = np.zeros((len(shares), dimension))
        return cls(shares, zeros, zeros + scales[:, None], zeros, np.ones(len(shares)))

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """These components, their shares multiplied by `share`, followed by the other's."""
        return Mixture(
            np.concatenate([share * self.shares, other.shares]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.scales, other.scales]),
            np.concatenate([self.directions, other.directions]),
            np.concatenate([self.stretches, other.stretches]),
        )

    def log_terms(self, points: Floats) -> Floats:
        """ln(share · component's density / standard normal density), as points × components."""
        precision = self.scales**-2.0
        axes = self.directions / self.scales
        constant = np.log(self.shares / self.stretches) - np.log(self.scales).sum(axis=1)
        terms: Floats = points @ axes.T
        terms -= (axes * self.means).sum(axis=1)
        terms *= terms
        terms *= (1 - self.stretches**-2.0) / 2
        terms += points @ (self.means * precision).T
        terms += points**2 @ ((1 - precision) / 2).T
        terms += constant - (self.means**2 * precision).sum(axis=1) / 2
        return terms


@dataclass(frozen=True, eq=False)
class Proposal:
    """The defensive mixture q = plain·f + axial·a + Σ share_k·q_k, where f is the standard normal density.

    The law a widens one coordinate, picked at random. All the shares sum to 1. The mean of response × f/q
    under q is the response's mean under f, and f/q never exceeds 1/plain (Hesterberg 1995; Owen and Zhou
    2000).
    """

    mixture: Mixture
    plain: float
    axial: float

    @property
    def dimension(self) -> int:
        return int(self.mixture.means.shape[1])

    @property
    def bound(self) -> float:
        """The largest possible likelihood ratio."""
        return 1 / self.plain

    def points(self, uniforms: Floats, normals: Floats) -> Floats:
        """Draws from q. Each takes one uniform, which picks its component, and one row of standard normals.

        The components come first in (0, 1), in order. Points can lie beyond ±8, where Φ rounds to 1.
        """
        mixture, points = self.mixture, np.array(normals, dtype=float)
        edges = np.cumsum(mixture.shares)
        rows = np.flatnonzero(uniforms < edges[-1])
        picked = np.searchsorted(edges, uniforms[rows], side="right")
        noise, directions = points[rows], mixture.directions[picked]
        along = np.einsum("ij,ij->i", noise, directions) * (mixture.stretches[picked] - 1)
        points[rows] = mixture.means[picked] + mixture.scales[picked] * (noise + along[:, None] * directions)
        rows = np.flatnonzero((uniforms >= edges[-1]) & (uniforms < edges[-1] + self.axial))
        axes = ((uniforms[rows] - edges[-1]) / self.axial * self.dimension).astype(int)
        points[rows, np.minimum(axes, self.dimension - 1)] *= AXIAL_SCALE
        return points

    def ratios(self, points: Floats) -> Floats:
        """The likelihood ratio f/q at each point."""
        step = max(1, _CELLS // max(len(self.mixture.shares), self.dimension))
        density = np.empty(len(points))
        for start in range(0, len(points), step):
            density[start : start + step] = self._relative_density(points[start : start + step])
        return 1 / density

    def _relative_density(self, points: Floats) -> Floats:
        widened = _exp(points**2 * ((1 - AXIAL_SCALE**-2) / 2)).mean(axis=1) / AXIAL_SCALE
        density: Floats = self.plain + self.axial * widened + _exp(self.mixture.log_terms(points)).sum(axis=1)
        return density


def _exp(exponents: Floats) -> Floats:
    # Terms beyond these limits vanish beside `plain`, or give a ratio that is zero for every purpose.
    return np.exp(np.clip(exponents, -100.0, 300.0, out=exponents), out=exponents)
