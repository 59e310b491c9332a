"""Step 1 for a table: its runs, its outputs and what to estimate."""

from collections.abc import Sequence

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.tally import MOST_FITTED
from advisor.experiments.claims import (
    Claim,
    Mean,
    Strata,
)
from advisor.finished import health, remarks
from advisor.finished.bookkeeping import is_run_number
from advisor.finished.frame import frame_of
from advisor.finished.names import columns_of
from advisor.finished.prospects import find_prospects
from advisor.finished.runs import Runs, find_runs
from advisor.readers.table import Table
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic


def runs_of(table: Table, asked: Sequence[Statistic], claims: Sequence[Claim]) -> Runs:
    named = [item.output for item in asked] + [name for claim in claims for name in columns_of(claim, table)]
    numeric = [column for column in table.columns if column.is_numeric]
    if not (numeric or named):
        raise AdvisorError(
            f"There is no column of numbers in {table.source}. Its columns are: "
            f"{', '.join(table.names[:20])}. If those look wrong, give --delimiter or --header-row."
        )
    # With one column of numbers there is no doubt about what is wanted, unless it numbers the runs.
    named += [numeric[0].name] if len(numeric) == 1 and not is_run_number(numeric[0].name) else []
    runs = find_runs(frame_of(table, {*named, *(column.name for column in numeric if not asked)}), named)
    if len(runs.frame) < 2:
        raise AdvisorError(f"There is only one run in {table.source}. An interval needs at least two.")
    if empty := [name for name in named if np.isnan(runs.frame.columns[name]).all()]:
        raise AdvisorError(f"The column {empty[0]!r} of {table.source} is empty. Name one that has numbers.")
    return runs


def every_mean(runs: Runs, claims: Sequence[Claim]) -> list[Statistic]:
    """The first decides the technique. So one that the known columns help leads, and those come last."""
    frame, known = runs.frame, known_columns(claims)
    names = [name for name in runs.results if frame.varies(name)] or [
        name for name in runs.results or runs.scenarios if not np.isnan(frame.columns[name]).all()
    ]
    names = [name for name in names if name not in frame.words]
    if not names:
        raise AdvisorError(
            f"None of the columns {', '.join(list(frame.columns)[:20])} seems to hold results. Name one with "
            "--estimate."
        )
    some = frame.take(np.arange(0, len(frame), len(frame) // MOST_FITTED + 1)).columns
    controls = {name: some[name] for name in known}
    lead = next((name for name in names if name not in known and find_prospects(some[name], controls)), None)
    return [Statistic(name, name) for name in sorted(names, key=lambda name: (name != lead, name in known))]


def known_columns(claims: Sequence[Claim]) -> set[str]:
    return {claim.output for claim in claims if isinstance(claim, Mean | Strata) and claim.certain}


def space_of(table: Table, runs: Runs, statistics: Sequence[Statistic], asked: bool) -> SampleSpace:
    estimated = list(dict.fromkeys(item.output for item in statistics))
    outputs = tuple(dict.fromkeys([*runs.results, *estimated]))
    notes = (*table.notes, *runs.notes, *(() if asked else remarks.left_out(runs, estimated)))
    # Mixed scenarios would explain any trend.
    doubts = list(remarks.mixing(runs)) or health.trends(
        runs.frame, estimated, runs.keeping.number, len(estimated)
    )
    warnings = (*runs.warnings, *doubts, *health.repeats(runs.frame, outputs))
    return SampleSpace((), outputs, notes=notes, warnings=warnings)
