"""Looks for dependence between neighbouring replications, where the survey could not rule it out."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from advisor.space.arrays import Floats
from advisor.space.source import Request

_LEVEL = 1e-9  # every output of every request is tested
_MOST_TESTED = 8192


def serial_output(outputs: Mapping[str, Floats], request: Request) -> str | None:
    """An output whose neighbouring values are too alike to be independent, if there is one."""
    if request.uniforms is not None:  # a plan's own uniforms come in patterns
        return None
    return next((name for name, column in outputs.items() if _is_streaky(column[:_MOST_TESTED])), None)


def _is_streaky(column: Floats) -> bool:
    """The runs test of Wald and Wolfowitz (1940), which is exact for any law."""
    values = column[~np.isnan(column)]
    if not values.size:
        return False
    median = np.median(values)
    high = min(values > median, values >= median, key=lambda marks: abs(marks.mean() - 0.5))
    size, highs = len(high), int(high.sum())
    streaks = int(high[0]) + int((high[1:] > high[:-1]).sum())
    if streaks >= highs * (size - highs + 1) / size:
        return False
    return bool(stats.hypergeom.cdf(streaks, size, size - highs + 1, highs) < _LEVEL)
