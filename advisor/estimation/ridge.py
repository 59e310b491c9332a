"""Selects and shrinks the coefficients of many controls.

This is ridge regression with a penalty for each column. Controls that are alike (of one input, tier, state or
shape) share a factor in their penalties, and the factors maximise the marginal likelihood by MacKay's
(1992) fixed-point rule. When the evidence for the result is weak, every coefficient is zero.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from advisor.space.arrays import Floats, Ints
from advisor.transformations.basis import Column

_ROUNDS = 6  # stopping early is itself a little shrinkage, and more rounds predicted no better
_TIER_DECAY = 0.3  # of the variance that a tier is first expected to explain
_SHARED_DOUBT = 2.0  # imaginary coefficients that hold a shared factor at 1
_OWN_DOUBT = 5.0  # and a single column's
_WEAK_EVIDENCE, _STRONG_EVIDENCE = 1.0, 5.0  # log Bayes factors against no controls
_FLATTERY = 0.5  # per degree of freedom; about what tuning finds in pure noise
_CORRELATION = 0.5  # per degree of freedom per row; on queueing models it measured up to 0.6
_MIN_ROWS = 6
_MIN_WIDTH = 24


@dataclass(frozen=True)
class Layout:
    """Which controls are alike. Each array has a label for each column."""

    tiers: Ints
    groups: Ints  # the input
    kinds: tuple[Ints, ...] = ()  # any further ways to be alike


@dataclass(frozen=True)
class CrossFit:
    """For each fold, a fit that never saw that fold's rows."""

    by_fold: Floats  # folds × controls × responses
    intercepts: Floats  # folds × responses
    # Each fold helps to fit the others, so their residuals are slightly correlated. The variance of their
    # mean is about this many times the usual estimate. One for each response.
    inflation: Floats


def layout_of(columns: Sequence[Column]) -> Layout:
    by_states = _number((column.input, column.states) for column in columns)
    by_shape = _number((column.input, column.shape) for column in columns)
    return Layout(
        np.array([column.tier for column in columns], int),
        _number(column.input or (column.name,) for column in columns),
        (by_states, by_shape),
    )


def fit(
    controls: Floats, responses: Floats, layout: Layout, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Coefficients (controls × responses) and intercepts, from all rows."""
    moments = _Moments.of(np.hstack([controls, responses]), weights)
    return _solve(moments, layout)[:2]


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
    inflation = np.ones(responses.shape[1])
    for fold in range(count):
        others = _Moments.pool([part for label, part in parts.items() if label != fold])
        by_fold[fold], intercepts[fold], load = _solve(others, layout)
        inflation += _CORRELATION * load / count
    return CrossFit(by_fold, intercepts, inflation)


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


def _solve(moments: _Moments, layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Coefficients, intercepts, and each response's degrees of freedom spent per row."""
    width = len(layout.tiers)
    norms = np.sqrt(np.diag(moments.scatter))
    varies = norms > 1e-13 * np.sqrt(moments.mass) * np.abs(moments.mean)
    live = _affordable(np.flatnonzero(varies[:width]), layout, moments.rows)
    coefficients = np.zeros((width, len(norms) - width))
    load = np.zeros(len(norms) - width)
    if len(live) and moments.rows >= _MIN_ROWS:
        gram = moments.scatter[np.ix_(live, live)] / np.outer(norms[live], norms[live])
        for response in np.flatnonzero(varies[width:]):
            units = norms[width + response] / norms[live]
            cross = moments.scatter[live, width + response] / norms[live] / norms[width + response]
            slopes, spent = _shrink(gram, cross, moments.rows - 1, layout, live)
            coefficients[live, response], load[response] = units * slopes, spent / moments.rows
    return coefficients, moments.mean[width:] - moments.mean[:width] @ coefficients, load


def _affordable(columns: Ints, layout: Layout, rows: float) -> Ints:
    """Whole tiers, until there are nearly as many columns as rows. More would cost time and gain nothing."""
    tiers = layout.tiers[columns]
    coarser = np.searchsorted(np.sort(tiers), tiers)
    return columns[coarser < max(_MIN_WIDTH, 0.7 * rows)]


def _shrink(gram: Floats, cross: Floats, freedom: float, layout: Layout, live: Ints) -> tuple[Floats, float]:
    """Standardised coefficients and their degrees of freedom, from correlations."""
    tiers = layout.tiers[live]
    alike = [labels[live] for labels in (layout.tiers, layout.groups, *layout.kinds)]
    prior = _TIER_DECAY**tiers / np.bincount(tiers)[tiers]
    prior *= freedom / prior.sum()  # at first, the controls are expected to explain half the variance
    posterior = _Posterior.of(gram, cross, freedom, prior)
    for _ in range(_ROUNDS - 1):
        prior = np.clip(prior * posterior.revision(alike), 1e-8, 1e10)
        posterior = _Posterior.of(gram, cross, freedom, prior)
    # The penalties were tuned on these rows, so the evidence flatters a fit that uses many columns.
    spent = float(posterior.used.sum())
    evidence = posterior.evidence - _FLATTERY * spent
    trust = min(max((evidence - _WEAK_EVIDENCE) / (_STRONG_EVIDENCE - _WEAK_EVIDENCE), 0.0), 1.0)
    return trust * posterior.slopes, trust * spent


@dataclass(frozen=True)
class _Posterior:
    """One ridge fit. `prior` is the reciprocal of each column's penalty."""

    slopes: Floats
    evidence: float
    used: Floats  # each column's share of the fit's degrees of freedom
    signal: Floats  # its squared slope over its prior variance, which averages `used` if the prior is right

    @classmethod
    def of(cls, gram: Floats, cross: Floats, freedom: float, prior: Floats) -> "_Posterior":
        penalised = gram.copy()
        penalised.flat[:: len(prior) + 1] += 1 / prior
        factor = lapack.dpotrf(penalised.T, lower=True, overwrite_a=True)[0]
        log_det = np.log(factor.diagonal() ** 2 * prior).sum()
        root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        slopes = (root @ cross) @ root
        left = max(1 - float(cross @ slopes), 1e-14)
        used = np.maximum(1 - np.einsum("ij,ij->j", root, root) / prior, 1e-12)
        return cls(
            slopes, -0.5 * (freedom * math.log(left) + log_det), used, slopes**2 / prior * (freedom / left)
        )

    def revision(self, alike: list[Ints]) -> Floats:
        """What to multiply the prior by: factors for all columns, for sets of like ones, and for each."""
        step = np.full(len(self.used), self.signal.sum() / self.used.sum() + 1e-12)
        for labels in alike:
            found, expected = np.bincount(labels, self.signal / step), np.bincount(labels, self.used)
            step *= ((found + _SHARED_DOUBT) / (expected + _SHARED_DOUBT))[labels]
        return np.asarray((self.signal + step * _OWN_DOUBT) / (self.used + _OWN_DOUBT))
