"""Selects and shrinks the coefficients of many controls.

This is ridge regression with a penalty for each column. Controls that are alike (of one input, one tier or
one state) share a factor in their penalties, and the factors maximise the marginal likelihood by MacKay's
(1992) fixed-point rule. When the evidence for the result is weak, every coefficient is zero.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from advisor.space.arrays import Floats, Ints
from advisor.transformations.basis import Column

_ROUNDS = 8
_TIER_DECAY = 0.3
_MIN_ROWS = 6


@dataclass(frozen=True)
class Layout:
    """Which controls are alike. Each array has a label for each column."""

    tiers: Ints
    groups: Ints  # the input
    families: Ints | None = None  # the states that weight it


@dataclass(frozen=True)
class CrossFit:
    """For each fold, a fit that never saw that fold's rows."""

    by_fold: Floats  # folds × controls × responses
    intercepts: Floats  # folds × responses


def layout_of(columns: Sequence[Column]) -> Layout:
    return Layout(
        np.array([column.tier for column in columns], int),
        _number(column.input or (column.name,) for column in columns),
        _number(column.states for column in columns),
    )


def fit(
    controls: Floats, responses: Floats, layout: Layout, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Coefficients (controls × responses) and intercepts, from all rows."""
    moments = _Moments.of(np.hstack([controls, responses]), weights)
    return _solve(moments, layout)


def cross_fit(
    controls: Floats, responses: Floats, folds: Ints, layout: Layout, weights: Floats | None = None
) -> CrossFit:
    """A fit for each fold 0, 1, ... from the rows of the other folds. Rows of fold −1 only train."""
    table = np.hstack([controls, responses])
    count = int(folds.max(initial=-1)) + 1
    parts = {
        fold: _Moments.of(table[folds == fold], None if weights is None else weights[folds == fold])
        for fold in range(-1, count)
    }
    by_fold = np.zeros((count, controls.shape[1], responses.shape[1]))
    intercepts = np.zeros((count, responses.shape[1]))
    for fold in range(count):
        others = _Moments.pool([part for label, part in parts.items() if label != fold])
        by_fold[fold], intercepts[fold] = _solve(others, layout)
    return CrossFit(by_fold, intercepts)


def _number(labels: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)


@dataclass(frozen=True)
class _Moments:
    """All that a fit needs from some rows."""

    mass: float
    squared_mass: float
    mean: Floats
    scatter: Floats  # about the mean

    @classmethod
    def of(cls, table: Floats, weights: Floats | None) -> "_Moments":
        weights = np.ones(len(table)) if weights is None else weights
        mass = float(weights.sum())
        mean = weights @ table / (mass or 1.0)
        spread = (table - mean) * np.sqrt(weights)[:, None]
        return cls(mass, float(weights @ weights), mean, spread.T @ spread)

    @classmethod
    def pool(cls, parts: list["_Moments"]) -> "_Moments":
        between = cls.of(np.array([part.mean for part in parts]), np.array([part.mass for part in parts]))
        scatter = sum((part.scatter for part in parts), between.scatter)
        return cls(between.mass, sum(part.squared_mass for part in parts), between.mean, scatter)

    @property
    def rows(self) -> float:
        """Kish's effective number."""
        return self.mass**2 / self.squared_mass if self.mass else 0.0


def _solve(moments: _Moments, layout: Layout) -> tuple[Floats, Floats]:
    width = len(layout.tiers)
    norms = np.sqrt(np.diag(moments.scatter))
    varies = norms > 1e-13 * np.sqrt(moments.mass) * np.abs(moments.mean)
    live = np.flatnonzero(varies[:width])
    coefficients = np.zeros((width, len(norms) - width))
    if len(live) and moments.rows >= _MIN_ROWS:
        gram = moments.scatter[np.ix_(live, live)] / np.outer(norms[live], norms[live])
        for response in np.flatnonzero(varies[width:]):
            units = norms[width + response] / norms[live]
            cross = moments.scatter[live, width + response] / norms[live] / norms[width + response]
            coefficients[live, response] = units * _shrink(gram, cross, moments.rows - 1, layout, live)
    return coefficients, moments.mean[width:] - moments.mean[:width] @ coefficients


def _shrink(gram: Floats, cross: Floats, freedom: float, layout: Layout, live: Ints) -> Floats:
    """Coefficients from correlations. `prior` is each one's prior variance over its sampling variance."""
    tiers, groups = layout.tiers[live], layout.groups[live]
    families = np.zeros_like(groups) if layout.families is None else layout.families[live]
    factors = [(tiers, 1.0), (groups, 1.0), (groups * (families.max() + 1) + families, 1.0)]
    factors += [(np.arange(len(live)), 2.0)]
    prior = _TIER_DECAY**tiers / np.bincount(tiers)[tiers]
    prior *= freedom / prior.sum()
    for _ in range(_ROUNDS):
        factor = lapack.dpotrf(gram + np.diag(1 / prior), lower=True)[0]
        log_det = 2 * np.log(factor.diagonal()).sum() + np.log(prior).sum()
        root = lapack.dtrtri(factor, lower=True)[0]
        slopes = root.T @ (root @ cross)
        left = max(1 - cross @ slopes, 1e-14)
        evidence = -0.5 * (freedom * np.log(left) + log_det)
        used = np.maximum(1 - np.einsum("ij,ij->j", root, root) / prior, 1e-12)
        signal = slopes**2 / prior * freedom / left
        step = np.full(len(live), signal.sum() / used.sum() + 1e-12)
        for labels, doubt in factors:
            step *= ((np.bincount(labels, signal / step) + doubt) / (np.bincount(labels, used) + doubt))[
                labels
            ]
        prior = np.clip(prior * step, 1e-8, 1e10)
    return slopes * np.clip((evidence - 2) / 3, 0, 1)  # type: ignore[no-any-return]
