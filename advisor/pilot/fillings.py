"""How each technique fills a plan's slots. A composite is one filling after another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.adjustment import same_mean_in_strata
from advisor.experiments.claims import Claim, Commensurate, Identity, Mean
from advisor.experiments.claims import Strata as StrataClaim
from advisor.pilot.checks import independence_of
from advisor.pilot.options import Options
from advisor.pilot.sampling import PilotSample, settable_coordinates
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic
from advisor.transformations.dependence import Antithetic, Dependence, LatinHypercube, Sobol
from advisor.transformations.plan import Control, Fitting, Offset, Plan
from advisor.transformations.strata import Allocation, Strata

_MOST_SAME_SAMPLE_CONTROLS = 10


class Unfit(Exception):
    """A technique that the rules allow, but that cannot be set up. The message says why."""


@dataclass(frozen=True)
class Setting:
    """All that a filling may draw on."""

    space: SampleSpace
    claims: tuple[Claim, ...]  # those not refuted
    options: Options
    sample: PilotSample
    derivation: Derivation

    @property
    def first(self) -> Statistic:
        return self.sample.statistics[0]

    @property
    def means(self) -> dict[str, Mean]:
        return {claim.output: claim for claim in self.claims if isinstance(claim, Mean) and claim.certain}

    def allows(self, technique: str, use: str) -> bool:
        return self.derivation.holds(atom("refines", technique, use))


@dataclass(frozen=True)
class Filling:
    """`fill` gives the variants worth judging. `uses` is what the pilot must record for them."""

    fill: Callable[[Plan, Setting], Iterator[Plan]]
    is_in: Callable[[Plan], object]
    uses: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


def claimed_strata(claims: Sequence[Claim]) -> Iterator[Strata]:
    for claim in claims:
        if isinstance(claim, StrataClaim) and claim.certain:
            cuts = tuple((low + high) / 2 for low, high in zip(claim.values, claim.values[1:], strict=False))
            labels = tuple(f"{claim.output} = {value:g}" for value in claim.values)
            yield Strata(claim.output, claim.output, cuts, claim.probabilities, labels, claim=claim)


def every_control(plan: Plan, setting: Setting) -> Plan:
    """The plan with all the controls on offer, but for those of a stratified input."""
    recorded, strata = setting.sample.recording.auxiliary, plan.auxiliary.strata
    columns = recorded.basis.columns if recorded.basis else ()
    automatic = tuple(i for i, column in enumerate(columns) if strata is None or column.input != strata.input)
    known = recorded.known + tuple(claimed_control(mean, strata, setting) for mean in setting.means.values())
    basis = recorded.basis if automatic else None
    return replace(plan, auxiliary=replace(plan.auxiliary, basis=basis, automatic=automatic, known=known))


def claimed_control(mean: Mean, strata: Strata | None, setting: Setting) -> Control:
    independence = None if strata is None else independence_of(mean.output, strata, setting.claims)
    claims = (mean,) if independence is None else (mean, independence)
    return Control(mean.output, mean.value, independence is not None, claims)


def _crude(plan: Plan, setting: Setting) -> Iterator[Plan]:
    yield plan


def _stratify(plan: Plan, setting: Setting) -> Iterator[Plan]:
    strata, wanted = setting.sample.strata, setting.options.allocation
    if strata is None:
        raise Unfit("the pilot was too short to find strata")
    optimal = wanted == "optimal" or (
        wanted is None and setting.allows("STRAT", "give more runs to the noisier strata")
    )
    allocation = Allocation(strata, strata.probabilities, learned=optimal)
    yield replace(plan, allocation=allocation, auxiliary=replace(plan.auxiliary, strata=strata))


def _post_stratify(plan: Plan, setting: Setting) -> Iterator[Plan]:
    for strata in (*claimed_strata(setting.claims), setting.sample.strata):
        if strata is not None:
            yield replace(plan, auxiliary=replace(plan.auxiliary, strata=strata))


def _condition(plan: Plan, setting: Setting) -> Iterator[Plan]:
    recording = setting.sample.recording
    usable = [item for item in recording.auxiliary.conditioning if item.claim in (None, *setting.claims)]
    if all(item.statistic.label != setting.first.label for item in usable):
        raise Unfit(f"no conditional expectation is known for {setting.first.label} itself")
    names = {item.statistic.conditioned for item in usable}
    derived = plan.derived + tuple(item for item in recording.derived if item.name in names)
    yield replace(plan, derived=derived, auxiliary=replace(plan.auxiliary, conditioning=tuple(usable)))


def _indirect(plan: Plan, setting: Setting) -> Iterator[Plan]:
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


def _control(plan: Plan, setting: Setting) -> Iterator[Plan]:
    b = setting.options.b
    plan = _named_controls(every_control(plan, setting), setting, textbook=b not in (None, "pilot"))
    if not plan.control_count:
        raise Unfit("no control is left to use")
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
    columns = auxiliary.basis.columns if auxiliary.basis else ()
    inputs = {item.key: item.name for item in setting.space.inputs}
    offered = [*(control.column for control in auxiliary.known), *inputs.values()]
    for name in names or ():
        if name not in offered:
            raise Unfit(f"{name} has no known mean; use know.mean, or one of: {', '.join(offered[:20])}")
    known = tuple(control for control in auxiliary.known if names is None or control.column in names)
    if names is None:
        names = () if textbook and known else tuple(inputs.values())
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


def _induce(scheme: Callable[..., Dependence]) -> Callable[[Plan, Setting], Iterator[Plan]]:
    def fill(plan: Plan, setting: Setting) -> Iterator[Plan]:
        coordinates, spans = settable_coordinates(setting.space, setting.claims), setting.space.spans
        if setting.options.controls and plan.auxiliary.basis is not None:
            # Avramidis and Wilson's form: leave alone the inputs that the named controls use.
            used = [item for item in setting.space.inputs if item.name in setting.options.controls]
            others = ~np.isin(coordinates, [one for item in used for one in spans[item.key]])
            coordinates = coordinates[others] if others.any() else coordinates
        yield replace(plan, dependence=scheme(coordinates))

    return fill


def _is_dependent(plan: Plan) -> bool:
    return not plan.dependence.is_independent


FILLINGS = {
    "CRUDE": Filling(_crude, lambda plan: True),
    "STRAT": Filling(_stratify, lambda plan: plan.allocation, ("strata", "allocation"), ("allocation",)),
    "PSTRAT": Filling(_post_stratify, lambda plan: plan.auxiliary.strata, ("strata", "allocation")),
    "CE": Filling(_condition, lambda plan: plan.auxiliary.conditioning, ("conditioning",)),
    "INDIR": Filling(_indirect, lambda plan: plan.estimator.offsets),
    "CV": Filling(
        _control, lambda plan: plan.control_count or plan.estimator.offsets, ("controls",), ("b", "controls")
    ),
    "AV": Filling(_induce(Antithetic), _is_dependent, ("dependence",)),
    "LHS": Filling(_induce(LatinHypercube), _is_dependent, ("dependence",), ("points",)),
    "RQMC": Filling(_induce(Sobol), _is_dependent, ("dependence",), ("points",)),
}


def remaining_technique(technique: str, plan: Plan) -> str:
    """What is left of a technique in a plan that has lost some fillings, as to a refuted claim."""
    return "+".join(part for part in technique.split("+") if FILLINGS[part].is_in(plan)) or "CRUDE"


def variants(parts: Sequence[str], setting: Setting) -> list[Plan]:
    """Every way to fill the plan with these techniques. Raises `Unfit` if there is none."""
    plans, reason = [Plan()], "the pilot found nothing for it to work on"
    for name in parts:
        if name not in FILLINGS:
            raise Unfit(f"{name} is described in the knowledge base, but has no implementation")
        filled: list[Plan] = []
        for plan in plans:
            try:
                filled += FILLINGS[name].fill(plan, setting)
            except Unfit as unfit:
                reason = str(unfit)
        plans = filled
    if not plans:
        raise Unfit(reason)
    return plans
