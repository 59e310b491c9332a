"""Step 4: judges each technique that the rules offer, and picks one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from advisor.errors import AdvisorError
from advisor.experiments.claims import Proposal
from advisor.pilot.choice import LEAST_GROUPED, Outlook, ranking
from advisor.pilot.fillings import variants
from advisor.pilot.findings import Pilot, describe_pilot
from advisor.pilot.importance import Reweighting, adapted, proposed, rarer_count
from advisor.pilot.prediction import Prediction, Predictor
from advisor.pilot.setting import Setting, Unfit
from advisor.pilot.surprises import surprise
from advisor.pilot.trials import Trials
from advisor.procedure.brief import Brief
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner
from advisor.transformations.plan import Plan

_LEAST_JUDGED = 6  # pilot rows
_CRUDE = "CRUDE"


@dataclass(frozen=True)
class Candidate:
    """`predicted_ratio` is crude variance over this technique's, the pilot counted."""

    technique: str
    transformations: tuple[str, ...]
    predicted_ratio: float
    reason: str


@dataclass(frozen=True)
class Match:
    """The chosen technique is the first candidate."""

    candidates: tuple[Candidate, ...]
    prediction: Prediction
    outlook: Outlook
    unfit: Mapping[str, str]  # offered by the rules, but could not be set up: why
    derivation: Derivation
    pilot: Pilot

    @property
    def technique(self) -> str:
        return self.candidates[0].technique


def shortlist(derivation: Derivation, brief: Brief) -> list[str]:
    """The techniques to judge. One that was asked for must be on offer."""
    if not brief.use:
        return explanation.offered(derivation)
    if not explanation.is_offered(derivation, brief.use):
        raise _cannot_use(brief, "; ".join(explanation.obstacles(derivation, brief.use)))
    return ["+".join(brief.use)]


def match(setting: Setting, brief: Brief, budget: Budget, trials: Trials | None) -> Match:
    sample, base = setting.sample, brief.base
    judged = len(sample.earlier.pilot)
    if judged < _LEAST_JUDGED:
        return _unjudged(setting, brief, budget)
    rare = setting.derivation.holds(atom("rare", "?output"))
    if trials is not None and any("IS" in name.split("+") for name in shortlist(setting.derivation, brief)):
        setting = replace(setting, reweighting=_reweighting(setting, trials.runner, rare, bool(brief.use)))
    predictor = Predictor(setting, None if rare and not brief.use else trials)
    tried, unfit = {}, {}
    for technique in shortlist(setting.derivation, brief):
        try:
            tried[technique] = [predictor.predict(plan) for plan in _plans(technique, setting, budget)]
        except Unfit as reason:
            unfit[technique] = str(reason)
    if not tried:
        raise _cannot_use(brief, "; ".join(unfit.values()) or "every technique is ruled out")
    outlook = Outlook(
        setting.space,
        brief.goal,
        budget.used,
        judged,
        sample.horizon,
        predictor.mean,
        predictor.crude_variance,
    )
    predictions = {technique: min(found, key=outlook.burden) for technique, found in tried.items()}

    derivation = Derivation(
        base, [*setting.derivation.premises, *_gains(predictions, outlook, judged), *_steering(setting)]
    )
    outranked = [item.arguments[0] for item in derivation.matching(atom("outranked", "?technique"))]
    ranked = ranking(predictions, outlook, outranked)
    candidates = tuple(
        Candidate(
            technique,
            base.transformations(technique),
            1.0 if predictions[technique].plan.is_crude else outlook.ratio(predictions[technique]),
            "you asked for it" if brief.use else _reason(technique, ranked, predictions, outlook, outranked),
        )
        for technique in ranked
    )
    best = predictions[ranked[0]]
    fitted = predictor.residuals(replace(best.plan, marginals=None))
    pilot = describe_pilot(setting, best.plan, fitted)
    if trials is not None and (size := surprise(trials.runner, sample, predictor.residuals(Plan()), fitted)):
        best = replace(best, plan=replace(best.plan, estimator=replace(best.plan.estimator, surprise=size)))
        derivation = Derivation(base, [*derivation.premises, _surprise_found(setting.first.label, size)])
    return Match(candidates, best, outlook, unfit, derivation, pilot)


def _reweighting(setting: Setting, runner: Runner, rare: bool, forced: bool) -> Reweighting:
    """The user's proposal if there is one. A search is costly, so it is made only for a rare event."""
    settable = {item.arguments[0] for item in setting.derivation.matching(atom("settable", "?input"))}
    proposals = [claim for claim in setting.claims if isinstance(claim, Proposal) and claim.input in settable]
    if any(statistic.kind == "quantile" for statistic in setting.sample.statistics):
        return Reweighting(
            None, "it cannot serve a quantile, so ask for the probability alone", doubtful=rare
        )
    if proposals:
        return proposed(runner, setting.sample, proposals)
    if rare or (forced and rarer_count(setting.sample) is not None):
        return adapted(runner, setting.sample, forced)
    return Reweighting(None, "the event is not rare, so steering towards it would gain little")


