"""Nelson's (1985) five steps on finished runs. The table is both the pilot and the main run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.tally import counts_earlier_runs
from advisor.experiments.claims import (
    Analytic,
    InputClaim,
    Monotone,
    Similar,
    Strata,
    consistent,
    require_known_names,
)
from advisor.experiments.goal import Goal
from advisor.finished import remarks
from advisor.finished.first_look import every_mean, known_columns, runs_of, space_of
from advisor.finished.names import claim_in, statistic_in, with_words_numbered
from advisor.finished.prospects import prospects_note
from advisor.finished.reasons import reworded
from advisor.finished.rules import CLAIM, RERUN, for_finished_runs, require_suitable
from advisor.finished.runs import Runs
from advisor.finished.sample import as_pilot
from advisor.interview.interview import Interview
from advisor.pilot.checks import Refutation
from advisor.pilot.fillings import remaining_technique
from advisor.pilot.setting import Setting
from advisor.pilot.sizing import FEW_RUNS
from advisor.procedure.application import Prescription, estimates_of
from advisor.procedure.brief import Brief
from advisor.procedure.cautions import estimate_warnings
from advisor.procedure.knowledge import gather
from advisor.procedure.ledger import Ledger
from advisor.procedure.outcome import Outcome, Study
from advisor.procedure.result import Result
from advisor.procedure.steps import choose, host
from advisor.readers.table import Table
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, premise
from advisor.runner.budget import Budget
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic
from advisor.transformations.rows import Rows

_BLOCK = 2**16
# No technique loses runs to the pilot here. Against a budget this large, only their variances rank them.
_NO_LIMIT = 10**12


def analyse(table: Table, labels: Sequence[str], brief: Brief) -> Outcome:
    """With no `labels`, the mean of every result is estimated."""
    brief, unusable = _in_terms_of(table, brief)
    asked = [statistic_in(table, label) for label in labels]
    table = with_words_numbered(table, brief.claims)
    runs = runs_of(table, asked, brief.claims)  # 1
    worded = [claim.output for claim in brief.claims if isinstance(claim, Strata) and claim.words]
    statistics = asked or [item for item in every_mean(runs, brief.claims) if item.output not in worded]
    space = space_of(table, runs, statistics, bool(asked))
    require_known_names(brief.claims, space, statistics)
    rows = Rows.of({output: runs.frame.columns[output] for output in space.outputs})
    brief = _for_runs(brief, len(rows))
    study, result = _advised(rows, space, statistics, brief)
    doubts = (*unusable, *remarks.doubtful_means(rows.columns, study.prescription.claims))
    result = replace(result, warnings=(*study.warnings, *doubts, *result.warnings))
    study = _with_outlook(study, result, runs)
    return Outcome(
        table.title, Goal(confidence=result.confidence), 0, study, result, len(rows), result.seconds
    )


def _advised(
    rows: Rows, space: SampleSpace, statistics: Sequence[Statistic], brief: Brief
) -> tuple[Study, Result]:
    sample, rest = as_pilot(rows, space, statistics, brief.claims)
    derivation = Derivation(brief.base, gather(space, statistics, brief.claims, brief))  # 2 and 3
    require_suitable(derivation, brief.use, [RERUN] if brief.ask else [RERUN, CLAIM])
    setting, budget = Setting(space, brief.claims, brief.options, sample, derivation), Budget(brief.goal)
    study = choose(setting, brief, budget, None, len(statistics), interview=_interview(brief))  # 4
    if brief.use and study.match.technique != "+".join(brief.use):
        raise AdvisorError(f"{'+'.join(brief.use)} cannot be used here: {study.match.candidates[0].reason}.")
    budget.used = len(rows)
    result, refuted = _evaluate(study.prescription, rest, budget)  # 5
    if not refuted or brief.use:
        return replace(study, match=reworded(study.match, brief)), result
    # The whole table can refute what its first look could not. The other claims may still be worth using.
    claims = tuple(claim for claim in study.prescription.claims if all(claim != one.claim for one in refuted))
    base = for_finished_runs(brief.base, *(item.premise for item in refuted))
    space = replace(space, warnings=(*study.warnings, *(item.warning for item in refuted)))
    return _advised(rows, space, statistics, replace(brief, claims=claims, base=base, ask=None))


def _in_terms_of(table: Table, brief: Brief) -> tuple[Brief, list[str]]:
    """The brief in the table's spelling, and a warning for each claim that only a rerun could use."""
    options = brief.options
    if options.b == "pilot":
        raise AdvisorError(
            "Finished runs have no separate pilot to fit b on. Leave b out, and each run is corrected with "
            "coefficients from the others."
        )
    if options.controls:
        options = replace(options, controls=tuple(_control_in(table, name) for name in options.controls))
    fitted = () if isinstance(options.b, float) else (Analytic,)
    idle = [claim for claim in brief.claims if isinstance(claim, (InputClaim, Monotone, Similar, *fitted))]
    claims = consistent(claim_in(table, claim) for claim in brief.claims if claim not in idle)
    warnings = [
        f"The claim that {claim} was not used, since it needs new runs of the model." for claim in idle
    ]
    return replace(brief, claims=claims, options=options), warnings


