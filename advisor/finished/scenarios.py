"""Finds the columns that were set by design, and so mark scenarios, among those that fell by chance."""

import math
import re
from collections.abc import Collection

import numpy as np
from scipy.special import gammaln

from advisor.comparison.scenarios import MOST_SCENARIOS
from advisor.finished.bookkeeping import Bookkeeping, bare
from advisor.finished.frame import Frame, codes_of
from advisor.space.arrays import Ints

_SCENARIO = re.compile(
    r"(?:scenario|scen|config|configuration|policy|design|designpoint|experiment|alternative|variant)"
    r"(?:name|label|number|num|no|nr|id|index)?"
)
_BEHAVIORSPACE = ("[run number]", "[step]")  # NetLogo writes the parameters between these two
_BY_CHANCE, _BY_CHANCE_IF_BALANCED = 1e-3, 1e-2  # equal counts are themselves a sign of design
_FEW_LEVELS = 5  # many values with few rows each are more likely luck that scenarios share
_GLIMPSE = 4_096


def named_as_scenarios(frame: Frame) -> list[str]:
    """Those that their name, or their place in a known layout, gives away."""
    names = list(frame.columns)
    places = [place for place, name in enumerate(names) if name.lower() in _BEHAVIORSPACE]
    parameters = names[places[0] + 1 : places[1]] if len(places) == 2 else []
    return [name for name in names if name in parameters or _is_named(name, frame)]


def find_scenario_columns(frame: Frame, keeping: Bookkeeping, spared: Collection[str]) -> list[str]:
    """A random column, such as how many tellers came to work, is none. Nor are the `spared` ones."""
    numbers = keeping.numbers or keeping.seeds
    recurring = [name for name in numbers if frame.groups([name]).max() < len(frame) - 1]
    runs, named = frame.groups(recurring or numbers), named_as_scenarios(frame)
    repeat = 0 < runs.max() < len(frame) - 1
    order = slice(None) if repeat else np.argsort(runs, kind="stable")
    varying = [name for name in frame.columns if name not in keeping.names and frame.varies(name)]

    def is_designed(name: str) -> bool:
        # On common random numbers, luck itself recurs with the run number.
        if not _has_few_values(name, frame) or (repeat and frame.is_fixed(name, runs)):
            return False
        codes = codes_of(frame.columns[name])
        patterned = _is_arranged(codes[order]) or (repeat and _crosses(codes, runs))
        # Where nothing else varies, the pattern is one of duplicates.
        return patterned and not all(frame.is_fixed(other, codes) for other in varying)

    return [name for name in varying if name not in spared and (name in named or is_designed(name))]


def _is_named(name: str, frame: Frame) -> bool:
    # In a risk model each run is a "scenario", and its number says nothing more.
    return bool(_SCENARIO.fullmatch(bare(name))) and len(np.unique(frame.columns[name])) < len(frame)


def _has_few_values(name: str, frame: Frame) -> bool:
    glimpse = frame.columns[name][:: len(frame) // _GLIMPSE + 1]
    return len(np.unique(glimpse)) <= min(len(glimpse) / 2, MOST_SCENARIOS)


def _is_arranged(codes: Ints) -> bool:
    """Whether the values come in one block each, or in a fixed cycle, as luck would hardly have them."""
    counts, changes = np.bincount(codes), np.flatnonzero(np.diff(codes)) + 1
    if counts.min() < 2 or len(counts) > max(_FEW_LEVELS, counts.min() ** 2):
        return False
    if len(changes) >= len(counts):
        period = changes[len(counts) - 1]
        if 2 * period > len(codes) or (codes[period:] != codes[:-period]).any():
            return False
    chance = math.exp(gammaln(len(counts) + 1) + gammaln(counts + 1).sum() - gammaln(len(codes) + 1))
    return chance < (_BY_CHANCE if np.ptp(counts) else _BY_CHANCE_IF_BALANCED)


def _crosses(codes: Ints, runs: Ints) -> bool:
    """Whether the run numbers come once, or all equally often, under each value."""
    pairs = np.unique(codes * (runs.max() + 1) + runs, return_counts=True)[1]
    cells = (codes.max() + 1) * (runs.max() + 1)
    return bool(
        runs.max() and pairs.min() == pairs.max() and len(pairs) >= (1 if pairs[0] > 1 else 0.6) * cells
    )