def _steering(setting: Setting) -> Iterator[Premise]:
    found = setting.reweighting
    if found is not None and (found.plan is not None or found.doubtful):
        failure = f"The event is rare, and importance sampling was not used: {found.reason}."
        warning = (
            f"{found.reason}." if found.plan else f"{failure} With few events the interval is mainly a bound."
        )
        said = [atom("caution", warning)] if found.doubtful else []
        yield premise(FactSource.PILOT, found.reason, "the pilot", *said, certain=False)


def _surprise_found(label: str, size: float) -> Premise:
    statement = f"in a run with extreme draws, {label} fell {size:.2g} from what the controls predict"
    warning = (
        f"The controls explained nearly all of {label} in the pilot, but in a run with extreme draws it fell "
        f"{size:.2g} from what they predict. The interval allows for such rare runs."
    )
    return premise(FactSource.PILOT, statement, "steered runs", atom("caution", warning), certain=False)


def _plans(technique: str, setting: Setting, budget: Budget) -> list[Plan]:
    plans = variants(technique.split("+"), setting)
    least = 4 * (setting.options.points or LEAST_GROUPED // 4)
    if not plans[0].dependence.is_independent and budget.left < least:
        raise Unfit(f"it needs {least} runs after the pilot, and the budget leaves {budget.left}; raise n")
    return plans


def _unjudged(setting: Setting, brief: Brief, budget: Budget) -> Match:
    """With no pilot to speak of, only the crude plan is safe."""
    reason = (
        "the time ran out before anything else could be judged"
        if budget.cut_short
        else "there are too few runs to judge anything else"
    )
    outlook = Outlook(setting.space, brief.goal, budget.used, 0, setting.sample.horizon, 0.0, 0.0)
    candidate, pilot = Candidate(_CRUDE, (), 1.0, reason), describe_pilot(setting, Plan(), None)
    unfit = dict.fromkeys(shortlist(setting.derivation, brief), reason)
    return Match((candidate,), Prediction(Plan(), 0.0, False), outlook, unfit, setting.derivation, pilot)


def _gains(predictions: Mapping[str, Prediction], outlook: Outlook, judged: int) -> Iterator[Premise]:
    for technique, prediction in predictions.items():
        if prediction.convincing:
            statement = f"{technique} should cut the variance {times(outlook.ratio(prediction))}"
            origin = f"{judged:,} pilot runs, each held out of its own fit"
            yield premise(FactSource.PILOT, statement, origin, atom("pays", technique), certain=False)


def _reason(
    technique: str,
    ranked: Sequence[str],
    predictions: Mapping[str, Prediction],
    outlook: Outlook,
    outranked: Sequence[str],
) -> str:
    prediction, best = predictions[technique], predictions[ranked[0]]
    ratio = outlook.ratio(prediction)
    if prediction.plan.is_crude:
        return _crude_reason(predictions, outlook) if technique == ranked[0] else "the baseline"
    if technique == ranked[0]:
        return f"the pilot predicts {times(ratio)} less variance than plain runs, the best for the goal"
    if not prediction.convincing:
        return "the pilot measured no gain beyond chance"
    if ratio <= outlook.ratio(best) * 0.98:
        return f"the pilot predicts less gain than for {ranked[0]}"
    if technique in outranked:
        return "in theory another candidate does at least as well"
    if outlook.cost(prediction.plan) > 1.1 * outlook.cost(best.plan) and outlook.goal.has_precision:
        return f"its runs take longer, so {ranked[0]} reaches the goal sooner"
    return f"it gains too little over {ranked[0]}, which is simpler or surer"


def _crude_reason(predictions: Mapping[str, Prediction], outlook: Outlook) -> str:
    gains = [prediction for prediction in predictions.values() if prediction.convincing]
    if len(predictions) == 1:
        return "no other technique applies"
    if not outlook.crude_variance:
        return "the first estimate did not vary in the pilot"
    if not gains:
        return "no technique showed a gain beyond chance in the pilot"
    best = max(gains, key=outlook.ratio)
    if outlook.ratio(best) < 1.2:
        return "no gain would repay the runs spent on finding it"
    if outlook.useful_runs(predictions[_CRUDE]) <= 2 * outlook.useful_runs(best):
        return "the goal is so near that plain runs reach it soonest"
    return "following the draws would cost more time than it saves runs"


def times(ratio: float) -> str:
    if ratio > 1e6:
        return "over a million times"
    return f"{float(f'{ratio:.2g}'):,.{1 if ratio < 10 else 0}f} times"


def _cannot_use(brief: Brief, reason: str) -> AdvisorError:
    name = "+".join(brief.use) or "The advisor"
    return AdvisorError(f"{name} cannot be used here: {reason}.")
