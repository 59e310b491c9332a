"""Linear controls: automatic, stated and external ones, and the fixed ones of an identity."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from advisor.errors import AdvisorError
from advisor.estimation.adjustment import same_mean_in_strata
from advisor.experiments.claims import Commensurate, Identity, Mean
from advisor.pilot.checks import independence_of
from advisor.pilot.setting import Setting, Unfit
from advisor.space.statistic import Statistic
from advisor.transformations.external import Twin
from advisor.transformations.plan import Control, Fitting, Offset, Plan
from advisor.transformations.strata import Strata

_MOST_SAME_SAMPLE_CONTROLS = 10


def every_control(plan: Plan, setting: Setting) -> Plan:
    """The plan with all the controls on offer, but for those of a stratified input."""
    recorded, strata = setting.sample.recording.auxiliary, plan.auxiliary.strata
    columns = recorded.basis.columns if recorded.basis else ()
    automatic = tuple(i for i, column in enumerate(columns) if strata is None or column.input != strata.input)
    known = (*recorded.known, *known_controls(setting, strata))
    basis = recorded.basis if automatic else None
    return replace(plan, auxiliary=replace(plan.auxiliary, basis=basis, automatic=automatic, known=known))


def claimed_control(mean: Mean, strata: Strata | None, setting: Setting) -> Control:
    independence = None if strata is None else independence_of(mean.output, strata, setting.claims)
    claims = (mean,) if independence is None else (mean, independence)
    return Control(mean.output, mean.value, independence is not None, claims)


def known_controls(setting: Setting, strata: Strata | None) -> list[Control]:
    """Those whose mean the user stated: outputs, and similar systems."""
    stated = [claimed_control(mean, strata, setting) for mean in setting.means.values()]
    return stated + [Control(twin.name, twin.claim.mean, claims=(twin.claim,)) for twin in _twins(setting)]


def _twins(setting: Setting) -> list[Twin]:
    recorded = setting.sample.recording.derived
    return [item for item in recorded if isinstance(item, Twin) and item.claim in setting.claims]


def indirect(plan: Plan, setting: Setting) -> Iterator[Plan]:
    """Y = Σ a·X with some E X known. Averaging the rest is subtracting a·(X − E X) from Y."""
    offsets = [offset for item in setting.sample.statistics for offset in _identity_offsets(item, setting)]
    yield replace(plan, estimator=replace(plan.estimator, offsets=tuple(offsets)))


def _identity_offsets(statistic: Statistic, setting: Setting) -> list[Offset]:
    means = setting.means
    for claim in setting.claims:
        if isinstance(claim, Identity) and claim.certain and statistic.kind == "mean":
            balance = claim.terms | {claim.output: -1.0}
            own = balance.pop(statistic.output, 0.0)
            known = [name for name in balance if name in means and own]
            if known:
                controls = {name: claimed_control(means[name], None, setting) for name in known}
                return [
                    Offset(statistic.label, controls[a], -balance[a] / own, (means[a], claim)) for a in known
                ]
    return []


def linear(plan: Plan, setting: Setting) -> Iterator[Plan]:
    b = setting.options.b
    plan = _named_controls(every_control(plan, setting), setting, textbook=b not in (None, "pilot"))
    if not plan.control_count:
        raise Unfit("no control is left to use")
    known = {control.column for control in plan.auxiliary.known}
    twins = tuple(twin for twin in _twins(setting) if twin.name in known)
    if twins and b is None and setting.options.controls is None and plan.control_count > len(twins):
        # A second simulation may cost more than it saves, so the plan is also judged without it.
        cheap = tuple(
            control for control in plan.auxiliary.known if control.column not in {t.name for t in twins}
        )
        yield replace(plan, auxiliary=replace(plan.auxiliary, known=cheap))
    plan = replace(plan, derived=plan.derived + twins)
    if isinstance(b, float):
        yield _fixed(plan, setting, b)
        return
    if b in ("sample", "jackknife"):
        _require_same_sample_fit(plan, setting)
    yield replace(plan, estimator=replace(plan.estimator, fitting=cast(Fitting, b or "cross")))
    if b is None and setting.allows("CV", "take b = 1"):
        pairs = [set(claim.subjects) for claim in setting.claims if isinstance(claim, Commensurate)]
        for control in plan.auxiliary.known:
            if {control.column, setting.first.output} in pairs:
                alone = replace(plan.auxiliary, basis=None, automatic=(), known=(control,))
                yield _fixed(replace(plan, auxiliary=alone), setting, 1.0)


def _named_controls(plan: Plan, setting: Setting, textbook: bool) -> Plan:
    """The papers' estimators are for few controls: the stated ones if any, else one for each input."""
    auxiliary, names = plan.auxiliary, setting.options.controls
    if names and "similar" in names and _twins(setting):
        names = (*(name for name in names if name != "similar"), *(twin.name for twin in _twins(setting)))
    columns = auxiliary.basis.columns if auxiliary.basis else ()
    inputs = {item.key: item.name for item in setting.space.inputs}
    offered = [*(control.column for control in auxiliary.known), *inputs.values()]
    for name in names or ():
        if name not in offered:
            raise Unfit(f"{name} has no known mean; use know.mean, or one of: {', '.join(offered[:20])}")
    known = tuple(control for control in auxiliary.known if names is None or control.column in names)
    if names is None:
        wanted = set() if textbook and known else set(inputs.values())
    else:  # a name that is both an input and an output with a known mean stands for the output
        wanted = set(names) - {control.column for control in known}
    automatic = tuple(
        index
        for index in auxiliary.automatic
        if inputs[columns[index].input] in wanted and not (textbook and columns[index].tier)
    )
    basis = auxiliary.basis if automatic else None
    return replace(plan, auxiliary=replace(auxiliary, basis=basis, automatic=automatic, known=known))


def _fixed(plan: Plan, setting: Setting, b: float) -> Plan:
    auxiliary, label = plan.auxiliary, setting.first.label
    columns = auxiliary.basis.columns if auxiliary.basis else ()
    offsets = [Offset(label, control, b, control.claims[:1]) for control in auxiliary.known]
    offsets += [Offset(label, i, b * setting.sample.scales[columns[i].input]) for i in auxiliary.automatic]
    estimator = replace(plan.estimator, offsets=tuple(offsets))
    return replace(plan, auxiliary=replace(auxiliary, automatic=(), known=()), estimator=estimator)


def _require_same_sample_fit(plan: Plan, setting: Setting) -> None:
    b = setting.options.b
    if plan.control_count > _MOST_SAME_SAMPLE_CONTROLS:
        raise AdvisorError(
            f"b={b!r} gives intervals that are too narrow with {plan.control_count} controls. Name at most "
            f"{_MOST_SAME_SAMPLE_CONTROLS} under the option controls, or leave b out."
        )
    if any(statistic.kind == "quantile" for statistic in setting.sample.statistics):
        raise AdvisorError(f"b={b!r} is for means and probabilities. For a quantile, leave b out.")
    if not same_mean_in_strata(plan.auxiliary).all():
        raise Unfit(f"b={b!r} needs each control's mean within the strata; state it with know.independent")
