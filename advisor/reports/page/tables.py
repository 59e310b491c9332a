"""A record's tables, for every kind of report."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from advisor.reports.document import Record
from advisor.reports.numbers import margin_of, roughly, to_precision

SOURCES = {"PI.E": "You", "PI.M": "The model", "PI.U": "Mathematics", "PI.P": "The pilot"}
_MOST_COEFFICIENTS = 2  # columns of them, in the table of strata
_LONG = 24  # characters in a cell


class Number(str):
    """A cell that we wrote, as against text, which may hold a user's words."""


@dataclass(frozen=True)
class Table:
    title: str
    heading: Sequence[str]
    rows: Sequence[Sequence[str]]

    def is_numeric(self, column: int) -> bool:
        return all(isinstance(row[column], Number) for row in self.rows)

    def is_wordy(self, column: int) -> bool:
        return any(len(row[column]) > _LONG for row in self.rows)


def tables_of(record: Record) -> dict[str, Table]:
    """By key, in the order of a report. None is empty."""
    found = _of_comparison(record) if record["saved"]["kind"] == "comparison" else _of_advice(record)
    facts = sorted(record["facts"], key=lambda fact: list(SOURCES).index(fact["source"]))
    rows = [(f"{SOURCES[fact['source']]} ({fact['source']})", fact_text(fact)) for fact in facts]
    found["facts"] = Table("Facts", ("Source", "Fact"), rows)
    return {key: table for key, table in found.items() if table.rows}


def fact_text(fact: dict[str, Any]) -> str:
    is_guess = not fact["certain"] and fact["source"] != "PI.P"
    remarks = [fact["origin"]] * (fact["origin"] not in ("", "you")) + ["suspected"] * is_guess
    return str(fact["statement"]) + (f" ({'; '.join(remarks)})" if remarks else "")


def estimates_table(result: dict[str, Any]) -> Table:
    rows = [(label, *estimate_numbers(item)) for label, item in result["estimates"].items()]
    title = f"Estimates, with {100 * result['confidence']:g}% confidence intervals"
    return Table(title, ("Estimate", "Value", "Margin", "From", "To"), rows)


def estimate_numbers(estimate: dict[str, Any]) -> list[Number]:
    """The value, the half-width and the interval's ends."""
    width = estimate["half_width"]
    value, low, high = (_precisely(x, width) for x in (estimate["value"], *estimate["interval"]))
    return [value, Number("none" if width is None else margin_of(estimate["value"] or 0.0, width)), low, high]


def achieved_gain(record: Record) -> float | None:
    """Of the first estimate. None if there is no run yet, or no variance to compare."""
    first = next(iter(record["result"]["estimates"].values())) if record["result"] else None
    return first["variance_ratio"] if first and first["std_error"] else None


def _of_advice(record: Record) -> dict[str, Table]:
    pilot, unit, project = record["pilot"], record["saved"]["unit"], record["saved"]["project"]
    needed = [
        (Number(f"{100 * row['rel_error']:g}%"), _count(row["runs"]), _count(row["crude_runs"]))
        for row in record["runs_needed"]
    ]
    inputs = [(x["name"], x["law"], _draws(x["draws"]), x["location"]) for x in record["inputs"]]
    controls = [
        (name, _short(pilot["coefficients"][name]), _precisely(correlation, 0.1))
        for name, correlation in sorted(pilot["correlations"].items(), key=lambda item: -abs(item[1] or 0))
    ]
    critical = [(name, Number(f"{share:.0%}")) for name, share in project["criticality"]] if project else []
    return ({"answer": estimates_table(record["result"])} if record["result"] else {}) | {
        "needed": Table(
            f"Projected {unit} for a given margin on {record['statistics'][0]}",
            ("Margin", "As advised", "Plain"),
            needed,
        ),
        "criticality": Table("Criticality", ("Activity", "On the longest path"), critical),
        "inputs": Table(
            "Random inputs", ("Input", "Distribution", f"Draws per {unit[:-1]}", "Where"), inputs
        ),
        "controls": Table("Controls, each taken alone", ("Control", "b*", "Correlation"), controls),
        "strata": _strata(pilot["strata"], [row[0] for row in controls], record["technique"].split("+")),
        "candidates": _candidates(record),
    }


