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
_WORTH_A_PLOT = 0.3  # the correlation that earns a second control its own
_LEVELS = np.linspace(0.005, 0.995, 199)
_MOST_DURATIONS = 1_000_000  # in memory at once
_MOST_ACTIVITIES = 15


def control_scatters(prescription: Prescription) -> list[dict[str, Any]]:
    """The first estimate's response against the plan's strongest controls, one for each input."""
    rows, first = prescription.earlier.pilot, prescription.statistics[0]
    if len(rows) < 3 or first.output not in rows.columns:
        return []
    values, strata = rows.columns[first.output], prescription.prediction.plan.auxiliary.strata
    response = values if first.kind == "quantile" else first.response(values)
    kept = np.isfinite(response)
    response = response[kept]
    if strata is not None:  # controls have only the rest to explain
        numbers = strata.of(rows)[kept]
        response = response - np.bincount(numbers, response)[numbers] / np.bincount(numbers)[numbers]
    if len(response) < 3 or not np.ptp(response):
        return []
    controls = [(group, name, control[kept]) for group, name, control in _controls(prescription)]
    return [
        {
            "control": name,
            "output": first.output if first.kind == "quantile" else first.label,
            "within_strata": strata is not None,
            "correlation": round(correlation, 3),
            "x": np.round(_standard(control)[:_MOST_POINTS], 2).tolist(),
            "y": _rounded(response[:_MOST_POINTS]),
        }
        for correlation, name, control in _strongest(controls, response)
    ]


def _strongest(controls: list[tuple[str, str, Floats]], response: Floats) -> list[tuple[float, str, Floats]]:
    found: dict[str, tuple[float, str, Floats]] = {}
    for group, name, control in controls:
        if np.isfinite(control).all() and np.ptp(control):
            correlation = float(np.corrcoef(_standard(control), _standard(response))[0, 1])
            if abs(correlation) > abs(found.get(group, (0.0,))[0]):
                found[group] = correlation, name, control
    ranked = sorted(found.values(), key=lambda item: -abs(item[0]))
    return ranked[:1] + [item for item in ranked[1:2] if abs(item[0]) >= _WORTH_A_PLOT]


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
