"""Fits a Gaussian mixture to weighted points: the cross-entropy step (Kurtz and Song 2013).

Clusters start from each point's most extreme coordinate, so that no way for the event to happen is lost to a
random start. How many to keep is judged on points that the fit has not seen.
"""

from collections.abc import Iterator

import numpy as np

from advisor.space.arrays import Floats, Ints
from advisor.transformations.proposal import Mixture

_MOST_COMPONENTS = 128
_MOST_SCOUTS = 20
_STEPS = 2  # of expectation and maximisation
_EVEN_SHARE = 0.1  # spread evenly over the components, since a small one's mass is poorly known
_FEWEST_MEMBERS = 4  # a component's heaviest points count alike, so that no one point places it
_STANDS_OUT = 3.5  # standard errors
_EXPLAINED = 0.8  # a point that goes this far along a component's shift belongs to its way
_SETTLED = 0.2  # of the average share; a smaller component draws too few points to correct itself
_STRAY_VARIANCE = 2.0


def fit_mixture(points: Floats, weights: Floats, cover: Floats, narrowing: float) -> tuple[Mixture, float]:
    """A mixture close to the law of the weighted points, and the mean of f/q under that law.

    That mean, times the event's probability, is the second moment of the importance-sampling estimator.
    `cover` is what the defensive part adds to q/f at each point. A variance below 1 is followed only by the
    fraction `narrowing`, for a proposal that is too narrow gives heavy-tailed ratios.
    """
    unseen = np.arange(len(points)) % 3 == 2
    tamed = _truncated(weights)
    losses, starts = [], []
    for labels in _clusterings(points, tamed):
        mixture = _refined(points[~unseen], tamed[~unseen], labels[~unseen], narrowing)
        density = cover[unseen] + np.exp(np.clip(mixture.log_terms(points[unseen]), -100, 300)).sum(axis=1)
        losses.append(float(np.average(1 / density, weights=weights[unseen])))
        starts.append(labels)
    # A component too many costs a little time and one too few costs coverage, so near ties go to the larger.
    best = next(i for i, loss in enumerate(losses) if loss <= 1.1 * min(losses))
    return _refined(points, tamed, starts[best], narrowing), losses[best]


def with_scouts(mixture: Mixture, points: Floats, share: float) -> Mixture:
    """Gives `share` to components around the points that lie in no settled component's direction.

    A way to the event that only the wide laws have found is seen far from its likeliest point, where the
    weights are too small for the fit to notice. So scouts ignore the weights.
    """
    settled = mixture.means[mixture.shares >= _SETTLED / len(mixture.shares)]
    explained = (points @ settled.T >= _EXPLAINED * (settled**2).sum(axis=1)).any(axis=1)
    strays = points[~explained]
    if not len(strays):
        return mixture
    labels = _extremes(strays)
    members = labels[:, None] == np.argsort(-np.bincount(labels), kind="stable")[:_MOST_SCOUTS]
    sizes = members.sum(axis=0)
    means = members.T @ strays / sizes[:, None]
    # Most of a stray's coordinates are noise from a wide law: damp those that do not stand out.
    means *= np.maximum(1 - _STRAY_VARIANCE / sizes[:, None] / np.maximum(means**2, 1e-12), 0.0)
    # A way that matters begins about as far out as the known ones.
    radius = 1.05 * mixture.shares @ np.linalg.norm(mixture.means, axis=1)
    means *= radius / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), radius)
    shares = share * np.sqrt(sizes) / np.sqrt(sizes).sum()
    scouts = Mixture(shares, means, np.full_like(means, 1.1), np.zeros_like(means), np.ones(len(means)))
    return mixture.joined(scouts, 1 - share)


def _truncated(weights: Floats) -> Floats:
    """Caps the √n largest weights, so that a few points cannot decide the fit (Koblents and Míguez 2015)."""
    cap = np.sort(weights)[-int(np.sqrt(len(weights)))]
    tamed: Floats = np.clip(weights / cap, 1e-12, 1.0)
    return tamed


def _extremes(points: Floats) -> Ints:
    """Labels 0, 1, ... by each point's most extreme coordinate and its sign."""
    extreme = np.abs(points).argmax(axis=1)
    return np.unique(2 * extreme + (points[np.arange(len(points)), extreme] > 0), return_inverse=True)[1]