def _control_in(table: Table, name: str) -> str:
    return table.column(name).name if table.has(name) else name


def _for_runs(brief: Brief, count: int) -> Brief:
    """A short table is left to the crude estimator, unless the user insists on another."""
    statement = f"{count} runs are too few to learn from; it takes {FEW_RUNS} or more"
    insists = brief.use or brief.options.b is not None or brief.options.form is not None
    few = [premise(FactSource.MODEL, statement, "the table", atom("few_runs"))]
    base = for_finished_runs(brief.base, *(few if count < FEW_RUNS and not insists else ()))
    goal = Goal(_NO_LIMIT, confidence=brief.goal.confidence)
    return replace(brief, base=base, goal=goal, ask=brief.ask if count >= FEW_RUNS or insists else None)


def _interview(brief: Brief) -> Interview:
    interview = Interview(brief.ask)
    if (front := host.get()) is not None:
        front.follow(interview)
    return interview


def _evaluate(prescription: Prescription, rest: Rows, budget: Budget) -> tuple[Result, list[Refutation]]:
    plan, statistics, confidence = (
        prescription.prediction.plan,
        prescription.statistics,
        budget.goal.confidence,
    )
    pooled = counts_earlier_runs(plan)
    ledger = Ledger(plan, statistics, prescription.claims, prescription.earlier, pooled)
    for rows in [] if pooled else [prescription.earlier.pilot]:
        ledger.keep(rows)
    for start in range(0, len(rest), _BLOCK):
        ledger.add(ledger.freeze()(rest.take(slice(start, start + _BLOCK))))
    inferences, standing = ledger.look(confidence)
    estimates = estimates_of(prescription, ledger, inferences, budget)
    result = Result(
        {statistic.label: estimate for statistic, estimate in zip(statistics, estimates, strict=True)},
        remaining_technique(prescription.technique, standing.reducer.plan),
        budget.used,
        budget.seconds,
        plain_seconds=0.0,
        converged=True,
        confidence=confidence,
        seed=0,
        warnings=(
            *(found.warning for found in ledger.refuted),
            *estimate_warnings(statistics, inferences, estimates),
        ),
        assumptions=ledger.assumptions(standing),
        history=((budget.used, estimates[0].half_width),),
    )
    return result, ledger.refuted


def _with_outlook(study: Study, result: Result, runs: Runs) -> Study:
    """Bases the runs that a tighter interval needs on the whole table, and adds what else would help."""
    match, estimate, count = study.match, next(iter(result.values())), result.replications
    variance = float(np.nan_to_num(estimate.std_error**2 * count, posinf=0.0))
    space = replace(match.outlook.space, notes=(*match.outlook.space.notes, *_prospects(study, result, runs)))
    outlook = replace(
        match.outlook,
        space=space,
        mean=float(np.nan_to_num(estimate.value)),
        crude_variance=variance * estimate.variance_ratio,
    )
    prediction = replace(match.prediction, variance=variance)
    return replace(study, match=replace(match, outlook=outlook, prediction=prediction))


def _prospects(study: Study, result: Result, runs: Runs) -> Iterator[str]:
    first, columns = study.prescription.statistics[0], study.prescription.earlier.pilot.columns
    if result.assumptions or runs.scenarios:
        return
    spoken_for = known_columns(study.prescription.claims) | (
        {first.output} if first.kind == "mean" else set()
    )
    others = {
        name: columns[name] for name in runs.results if name not in spoken_for and runs.frame.varies(name)
    }
    yield from prospects_note(first.label, first.response(columns[first.output]), others)
