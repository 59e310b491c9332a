"""Sorts a table's runs into scenarios, and lines up those that were run alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.comparison.scenarios import MOST_SCENARIOS
from advisor.errors import AdvisorError
from advisor.finished.frame import extremes, frame_of
from advisor.finished.runs import Runs, find_runs
from advisor.finished.scenarios import named_as_scenarios
from advisor.readers.table import Table, listed
from advisor.space.arrays import Floats, Ints

_NAMES_SHOWN = 20


@dataclass(frozen=True, eq=False)
class Grouping:
    """Run i of the table is in scenario `scenarios[i]`, at place `places[i]` among its runs."""

    runs: Runs
    by: tuple[str, ...]
    names: tuple[str, ...]
    scenarios: Ints
    places: Ints
    paired_by: str | None  # the column whose values the places stand for

    def side_by_side(self, values: Floats) -> Floats:
        """Places × scenarios, with NaN where there was no run."""
        matrix = np.full((self.places.max() + 1, len(self.names)), np.nan)
        matrix[self.places, self.scenarios] = values
        return matrix

    def shared(self, name: str) -> Floats | None:
        """A column's value at each place, if every scenario had the same. Then it depends on none."""
        low, high = extremes(self.runs.frame.columns[name], self.places)
        return low if self.paired_by and np.allclose(low, high, rtol=1e-9, atol=0) else None

    def unpaired(self) -> "Grouping":
        return replace(self, places=_places(self.scenarios), paired_by=None)


def group_runs(table: Table, results: Sequence[str], by: str | Sequence[str] | None) -> Grouping:
    """`results` are the columns that the user named. Without `by`, the scenario columns are looked for."""
    frame = frame_of(table, results)
    columns = _by_columns(table, by) if by else _found_columns(table, find_runs(frame, results))
    if results[0] in columns:
        raise AdvisorError(
            f"{results[0]!r} cannot both tell the scenarios apart and be compared. Change --by."
        )
    for name in columns:
        _require_filled(table, name)
    runs = find_runs(frame, results, columns)
    scenarios = runs.frame.groups(columns)
    _require_scenarios(np.bincount(scenarios), columns)
    firsts = np.searchsorted(table.rows, runs.frame.rows[np.unique(scenarios, return_index=True)[1]])
    names = tuple(_name(table, columns, first) for first in firsts)
    if not by:
        note = f"The scenarios were told apart by {', '.join(columns)} (--by changes that)."
        runs = replace(runs, notes=(*runs.notes, note))
    for name in (*runs.keeping.seeds, *runs.keeping.numbers):
        places = runs.frame.groups([name])
        if _pairs(places, scenarios):
            return Grouping(runs, columns, names, scenarios, places, name)
    return Grouping(runs, columns, names, scenarios, _places(scenarios), None)


def _by_columns(table: Table, by: str | Sequence[str]) -> tuple[str, ...]:
    given = [by] if isinstance(by, str) else by
    if not isinstance(given, Sequence) or not all(isinstance(name, str) for name in given):
        raise AdvisorError(f'by is {by!r}. Give the name of a column, or a list such as ["servers", "rate"].')
    names = [name for text in given for name in ([text] if table.has(text) else text.split(","))]
    return tuple(dict.fromkeys(table.column(name).name for name in names))


def _found_columns(table: Table, runs: Runs) -> tuple[str, ...]:
    """Named ones first, and none that tells no more scenarios apart."""
    named, kept = named_as_scenarios(runs.frame), list[str]()
    for name in sorted(runs.scenarios, key=lambda name: name not in named):
        kept += [name] * bool(runs.frame.groups([*kept, name]).max() > runs.frame.groups(kept).max())
    if not kept:
        raise AdvisorError(
            f"No column of {table.source} plainly marks scenarios. Name one with by (--by COLUMN). The "
            f"columns are: {listed(table.names, _NAMES_SHOWN)}."
        )
    return tuple(kept)


def _require_filled(table: Table, name: str) -> None:
    cells = table.column(name).text
    if "" in cells:
        raise AdvisorError(
            f"In {table.source}, row {table.rows[cells.index('')]}, column {name!r}: the cell is empty, so "
            "the run belongs to no scenario. Fill it in, or remove the row."
        )


def _require_scenarios(counts: Ints, columns: Sequence[str]) -> None:
    names = ", ".join(columns)
    if len(counts) < 2:
        raise AdvisorError(
            f"Every run has the same {names}, so there is only one scenario. Change --by, or use analyze."
        )
    if counts.max() < 2 or len(counts) > MOST_SCENARIOS:
        raise AdvisorError(
            f"{names} splits {counts.sum():,} runs into {len(counts):,} scenarios. There may be up to "
            f"{MOST_SCENARIOS:,}, and each needs two runs or more. Give --by the columns of settings."
        )


def _name(table: Table, columns: Sequence[str], position: int) -> str:
    cells = {name: table.column(name).text[position] for name in columns}
    return ", ".join(f"{name}={cell}" if len(cells) > 1 else cell for name, cell in cells.items())


def _pairs(places: Ints, scenarios: Ints) -> bool:
    """Whether no scenario has a number twice, and a fair part of the smallest one's runs have partners."""
    count = int(places.max()) + 1
    is_once = len(np.unique(scenarios * count + places)) == len(places)
    return bool(is_once and len(places) - count >= max(2, np.bincount(scenarios).min() / 20))


def _places(scenarios: Ints) -> Ints:
    counts, places = np.bincount(scenarios), np.empty_like(scenarios)
    places[np.argsort(scenarios, kind="stable")] = np.arange(len(places)) - np.repeat(
        counts.cumsum() - counts, counts
    )
    return places
