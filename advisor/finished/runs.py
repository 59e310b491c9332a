"""From a table's rows to its runs, one row each, with what every column is for."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.finished.bookkeeping import Bookkeeping, bare, find_bookkeeping
from advisor.finished.frame import Frame
from advisor.finished.scenarios import find_scenario_columns, named_as_scenarios
from advisor.space.arrays import Ints

_STEP = re.compile(r"(?:time)?step|tick")
_CLOCK = re.compile(r"(?:sim(?:ulation)?)?(?:time|clock)|t|period|minute|hour|day|week|month|year")


@dataclass(frozen=True)
class Runs:
    frame: Frame
    keeping: Bookkeeping
    scenarios: tuple[str, ...] = ()  # the columns that mark them, besides those that the user named
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def results(self) -> list[str]:
        """The columns of numbers that the runs gave. A count of steps is the least likely to be wanted."""
        others = (*self.keeping.names, *self.scenarios, *self.frame.words)
        return sorted((name for name in self.frame.columns if name not in others), key=_is_step)


def find_runs(frame: Frame, results: Collection[str], by: Sequence[str] = ()) -> Runs:
    """The user named some columns as `results`, and perhaps some to group the runs `by`."""
    spared = (*results, *by)
    runs = Runs(frame, find_bookkeeping(frame, spared))
    runs = _joined_parts(_last_steps(runs, by), by)
    scenarios = find_scenario_columns(runs.frame, runs.keeping, spared)
    runs = _averaged_entities(replace(runs, scenarios=tuple(scenarios)), by)
    order = runs.frame.groups([*by, *scenarios, *runs.keeping.numbers, *runs.keeping.indexes[:1]])
    if (np.diff(order) < 0).any() and order.max() + 1 == len(order):
        runs = replace(runs, frame=runs.frame.take(np.argsort(order)))
    return runs


def _is_step(name: str) -> bool:
    return bool(_STEP.fullmatch(bare(name)))


def _last_steps(runs: Runs, by: Sequence[str]) -> Runs:
    frame = runs.frame
    for name in _clocks(frame, by):
        numbers = [other for other in runs.keeping.numbers if other != name]
        if not (numbers or _is_step(name)):  # days may well be the runs themselves
            continue
        ends = _ends(frame, name, frame.groups([*numbers, *by, *named_as_scenarios(frame)]))
        if ends is None or len(ends) == len(frame):
            continue
        if len(ends) == 1:
            raise AdvisorError(
                f"The rows are the steps of a single run (see the column {name!r}), and steps depend on one "
                "another. Make several runs, and give a table that has them all."
            )
        warning = (
            f"There is a row for each {name}, and the rows of one run are not independent. So of "
            f"{len(frame):,} rows, only the last of each of the {len(ends):,} runs was used. For an average "
            "over time, record that average."
        )
        keeping = replace(runs.keeping, numbers=tuple(numbers))
        return replace(runs, frame=frame.take(np.sort(ends)), keeping=keeping, warnings=(warning,))
    return runs


def _clocks(frame: Frame, by: Sequence[str]) -> Iterator[str]:
    for name in frame.columns:
        if name not in (*by, *frame.words) and (_is_step(name) or _CLOCK.fullmatch(bare(name))):
            yield name


def _ends(frame: Frame, clock: str, runs: Ints) -> Ints | None:
    """The last row of each run, if the column rises through every run from the same start."""
    times = frame.columns[clock]
    is_certain = _is_step(clock) and runs.any() and frame.groups([clock]).max() > 0
    order = np.lexsort((times, runs))
    repeats = ((np.diff(runs[order]) == 0) & (np.diff(times[order]) == 0)).any()
    if repeats or not is_certain:  # then only the file's order can show where a run ends
        order, is_certain = np.argsort(runs, kind="stable"), False
    last = np.append((np.diff(runs[order]) != 0) | ~(np.diff(times[order]) > 0), True)
    starts = times[order][np.roll(last, 1)]
    return order[last] if is_certain or (np.ptp(starts) == 0 and 2 * len(starts) <= len(frame)) else None


def _joined_parts(runs: Runs, by: Sequence[str]) -> Runs:
    """OMNeT++ gives a run a row for each module, and each fills its own columns."""
    frame, groups = runs.frame, runs.frame.groups([*runs.keeping.numbers, *by])
    if not 0 < groups.max() < len(frame) - 1:
        return runs
    has_gaps = any(np.isnan(frame.columns[name]).any() for name in runs.results)
    if not (has_gaps and all(frame.is_fixed(name, groups) for name in runs.results)):
        return runs
    note = f"Each run was spread over several rows, so {len(frame):,} were joined into {groups.max() + 1:,}."
    return replace(runs, frame=frame.averaged(groups), notes=(*runs.notes, note))


def _averaged_entities(runs: Runs, by: Sequence[str]) -> Runs:
    """Neighbouring rows with one run number are taken for that run's customers, orders or the like."""
    frame, numbers = runs.frame, runs.keeping.numbers
    groups = frame.groups([*by, *runs.scenarios, *numbers])
    count = groups.max() + 1
    if not numbers or count == len(frame):
        return runs
    if np.count_nonzero(np.diff(groups)) >= count or not frame.groups(numbers).any():
        warning = (
            f"Several rows have the same {numbers[0]}, and each was taken as a run of its own. If they "
            "belong to one run, or to different scenarios, the intervals do not hold."
        )
        return replace(runs, warnings=(*runs.warnings, warning))
    warning = (
        f"Several rows have the same {numbers[0]}, and the rows of one run are not independent. So the "
        f"{len(frame):,} rows were first averaged within each of the {count:,} runs, and what is estimated "
        "is about those averages."
    )
    return replace(runs, frame=frame.averaged(groups), warnings=(*runs.warnings, warning))
