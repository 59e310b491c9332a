"""How each technique fills a plan's slots. A composite is one filling after another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.experiments.claims import Claim
from advisor.experiments.claims import Strata as StrataClaim
from advisor.pilot import control_fillings, form_fillings
from advisor.pilot.sampling import settable_coordinates
from advisor.pilot.setting import Setting, Unfit
from advisor.transformations.dependence import Antithetic, Dependence, LatinHypercube, Sobol
from advisor.transformations.plan import Plan
from advisor.transformations.strata import Allocation, Strata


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
            labels = tuple(f"{claim.output} = {label}" for label in claim.labels)
            yield Strata(claim.output, claim.output, cuts, claim.probabilities, labels, claim=claim)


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


def _control(plan: Plan, setting: Setting) -> Iterator[Plan]:
    if setting.options.form is not None or isinstance(setting.options.b, tuple):
        yield from form_fillings.own_form(plan, setting)
        return
    if setting.options.b not in ("sample", "jackknife"):
        yield from form_fillings.analytic(plan, setting)
    if not form_fillings.asks_for_analytic(setting):
        yield from control_fillings.linear(plan, setting)


def _reweight(plan: Plan, setting: Setting) -> Iterator[Plan]:
    found = setting.reweighting
    if found is None or found.plan is None:
        raise Unfit("no further runs can be made" if found is None else found.reason)
    yield found.plan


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
    "IS": Filling(_reweight, lambda plan: plan.marginals),
    "STRAT": Filling(_stratify, lambda plan: plan.allocation, ("strata", "allocation"), ("allocation",)),
    "PSTRAT": Filling(_post_stratify, lambda plan: plan.auxiliary.strata, ("strata", "allocation")),
    "CE": Filling(_condition, lambda plan: plan.auxiliary.conditioning, ("conditioning",)),
    "INDIR": Filling(control_fillings.indirect, lambda plan: plan.estimator.offsets),
    "CV": Filling(_control, lambda plan: plan.corrects, ("controls",), ("b", "controls", "form")),
    "RATIO": Filling(form_fillings.ratio, lambda plan: plan.estimator.form, (), ("b", "controls")),
    "POWER": Filling(form_fillings.power, lambda plan: plan.estimator.form, (), ("b", "controls")),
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
