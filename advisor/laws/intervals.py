"""Splits the uniform behind a discrete law into a few labelled intervals."""

from itertools import pairwise
from typing import Any

import numpy as np

from advisor.laws.law import Law

_MOST = 10
_RARE = 1e-3  # a tail with less probability than this is not split further
_NEGLIGIBLE = 1e-12


def discrete_cuts(law: Law) -> tuple[float, ...]:
    """Cumulative probabilities: after every value if there are few, otherwise near each decile."""
    edges = [0.0]
    while edges[-1] < 1 - _NEGLIGIBLE and len(edges) <= _MOST:
        edges.append(_end_of_step(law, edges[-1] + _NEGLIGIBLE))
    if edges[-1] < 1 - _NEGLIGIBLE:
        deciles = {_end_of_step(law, (step - 0.5 / _MOST) / _MOST) for step in range(1, _MOST)}
        edges = sorted({0.0, 1.0} | deciles)
    return tuple(
        cut
        for before, cut, after in zip(edges, edges[1:], edges[2:], strict=False)
        if _NEGLIGIBLE < cut < 1 - _NEGLIGIBLE and before < 1 - _RARE and after > _RARE
    )


def interval_labels(name: str, law: Law, cuts: tuple[float, ...]) -> tuple[str, ...]:
    labels = []
    for start, end in pairwise((0.0, *cuts, 1.0) if cuts else ()):
        margin = max((end - start) * 1e-9, 1e-15)
        low, high = (_plain(value) for value in law.invert(np.array([start + margin, end - margin])))
        if low == high:
            labels.append(f"{name} = {low}")
        elif start == 0:
            labels.append(f"{name} ≤ {high}")
        else:
            labels.append(f"{name} ≥ {low}" if end == 1 else f"{name} = {low} to {high}")
    return tuple(labels)


def _end_of_step(law: Law, uniform: float) -> float:
    family = law.family
    assert family.cdf is not None
    return float(family.cdf(family.quantile(np.float64(uniform), *law.shapes), *law.shapes))


def _plain(value: Any) -> str:
    return str(value) if isinstance(value, np.integer) else f"{value:g}"
