"""Controls that act once, on pooled means: ratio, power, polynomial, analytic and the user's own forms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from advisor.experiments.claims import Analytic
from advisor.pilot.control_fillings import known_controls
from advisor.pilot.residuals import residuals_of
from advisor.pilot.sampling import analytic_parameters, totals_of
from advisor.pilot.setting import Setting, Unfit
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.transformations import forms
from advisor.transformations.external import AnalyticControl
from advisor.transformations.plan import Control, Fitting, Form, Plan

_ANALYTIC = "analytic"


def ratio(plan: Plan, setting: Setting) -> Iterator[Plan]:
    for control in _divisors(setting):
        yield _multiplied(plan, setting, control, forms.Ratio(control.mean), forms.Ratio.optimal)


def power(plan: Plan, setting: Setting) -> Iterator[Plan]:
    if not _in_unit_range(setting):
        raise Unfit(f"the power form needs values between 0 and 1, and {setting.first.label} has others")
    for control in _divisors(setting):
        oriented = forms.Power.oriented(_moments(setting, control))
        yield _multiplied(plan, setting, control, oriented, forms.Power.optimal)


def own_form(plan: Plan, setting: Setting) -> Iterator[Plan]:
    """The option `form`, or a list under `b` as the coefficients of a polynomial."""
    given, b = setting.options.form, setting.options.b
    for control in _single_controls(setting):
        moments = _moments(setting, control)
        function = forms.Polynomial(control.mean, b) if isinstance(b, tuple) else given
        assert function is not None
        if given is not None:
            spreads = math.sqrt(moments.crude_variance), math.sqrt(moments.control_variance)
            forms.check_form(given, moments.theta, control.mean, spreads)
        yield _with_form(plan, setting, control, function, "jackknife" if b == "jackknife" else "cross")


def analytic(plan: Plan, setting: Setting) -> Iterator[Plan]:
    names, b = setting.options.controls, setting.options.b
    for claim in setting.claims:
        if not (isinstance(claim, Analytic) and claim.output in (setting.first.label, setting.first.output)):
            continue
        if setting.first.kind == "quantile" or (names and not {_ANALYTIC, claim.function_name} & set(names)):
            continue
        unit = _analytic_plan(plan, setting, claim, 1.0, "cross")
        if isinstance(b, float):
            yield _analytic_plan(plan, setting, claim, b, "cross")
            continue
        crude = residuals_of(Plan(), setting.sample)
        control = (
            crude.values - residuals_of(replace(unit, auxiliary=Plan().auxiliary), setting.sample).values
        )
        spread = float(crude.weights @ control**2)
        best = float(crude.weights @ (control * crude.values)) / spread if spread > 0 else 0.0
        yield _analytic_plan(plan, setting, claim, best, "pilot")


def asks_for_analytic(setting: Setting) -> bool:
    given = {
        name
        for claim in setting.claims
        if isinstance(claim, Analytic)
        for name in (_ANALYTIC, claim.function_name)
    }
    return bool(given & set(setting.options.controls or ()))


def form_facts(setting: Setting) -> Iterator[Premise]:
    """Nelson's (1987) inequalities, on the pilot's moments."""
    origin = f"{len(setting.sample.earlier.pilot):,} pilot runs"
    for control in known_controls(setting, None) if setting.first.kind != "quantile" else ():
        moments = _moments(setting, control)
        if not (control.mean and moments.crude_variance and moments.control_variance):
            continue
        correlation = moments.covariance / math.sqrt(moments.crude_variance * moments.control_variance)
        tried: dict[str, forms.Form] = {"RATIO": forms.Ratio(control.mean)}
        tried |= {"POWER": forms.Power.oriented(moments)} if _in_unit_range(setting) else {}
        for technique, form in tried.items():
            helps = forms.helps(form, moments)
            needed = forms.least_correlation(form, moments)
            statement = (
                f"the {technique.lower()} form needs a correlation beyond {needed:.2f} "
                f"with {control.column}, and {'has' if helps else 'has only'} {correlation:.2f}"
            )
            said = atom("form_helps" if helps else "form_hurts", technique)
            yield premise(FactSource.PILOT, statement, origin, said, certain=False)


def _single_controls(setting: Setting) -> list[Control]:
    names = setting.options.controls
    controls = [item for item in known_controls(setting, None) if names is None or item.column in names]
    others = [
        item for item in controls if item.column != setting.first.output or setting.first.kind != "mean"
    ]
    if not others or setting.first.kind == "quantile":
        raise Unfit(
            "this form needs a mean or probability to estimate, and another output whose mean is known"
        )
    return others


def _divisors(setting: Setting) -> list[Control]:
    controls = [control for control in _single_controls(setting) if control.mean]
    if not controls:
        raise Unfit("this form divides by the control's mean, which is 0")
    return controls


def _in_unit_range(setting: Setting) -> bool:
    response = setting.first.response(setting.sample.earlier.pilot.columns[setting.first.output])
    return not np.any((response < 0) | (response > 1))


def _moments(setting: Setting, control: Control) -> forms.Moments:
    """Of averages over as many runs as there will be."""
    crude, rows = residuals_of(Plan(), setting.sample), setting.sample.earlier.pilot
    weights, values = crude.weights / len(rows) / setting.sample.horizon, control.centred(rows)
    values = values - np.average(values, weights=weights)
    pairs = (crude.values, crude.values), (values, values), (crude.values, values)
    return forms.Moments(crude.mean, control.mean, *(float(weights @ (one * two)) for one, two in pairs))


def _multiplied(
    plan: Plan,
    setting: Setting,
    control: Control,
    plain: forms.Ratio | forms.Power,
    best: Callable[[forms.Moments], forms.Form],
) -> Plan:
    b = setting.options.b
    if b == "pilot":
        return _with_form(plan, setting, control, best(_moments(setting, control)), "pilot")
    if b == "sample" or isinstance(b, tuple):
        raise Unfit("for a ratio or power control, b is a number (the multiplier), 'pilot' or 'jackknife'")
    function = replace(plain, multiplier=b * plain.multiplier) if isinstance(b, float) else plain
    return _with_form(plan, setting, control, function, "jackknife" if b == "jackknife" else "cross")


def _with_form(
    plan: Plan, setting: Setting, control: Control, function: forms.Form, fitting: Fitting
) -> Plan:
    form = Form(setting.first.label, function, (control,))
    derived = plan.derived + tuple(
        item for item in setting.sample.recording.derived if item.name == control.column
    )
    return replace(plan, derived=derived, estimator=replace(plan.estimator, form=form, fitting=fitting))


def _analytic_plan(plan: Plan, setting: Setting, claim: Analytic, b: float, fitting: Fitting) -> Plan:
    """The formula may be quite wrong without biasing the answer, so the answer does not rest on it."""
    rows, controls, means, totals = setting.sample.earlier.pilot, [], [], []
    parameters = analytic_parameters(claim, setting.space)
    for name, item in parameters.items():
        if item is None and name not in setting.means:
            raise Unfit(
                f"{claim.function_name} takes the output {name}, whose mean is not known; use know.mean"
            )
        if item is None:
            controls.append(Control(name, setting.means[name].value, claims=(setting.means[name],)))
            means.append(setting.means[name].value)
        else:
            totals += totals_of(item)
            controls += [Control(one.name, float(rows.columns[one.name].mean())) for one in totals_of(item)]
            means.append(item.mean or 0.0)
    pooled = tuple(item is not None for item in parameters.values())
    form = Form(
        setting.first.label,
        AnalyticControl(claim.function, tuple(parameters), tuple(means), pooled, b),
        tuple(controls),
    )
    return replace(
        plan,
        derived=plan.derived + tuple(totals),
        estimator=replace(plan.estimator, form=form, fitting=fitting),
    )
