"""What the runs hint at but cannot prove. These are suspicions, for the experimenter to confirm."""

from collections.abc import Iterator, Mapping

import numpy as np

from advisor.experiments.expressions import CONSTANT, write_linear
from advisor.pilot.fillings import claimed_strata
from advisor.pilot.independence import chance_if_independent, labels_strata
from advisor.pilot.setting import Setting
from advisor.reasoning.atoms import Atom, atom
from advisor.space.arrays import Floats, Ints
from advisor.space.statistic import Statistic
from advisor.transformations.rows import Rows
from advisor.transformations.strata import stratum_numbers

_LEAST_ROWS = 8
_MOST_OUTPUTS = 60
_MOST_VALUES = 8
_WORTH_ASKING = 0.15  # share of the variance
_EXACT = 1e-9
_PLAUSIBLE = 0.01


def noticed_in_survey(first: Statistic, survey: Rows) -> Iterator[Atom]:
    if first.kind == "probability" and not np.nansum(first.response(survey.columns[first.output])):
        yield atom("unseen_event")


def noticed_in_pilot(setting: Setting) -> Iterator[Atom]:
    """The outputs that matter most come first, so that they are asked about first."""
    first, rows = setting.first, setting.sample.earlier.pilot
    rows = rows.take(np.isfinite(rows.columns[first.output]))
    response = first.response(rows.columns[first.output])
    if len(rows) < _LEAST_ROWS or np.ptp(response) == 0:
        return
    outputs = {name: rows.columns[name] for name in setting.space.outputs[:_MOST_OUTPUTS]}
    others = {
        name: values
        for name, values in outputs.items()
        if (name != first.output or first.kind != "mean") and np.isfinite(values).all() and np.ptp(values) > 0
    }
    if first.kind == "mean":
        if terms := _identity(response, others):
            yield atom("seems_identity", first.output, write_linear(terms))
        if (
            min(np.abs(response.mean() - [response.min(), response.max()]))
            < 3 * response.std() / len(rows) ** 0.5
        ):
            yield atom("near_edge", first.output)
    yield from _companions(response, others, rows, setting)
    yield from _independence(others, rows, setting)


def _identity(response: Floats, others: Mapping[str, Floats]) -> dict[str, float]:
    """A short linear identity with two outputs or more. With one, its mean would be the answer itself."""
    names = [name for name in others if not _fits(response, [others[name]])]
    names = names[: len(response) // 2]
    if not _fits(response, [others[name] for name in names]):
        return {}
    for name in reversed(names.copy()):
        if _fits(response, [others[kept] for kept in names if kept != name]):
            names.remove(name)
    design = np.column_stack([*(others[name] for name in names), np.ones(len(response))])
    factors = np.linalg.lstsq(design, response)[0]
    terms = {name: float(f"{factor:.9g}") for name, factor in zip([*names, CONSTANT], factors, strict=True)}
    if abs(terms[CONSTANT]) < 100 * _EXACT * np.abs(response).max():
        del terms[CONSTANT]
    return terms


def _fits(values: Floats, columns: list[Floats]) -> bool:
    """Whether the values are exactly linear in the columns."""
    design = np.column_stack([np.ones(len(values)), *columns])
    design = design / np.maximum(np.abs(design).max(axis=0), 1e-300)
    left = values - design @ np.linalg.lstsq(design, values)[0]
    return bool(np.abs(left).max() <= _EXACT * np.abs(values).max())


def _companions(
    response: Floats, others: Mapping[str, Floats], rows: Rows, setting: Setting
) -> Iterator[Atom]:
    """Judged within the model's own strata, since what those explain needs nobody's word."""
    strata = setting.sample.strata
    groups = stratum_numbers(strata if strata and strata.natural else None, rows)

    def within(values: Floats, groups: Ints = groups) -> Floats:
        return np.asarray(values - (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups])

    rest, shares, slopes = within(response), {}, {}
    total, least = float(rest @ rest), max(_WORTH_ASKING, 6 / len(rows))
    orders = np.argsort(rows.uniforms, axis=0)
    for name, values in others.items():
        if _echoes_inputs(name, rows, orders, setting):
            yield atom("echoes_inputs", name)
            continue
        control, (seen, kinds) = within(values), np.unique(values, return_inverse=True)
        if len(seen) <= min(_MOST_VALUES, len(rows) // 5):
            left = within(rest, kinds)
            if left @ left < (1 - least) * total and name != setting.first.output:
                yield atom("few_values", name)
        if total and control @ control:
            slopes[name] = float(control @ rest / (control @ control))
            shares[name] = slopes[name] * float(control @ rest) / total
    for name in sorted(shares, key=lambda name: -shares[name]):
        if shares[name] > least and (shares[name] < 1 - _EXACT or setting.first.kind != "mean"):
            yield atom("moves_with", name)
            if abs(slopes[name] - 1) < 0.25:
                yield atom("moves_one_for_one", name)


def _echoes_inputs(name: str, rows: Rows, orders: Ints, setting: Setting) -> bool:
    """Whether the output is a monotone function of one draw, or a sum of draws. `orders` sorts each draw."""
    values, basis = rows.columns[name], setting.sample.recording.auxiliary.basis
    if labels_strata(name, setting.sample):
        return True
    steps = np.diff(values[orders], axis=0)
    if np.any((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)):
        return True
    sums = [rows.controls[:, i] for i, column in enumerate(basis.columns if basis else ()) if not column.tier]
    return 2 * len(sums) < len(rows) and _fits(values, sums)


def _independence(others: Mapping[str, Floats], rows: Rows, setting: Setting) -> Iterator[Atom]:
    names = {*setting.space.outputs, *(item.name for item in setting.space.inputs)}
    for strata in (setting.sample.strata, *claimed_strata(setting.claims)):
        if strata is not None and strata.natural and strata.name in names:
            for name in setting.means:
                if name in others and chance_if_independent(others[name], strata.of(rows)) > _PLAUSIBLE:
                    yield atom("seems_independent", name, strata.name)