def _clusterings(points: Floats, weights: Floats) -> Iterator[Ints]:
    """Labels for ever fewer clusters, merged by Ward's criterion, down to one."""
    labels = _extremes(points)
    members = np.eye(labels.max() + 1)[labels] * weights[:, None]
    masses = members.sum(axis=0)
    centres = members.T @ points / masses[:, None]
    squares = (centres**2).sum(axis=1)
    costs = (squares[:, None] + squares - 2 * centres @ centres.T) / (1 / masses[:, None] + 1 / masses)
    np.fill_diagonal(costs, np.inf)
    owner = np.arange(len(masses))
    wanted = min(len(masses), _MOST_COMPONENTS)
    for count in range(len(masses), 1, -1):
        if count == wanted:
            yield owner[labels]
            wanted = max(1, count // 2)
        kept, gone = np.unravel_index(costs.argmin(), costs.shape)
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=masses[[kept, gone]])
        masses[kept] += masses[gone]
        owner[owner == gone] = kept
        merged = ((centres - centres[kept]) ** 2).sum(axis=1) / (1 / masses + 1 / masses[kept])
        costs[kept] = costs[:, kept] = np.where(np.isinf(costs[kept]), np.inf, merged)
        costs[gone] = costs[:, gone] = np.inf
    yield owner[labels]


def _refined(points: Floats, weights: Floats, labels: Ints, narrowing: float) -> Mixture:
    """Weighted expectation and maximisation, from the given clusters."""
    members = (labels[:, None] == np.unique(labels)).astype(float)
    for _ in range(_STEPS if members.shape[1] > 1 else 0):
        terms = _components(points, members * weights[:, None], narrowing=0.0).log_terms(points)
        terms -= terms.max(axis=1, keepdims=True)
        members = np.exp(np.maximum(terms, -60.0, out=terms), out=terms)
        members /= members.sum(axis=1, keepdims=True)
    return _components(points, members * weights[:, None], narrowing)


def _components(points: Floats, members: Floats, narrowing: float) -> Mixture:
    """Each component's moments, from its column of weights, with the noise of few points shrunk away."""
    masses = members.sum(axis=0)
    members = members / masses
    for k in np.flatnonzero(members.max(axis=0) > 1 / _FEWEST_MEMBERS):
        capped = np.minimum(members[:, k], np.sort(members[:, k])[-_FEWEST_MEMBERS] + 1e-9)
        members[:, k] = capped / capped.sum()
    sizes = 1 / np.einsum("ij,ij->j", members, members)[:, None]
    masses /= masses.sum()
    raw = members.T @ points
    variances = _steadied(members.T @ points**2 - raw**2, sizes)
    means = _shrunk(raw, np.maximum(variances, 0.5) / sizes)
    variances = _widened(np.exp(_shrunk(np.log(variances), 3 / sizes)), narrowing)

    # The event's boundary is roughly at right angles to the shift, so the points are thinnest along it.
    normals = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-12)
    along = np.einsum("ij,ij->j", members, (points @ normals.T - (means * normals).sum(axis=1)) ** 2)
    wanted = _widened(_steadied(along[:, None], sizes), narrowing)[:, 0]
    directions = normals * np.sqrt(variances)
    lengths = np.linalg.norm(directions, axis=1)
    shifted = lengths > 0.1
    lengths = np.where(shifted, lengths, np.inf)
    stretches = np.where(shifted, np.sqrt(wanted) / lengths, 1.0)
    even = np.sqrt(masses) / np.sqrt(masses).sum()
    shares = (1 - _EVEN_SHARE) * masses + _EVEN_SHARE * (even + 1 / len(masses)) / 2
    return Mixture(shares, means, np.sqrt(variances), directions / lengths[:, None], stretches)


def _steadied(variances: Floats, sizes: Floats) -> Floats:
    """Sample variances, pooled with four imaginary points of variance 1."""
    return (sizes * np.maximum(variances, 0.0) + 4) / (sizes + 3)


def _widened(variances: Floats, narrowing: float) -> Floats:
    return np.maximum(variances, 1 - narrowing * (1 - variances))


def _shrunk(values: Floats, noise: Floats) -> Floats:
    """James and Stein's shrinkage of each row to its common level, sparing the entries that stand out.

    Unshrunk, d estimates from n points would multiply the estimator's variance by about exp(d/n).
    """
    ordinary = (values - np.median(values, axis=1, keepdims=True)) ** 2 <= _STANDS_OUT**2 * noise
    count = np.maximum(ordinary.sum(axis=1, keepdims=True), 1)
    level = (values * ordinary).sum(axis=1, keepdims=True) / count
    scatter = ((values - level) ** 2 / noise * ordinary).sum(axis=1, keepdims=True)
    kept = np.clip(1 - np.maximum(count - 3, 0) / np.maximum(scatter, 1e-12), 0, 1)
    return np.where(ordinary, level + kept * (values - level), values)
