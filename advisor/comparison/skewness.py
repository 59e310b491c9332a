"""Room in a comparison's bounds for long tails, such as those of waiting times."""

import math

import numpy as np

from advisor.comparison.observations import Observations
from advisor.space.arrays import Floats

# A sample that misses the truth is one that missed the long tail, so it understates its own skewness.
_UNDERSTATED = 2.0
_UNSEEN = 1.5 * math.sqrt(6)  # over the runs, that is 1.5 standard errors of an estimate's skewness
_MOST_CRITICAL = 3.0  # the expansion fails far out in the tail, where there is room to spare anyway


def widened(allowances: Floats, errors: Floats, observations: Observations, minimize: bool) -> Floats:
    """A lead with a long upper tail is usually underestimated. The Edgeworth term (Hall 1988) only widens.

    The bound on a lead that is already positive rules no scenario out. So it can also afford the skewness
    that a short sample hides.
    """
    sign, scale = -1 if minimize else 1, np.where(errors > 0, errors, 1.0)
    ahead = sign * (observations.means[:, None] - observations.means) > 0
    seen = np.maximum(sign * observations.third_moments / scale / scale / scale, 0.0)
    skewness = np.minimum(seen + ahead * _UNSEEN / min(observations.counts), 1.0)
    critical = np.minimum(allowances / scale, _MOST_CRITICAL)
    result: Floats = allowances + _UNDERSTATED * errors * skewness * (2 * critical**2 + 1) / 6
    return result
