"""What a project's report has besides the estimates."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from advisor.networks.source import OUTPUT
from advisor.procedure.result import Result
from advisor.reports.layout import paragraph, sections, table
from advisor.reports.numbers import to_precision
from advisor.space.statistic import Statistic, parse_statistic

_MOST_ACTIVITIES = 10


@dataclass(frozen=True)
class Criticality:
    shares: Mapping[str, float]  # of runs on a longest path, by activity, the highest first
    names: Mapping[str, str]  # of the activities that have one beside their id
    runs: int


def project_text(result: Result, criticality: Criticality) -> str:
    return sections(_summary(result), _criticality_text(criticality))


def project_document(criticality: Criticality) -> dict[str, Any]:
    return {"criticality": dict(criticality.shares), "criticality_runs": criticality.runs}


def _summary(result: Result) -> str:
    statistics = [parse_statistic(label, (OUTPUT,)) for label in result]
    rows = [row for statistic in statistics for row in _plain_row(statistic, result)]
    return f"The project's length ({OUTPUT})\n{table(rows, '<>')}" if rows else ""


def _plain_row(statistic: Statistic, result: Result) -> Iterable[tuple[str, str]]:
    value, width = result[statistic.label].value, result[statistic.label].half_width
    if statistic.kind == "mean":
        yield "Mean", to_precision(value, width)
    elif statistic.kind == "quantile":
        percent = f"{100 * statistic.level:g}"
        yield f"P{percent}: {percent}% of runs end by", to_precision(value, width)
    elif statistic.relation == "<=":
        bound = {0.0: "under ", 1.0: "over "}.get(value, "")  # it was never seen to go the other way
        chance = abs(value - 2 * width) if bound else value
        yield (
            f"Chance of ending by {statistic.threshold:g}",
            f"{bound}{to_precision(100 * chance, 100 * width)}%",
        )


def _criticality_text(criticality: Criticality) -> str:
    shares, margin = criticality.shares, 100 / math.sqrt(criticality.runs)
    rows = [
        (f"{share:.0%}", f"{name} {criticality.names.get(name, '')}".strip())
        for name, share in islice(shares.items(), _MOST_ACTIVITIES)
    ]
    more = f"\n  and {len(shares) - len(rows):,} more (--json lists them all)" * (len(shares) > len(rows))
    heading = (
        f"How often each activity is on the longest path (criticality), to within {margin:.0f} in 100, "
        f"from {criticality.runs:,} further runs"
    )
    return f"{paragraph(heading)}\n{table(rows, '><')}{more}"
