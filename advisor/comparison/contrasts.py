"""Differences between a finished comparison's scenarios."""

import numpy as np

from advisor.comparison.differences import simultaneous_differences
from advisor.comparison.skewness import upper_margins
from advisor.comparison.verdict import Verdict
from advisor.errors import AdvisorError
from advisor.procedure.result import Estimate

_MOST_GAIN = 1e12


def contrasts(verdict: Verdict, baseline: str | None) -> dict[tuple[str, str], Estimate]:
    """First minus second, for all pairs or against a baseline. The intervals hold together."""
    decision, names = verdict.decision, [item.name for item in verdict.decision.placings]
    if baseline is not None and baseline not in names:
        raise AdvisorError(f"There is no scenario named {baseline!r}. They are: {'; '.join(names)}.")
    if not decision.covariance:
        raise AdvisorError(
            "With indifference, losers leave early and the runs stop themselves, so only the intervals "
            "against the best hold. For other differences, compare again with a fixed n."
        )
    own = [item.estimate for item in decision.placings]
    found = simultaneous_differences(
        np.array([item.value for item in own]),
        np.array(decision.covariance),
        decision.freedom[0] if len(decision.freedom) == 1 else np.array(decision.freedom),
        confidence=verdict.confidence,
        baseline=None if baseline is None else names.index(baseline),
    )
    results = {}
    for item in found:
        crude = sum(own[i].variance_ratio * own[i].std_error ** 2 for i in (item.first, item.second))
        ratio = crude / max(item.std_error**2, crude / _MOST_GAIN) if crude else 1.0
        runs = ratio * decision.placings[item.first].runs
        skewness = decision.skewness[item.first][item.second] * np.array([-1, 1])
        margins = np.abs(np.subtract(item.interval, item.value))
        below, above = upper_margins(margins, np.array(item.std_error), skewness).tolist()
        interval = item.value - below, item.value + above
        results[names[item.first], names[item.second]] = Estimate(
            item.value, item.std_error, interval, ratio, runs
        )
    return results
