"""Results as plain JSON values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from advisor.procedure.outcome import Outcome
from advisor.procedure.result import Result
from advisor.reports.wording import runs_needed
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic

FORMAT = 1
Record = dict[str, Any]  # `to_dict()`, with all else that a report or a saved file needs under "saved"


def with_saved(record: Record, **entries: Any) -> Record:
    return record | {"saved": record["saved"] | entries}


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if is_dataclass(value) and not isinstance(value, type):
        return {item.name: plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | np.generic):
        value = np.asarray(value).item()
        return None if isinstance(value, float) and not math.isfinite(value) else value
    return str(value) if isinstance(value, str) else value


def advice_document(outcome: Outcome) -> dict[str, Any]:
    match = outcome.study.match
    needed = [
        dict(zip(("rel_error", "runs", "crude_runs"), row, strict=True)) for row in runs_needed(outcome)
    ]
    document = space_document(outcome.name, outcome.space, outcome.study.prescription.statistics) | {
        "seed": outcome.seed,
        "goal": outcome.goal,
        "technique": outcome.technique,
        "transformations": outcome.transformations,
        "warnings": outcome.warnings,
        "facts": match.derivation.facts,
        "candidates": match.candidates,
        "pilot": match.pilot,
        "runs_needed": needed,
        "result": None if outcome.result is None else result_document(outcome.result),
    }
    return dict(plain(document))


def space_document(name: str, space: SampleSpace, statistics: Sequence[Statistic]) -> dict[str, Any]:
    shown = ("name", "location", "law", "draws", "initial", "labels", "states")
    document = {
        "format": FORMAT,
        "name": name,
        "inputs": [{key: getattr(item, key) for key in shown} for item in space.inputs],
        "outputs": space.outputs,
        "statistics": [item.label for item in statistics],
        "notes": space.notes,
        "warnings": space.warnings,
    }
    return dict(plain(document))


def result_document(result: Result) -> dict[str, Any]:
    """Without the time taken, so that one seed gives one document."""
    return {
        "replications": result.replications,
        "converged": result.converged,
        "confidence": result.confidence,
        "estimates": {name: plain(item) | {"half_width": item.half_width} for name, item in result.items()},
        "assumptions": result.assumptions,
    }
