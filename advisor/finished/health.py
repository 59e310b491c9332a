"""Signs that a table's runs are not independent draws of one model: repeats and trends."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from scipy import stats

from advisor.finished.frame import Frame, codes_of
from advisor.space.arrays import Floats, Ints

_FALSE_REPEAT = 1e-4
_FALSE_TREND = 2e-3  # over all the columns that are tested
_MOST_RANKED = 20_000
_MOST_EXAMINED = 50
_LARGEST_DENOMINATOR = 10**7
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def repeats(frame: Frame, results: Sequence[str]) -> Iterator[str]:
    """Whole numbers repeat by chance. So repeats count only in a pattern, or in many digits."""
    columns = [frame.columns[name] for name in results]
    earlier = _earlier_twins(columns, len(frame))
    copies = np.flatnonzero(earlier >= 0)
    if not len(copies):
        return
    distinct = len(frame) - len(copies)
    if distinct == 1:
        suspect = len(columns) > 1 or columns[0][0] % 1 > 0
    else:
        suspect = _in_pattern(earlier, columns) or any(_too_exact(values, earlier) for values in columns)
    if suspect:
        yield (
            f"{len(copies):,} of {len(frame):,} runs are duplicates of others (row {frame.rows[copies[0]]} "
            f"repeats row {frame.rows[earlier[copies[0]]]}), as happens when a seed is fixed or used again. "
            "They add nothing, so the intervals are too narrow. Remove them, or give each run its own seed."
        )


def trends(frame: Frame, names: Sequence[str], number: str | None, tests: int) -> Iterator[str]:
    """Spearman's test against the order of the rows, as one of so many `tests`."""
    found = {name: _trend(frame.columns[name]) for name in names}
    bar = stats.norm.isf(_FALSE_TREND / 2 / max(tests, 1))
    drifting = sorted((name for name in names if abs(found[name]) > bar), key=lambda name: -abs(found[name]))
    if drifting:
        more = f" (and in {len(drifting) - 1} more of the columns)" if len(drifting) > 1 else ""
        order = (
            f"with {number}" if number else "down the table. Unless the rows were sorted, that is no chance"
        )
        yield (
            f"There is a trend in {drifting[0]}{more}: it {'rises' if found[drifting[0]] > 0 else 'falls'} "
            f"{order}. Something may carry over from run to run, or a setting may have changed, and then "
            "the intervals do not hold. Check that every run starts afresh."
        )


def _earlier_twins(columns: Sequence[Floats], size: int) -> Ints:
    """For each row, the nearest one above that is the same, or −1. An empty row is like no other."""
    digest, empty = np.zeros(size, np.uint64), np.ones(size, bool)
    for values in columns:
        digest = (digest ^ (values + 0.0).view(np.uint64)) * _MIXER
        digest ^= digest >> np.uint64(32)
        empty &= np.isnan(values)
    order, earlier = np.argsort(digest, kind="stable"), np.full(size, -1)
    same = np.diff(digest[order]) == 0
    earlier[order[1:][same]] = order[:-1][same]
    earlier[empty] = -1
    return earlier


def _in_pattern(earlier: Ints, columns: Sequence[Floats]) -> bool:
    """Whether far more rows equal the one a fixed distance above than would in a random order."""
    size, copies = len(earlier), np.flatnonzero(earlier >= 0)
    kinds = earlier.copy()
    kinds[kinds < 0] = np.flatnonzero(kinds < 0)
    while (kinds != kinds[kinds]).any():
        kinds = kinds[kinds]
    counts = np.bincount(kinds).astype(float)
    chance = float(counts @ (counts - 1)) / size / (size - 1)
    lags = {int(np.bincount(copies - earlier[copies]).argmax())}
    lags |= {size // parts for parts in range(2, 17) if size % parts == 0}  # equal batches, joined
    if any(_is_sorted(values) for values in columns):
        lags = {lag for lag in lags if lag >= counts.max()}
    return any(
        stats.binom.sf(np.count_nonzero(kinds[lag:] == kinds[:-lag]) - 1, size - lag, chance)
        < _FALSE_REPEAT / size
        for lag in lags
    )


def _is_sorted(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _too_exact(values: Floats, earlier: Ints) -> bool:
    """Whether the repeated rows agree in this column to more digits than chance gives."""
    filled = ~np.isnan(values)
    originals, copied = values[filled & (earlier < 0)], values[filled & (earlier >= 0)]
    if not len(copied) or not np.ptp(originals):
        return False
    counts = np.bincount(codes_of(values[filled]))
    # Values on a lattice tie in other rows too, and some more often than others.
    if len(counts) < 0.9 * len(originals) or len(np.unique(counts)) > 2:
        return False
    copied = np.unique(copied)
    if len(originals) > 3:  # a floor or a cap is reached again and again
        copied = copied[(originals.min() < copied) & (copied < originals.max())]
    spread = float(np.ptp(np.quantile(originals, [0.25, 0.75])))
    if not len(copied) or not spread:
        return False
    grain = np.median([_grain(value) for value in copied[:: len(copied) // _MOST_EXAMINED + 1].tolist()])
    return bool(stats.poisson.sf(len(copied) - 1, len(values) ** 2 * grain / spread) < _FALSE_REPEAT)


def _grain(value: float) -> float:
    """The step between numbers like this one: 0.01 for 2.37, and 1/247 for 3/247."""
    # Any number is within its last bit of some fraction, but seldom of one with a denominator this small.
    largest = int(min(math.sqrt(1e-3 / math.ulp(value)), _LARGEST_DENOMINATOR))
    fraction = Fraction(value).limit_denominator(max(largest, 1))
    if math.isclose(fraction, value, rel_tol=1e-15):
        return 1 / fraction.denominator
    digits, _, exponent = f"{value:.14e}".partition("e")
    return float(10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2])))


def _trend(values: Floats) -> float:
    """In standard errors. A long column is judged by the means of its stretches."""
    values = values[~np.isnan(values)]
    if len(values) < 3 or not np.ptp(values):
        return 0.0
    stretch = len(values) // _MOST_RANKED + 1
    ranks = stats.rankdata(values[: len(values) // stretch * stretch].reshape(-1, stretch).mean(axis=1))
    if not np.ptp(ranks):
        return 0.0
    return float(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] * math.sqrt(len(ranks) - 1))
