"""Chooses the activities that conditioning integrates out."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from advisor.networks.schedule import Schedule
from advisor.space.arrays import Floats, Ints

_UNLIMITED = 2**30  # scipy's capacities are 32-bit integers
_GRADES = 10_000  # weights are rounded to this many


def heaviest_cutset(schedule: Schedule, weights: Floats) -> Ints:
    """The heaviest set of activities of which no path holds two. Those of weight 0 are left out.

    Its weight is that of the least flow along paths that covers every activity's weight (Dilworth's
    theorem). Start with a path for each unit of weight, and join as many as possible end to end: that is a
    maximum flow from activities' finishes to later starts, and the set lies on its minimum cut.
    """
    if not weights.any():
        return np.array([], dtype=int)
    size = schedule.size
    units = np.ceil(weights * min(_GRADES / weights.max(), _UNLIMITED / 2 / weights.sum()))
    starts, finishes, source, sink = np.arange(size), np.arange(size, 2 * size), 2 * size, 2 * size + 1
    pairs = np.array(sorted({(link.before, link.after) for link in schedule.arrows}), dtype=int).reshape(
        -1, 2
    )
    tails = np.concatenate([np.full(size, source), starts, starts, finishes[pairs[:, 0]]])
    heads = np.concatenate([finishes, np.full(size, sink), finishes, starts[pairs[:, 1]]])
    limits = np.concatenate([units, units, np.full(size + len(pairs), _UNLIMITED)]).astype(np.int32)
    arcs = (tails.astype(np.int32), heads.astype(np.int32))
    capacities = sparse.csr_array((limits, arcs), shape=(sink + 1, sink + 1))
    spare = capacities - csgraph.maximum_flow(capacities, source, sink).flow > 0
    reached = np.zeros(sink + 1, dtype=bool)
    reached[csgraph.breadth_first_order(spare, source, return_predecessors=False)] = True
    return np.flatnonzero(reached[finishes] & ~reached[starts] & (weights > 0))
