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
    """The allowances of a contest, with room for skewness.

    The bound on a lead that is already positive rules no scenario out. So it can also afford the skewness
    that a short sample hides.
    """
    sign = -1 if minimize else 1
    ahead = sign * (observations.means[:, None] - observations.means) > 0
    seen = np.maximum(sign * skewness_of(observations, errors), 0.0)
    return upper_margins(allowances, errors, seen + ahead * _UNSEEN / min(observations.counts))


def skewness_of(observations: Observations, errors: Floats) -> Floats:
    """Of estimate i minus estimate j, whose standard errors are given."""
    scale = np.where(errors > 0, errors, np.inf)
    skewness: Floats = observations.third_moments / scale / scale / scale
    return skewness


def upper_margins(margins: Floats, errors: Floats, skewness: Floats) -> Floats:
    """A mean with a long upper tail is usually underestimated. The Edgeworth term (Hall 1988) only widens."""
    critical = np.minimum(margins / np.where(errors > 0, errors, 1.0), _MOST_CRITICAL)
    wider: Floats = margins + _UNDERSTATED * errors * np.clip(skewness, 0.0, 1.0) * (2 * critical**2 + 1) / 6
    return wider