def _strata(strata: list[dict[str, Any]], controls: Sequence[str], used: Sequence[str]) -> Table:
    allocated = "STRAT" in used
    names = [name for name in controls if strata and name in strata[0]["coefficients"]][:_MOST_COEFFICIENTS]
    rows = [
        (
            item["label"],
            _short(item["probability"]),
            _short(item["sigma"]),
            *[Number(f"{item['share']:.0%}")] * allocated,
            *(_short(item["coefficients"][name]) for name in names),
        )
        for item in strata
    ]
    heading = (
        "Stratum",
        "Chance",
        "Spread σ",
        *["Share of runs"] * allocated,
        *(f"b for {name}" for name in names),
    )
    title = (
        "Strata and allocation"
        if allocated
        else "Strata"
        if "PSTRAT" in used
        else "Strata, examined but not used"
    )
    return Table(title, heading, rows)


def _candidates(record: Record) -> Table:
    if record["result"] is None:
        rows = [(x["technique"], _gain(x["predicted_ratio"]), x["reason"]) for x in record["candidates"]]
        return Table("Candidates", ("Technique", "Predicted gain", "Verdict"), rows)
    heading = ("Technique", "Predicted gain", "Achieved gain", "Verdict")
    return Table("Candidates", heading, list(_with_achieved_gain(record)))


def _with_achieved_gain(record: Record) -> Iterable[tuple[str, ...]]:
    gain, used = achieved_gain(record), record["technique"]
    achieved = Number("" if gain is None else roughly(gain))
    if all(item["technique"] != used for item in record["candidates"]):
        yield used, Number(""), achieved, "the fallback: see the warnings"
    for item in record["candidates"]:
        own = achieved if item["technique"] == used else Number("")
        yield item["technique"], _gain(item["predicted_ratio"]), own, item["reason"]


def _of_comparison(record: Record) -> dict[str, Table]:
    placings = [
        (
            name,
            standing(record, name),
            *estimate_numbers(item)[:2],
            *_ends(record, name),
            _count(item["runs"]),
        )
        for name in ranking(record)
        for item in [record["estimates"][name]]
    ]
    inputs = [(item["name"], Number(f"{item['shared']:.0%}"), _matching(item)) for item in record["inputs"]]
    candidates = [(x["technique"], _gain(x["predicted_ratio"]), x["reason"]) for x in record["candidates"]]
    return {
        "answer": Table(
            "Each scenario's mean, and its gap to the best of the others, with "
            f"{100 * record['confidence']:g}% confidence",
            ("Scenario", "Status", "Mean", "Margin", "Gap from", "Gap to", "Runs"),
            placings,
        ),
        "inputs": Table("Random inputs", ("Input", "Draws in common", "Matched"), inputs),
        "candidates": Table("Candidates", ("Technique", "Measured gain", "Verdict"), candidates),
    }


def ranking(record: Record) -> list[str]:
    """The leader, the other contenders, and then the rest from best to worst."""
    sign, contenders = 1 if "minimize" in record else -1, record["contenders"]
    means = {name: sign * (item["value"] or 0.0) for name, item in record["estimates"].items()}
    return sorted(means, key=lambda name: (name != contenders[0], name not in contenders, means[name]))


def standing(record: Record, name: str) -> str:
    if name == record["best"]:
        return "best"
    if record["tied"] and name in (record["contenders"][0], *record["tied"]):
        return "tied"
    return "may be best" if name in record["contenders"] else "worse"


def _matching(item: dict[str, Any]) -> str:
    if item["lacking"]:
        return f"has no counterpart in {'; '.join(item['lacking'])}"
    return "entity by entity" if item["by_entity"] else "in the order drawn"


def _ends(record: Record, name: str) -> list[Number]:
    low, high = record["intervals"][name]
    width = None if None in (low, high) else (high - low) / 2
    return [Number("0") if end == 0 else _precisely(end, width) for end in (low, high)]


def _precisely(value: float | None, width: float | None) -> Number:
    return Number(to_precision(math.nan if value is None else value, width or 0.0))


def _short(value: float | None) -> Number:
    return Number("none" if value is None else f"{value:.3g}")


def _gain(ratio: float | None) -> Number:
    return Number(roughly(math.inf if ratio is None else ratio))


def _count(count: int) -> Number:
    return Number(f"{count:,}")


def _draws(draws: float) -> Number:
    return _count(round(draws)) if draws >= 10 else Number(f"{draws:.2g}")
