"""The measurements behind the plots, thinned to what a plot can show."""

from typing import Any

import numpy as np

from advisor.estimation.adjustment import control_columns, control_matrix
from advisor.networks.network import Network
from advisor.networks.source import OUTPUT, NetworkSource
from advisor.procedure.application import Prescription
from advisor.reports.project import Criticality
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Request
from advisor.transformations.plan import Control

_MOST_POINTS = 300
_MOST_SCATTERS = 2
_LEVELS = np.linspace(0.005, 0.995, 199)
_MOST_DURATIONS = 1_000_000  # in memory at once
_MOST_ACTIVITIES = 15


def control_scatters(prescription: Prescription) -> list[dict[str, Any]]:
    """The first estimate's response against the plan's strongest controls, one for each input."""
    rows, first = prescription.earlier.pilot, prescription.statistics[0]
    if len(rows) < 3 or first.output not in rows.columns:
        return []
    values = rows.columns[first.output]
    response = values if first.kind == "quantile" else first.response(values)
    kept = np.isfinite(response)
    if kept.sum() < 3 or not np.ptp(response[kept]):
        return []
    found: dict[str, tuple[float, str, Floats]] = {}
    for group, name, control in _controls(prescription):
        if np.isfinite(control[kept]).all() and np.ptp(control[kept]):
            correlation = float(np.corrcoef(_standard(control[kept]), _standard(response[kept]))[0, 1])
            if abs(correlation) > abs(found.get(group, (0.0,))[0]):
                found[group] = correlation, name, control[kept]
    return [
        {
            "control": name,
            "output": first.output if first.kind == "quantile" else first.label,
            "correlation": round(correlation, 3),
            "x": np.round(_standard(control)[:_MOST_POINTS], 2).tolist(),
            "y": _rounded(response[kept][:_MOST_POINTS]),
        }
        for correlation, name, control in sorted(found.values(), key=lambda x: -abs(x[0]))[:_MOST_SCATTERS]
    ]


def _controls(prescription: Prescription) -> list[tuple[str, str, Floats]]:
    """Each control's input, name and distance from its known mean."""
    plan, rows = prescription.prediction.plan, prescription.earlier.pilot
    columns = control_columns(plan.auxiliary)
    values = control_matrix(plan.auxiliary, rows).T if columns else ()
    found = [(item.input or item.name, item.name, x) for item, x in zip(columns, values, strict=True)]
    others = [offset.control for offset in plan.estimator.offsets if isinstance(offset.control, Control)]
    others += plan.estimator.form.controls if plan.estimator.form else ()
    return found + [(item.column, item.column, item.centred(rows)) for item in others]


def _standard(values: Floats) -> Floats:
    """In standard deviations, without moving the origin."""
    values = values / np.abs(values).max()
    return np.asarray(values / values.std())


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.8g}") for value in values]


def project_record(network: Network, criticality: Criticality, seed: int) -> dict[str, Any]:
    """The completion curve comes from the same plain runs as the criticality."""
    source, space, runs = NetworkSource(network), SampleSpace((), (OUTPUT,)), criticality.runs
    size = max(_MOST_DURATIONS // len(criticality.shares), 1)
    requests = [Request(seed, start, min(size, runs - start)) for start in range(0, runs, size)]
    lengths = np.concatenate([source.evaluate(space, request).outputs[OUTPUT] for request in requests])
    shares = list(criticality.shares.items())
    return {
        "runs": runs,
        "chances": _rounded(_LEVELS),
        "lengths": _rounded(np.quantile(lengths, _LEVELS, method="inverted_cdf")),
        "activities": len(shares),
        "criticality": [
            [f"{name} {criticality.names.get(name, '')}".strip(), share]
            for name, share in shares[:_MOST_ACTIVITIES]
        ],
    }
