"""Nelson's (1985) five steps on finished runs. The table is both the pilot and the main run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.tally import counts_earlier_runs
from advisor.experiments.claims import (
    Analytic,
    Claim,
    InputClaim,
    Mean,
    Monotone,
    Similar,
    Strata,
    consistent,
    require_known_names,
)
from advisor.experiments.goal import Goal
from advisor.finished import health, remarks
from advisor.finished.frame import frame_of
from advisor.finished.names import claim_in, columns_of, statistic_in
from advisor.finished.prospects import prospects_note
from advisor.finished.reasons import reworded
from advisor.finished.rules import for_finished_runs, require_no_rerun
from advisor.finished.runs import Runs, find_runs
from advisor.finished.sample import as_pilot
from advisor.interview.interview import Interview
from advisor.pilot.fillings import remaining_technique
from advisor.pilot.setting import Setting
from advisor.pilot.sizing import FEW_RUNS
from advisor.procedure.application import Prescription, _estimates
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
    runs = _runs(table, asked, brief.claims)  # 1
    statistics = asked or _every_mean(runs, brief.claims)
    space = _space(table, runs, statistics, bool(asked))
    require_known_names(brief.claims, space, statistics)
    rows = Rows.of({output: runs.frame.columns[output] for output in space.outputs})
    sample, rest = as_pilot(rows, space, statistics, brief.claims)

    brief = _for_runs(brief, len(rows))
    derivation = Derivation(brief.base, gather(space, statistics, brief.claims, brief))  # 2 and 3
    setting, budget = Setting(space, brief.claims, brief.options, sample, derivation), Budget(brief.goal)
    study = choose(setting, brief, budget, None, len(asked), interview=_interview(brief))  # 4
    if brief.use and study.match.technique != "+".join(brief.use):
        raise AdvisorError(f"{'+'.join(brief.use)} cannot be used here: {study.match.candidates[0].reason}.")

    warnings = (*study.warnings, *unusable, *remarks.borrowed_means(runs.frame, study.prescription.claims))
    budget.used = len(rows)
    result = _evaluate(study.prescription, rest, budget)  # 5
    result = replace(result, warnings=warnings + result.warnings)
    study = _with_outlook(replace(study, match=reworded(study.match, brief)), result, runs)
    return Outcome(
        table.title, Goal(confidence=result.confidence), 0, study, result, len(rows), budget.seconds
    )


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


def _runs(table: Table, asked: Sequence[Statistic], claims: Sequence[Claim]) -> Runs:
    named = [item.output for item in asked] + [name for claim in claims for name in columns_of(claim, table)]
    numeric = [column for column in table.columns if column.is_numeric]
    if not (numeric or named):
        raise AdvisorError(
            f"There is no column of numbers in {table.source}. Its columns are: "
            f"{', '.join(table.names[:20])}. If those look wrong, give --delimiter or --header-row."
        )
    # With one column of numbers there is no doubt about what is wanted, whatever it looks like.
    named += [numeric[0].name] if len(numeric) == 1 else []
    runs = find_runs(frame_of(table, {*named, *(column.name for column in numeric if not asked)}), named)
    if len(runs.frame) < 2:
        raise AdvisorError(f"There is only one run in {table.source}. An interval needs at least two.")
    return runs


def _every_mean(runs: Runs, claims: Sequence[Claim]) -> list[Statistic]:
    """The first decides the technique, so those that are known already come last."""
    frame, known = runs.frame, _known(claims)
    names = [name for name in runs.results if frame.varies(name)] or [
        name for name in runs.results or runs.scenarios if not np.isnan(frame.columns[name]).all()
    ]
    names = [name for name in names if name not in frame.words]
    if not names:
        raise AdvisorError(
            f"None of the columns {', '.join(list(frame.columns)[:20])} seems to hold results. Name one with "
            "--estimate."
        )
    return [Statistic(name, name) for name in sorted(names, key=lambda name: name in known)]


def _known(claims: Sequence[Claim]) -> set[str]:
    return {claim.output for claim in claims if isinstance(claim, Mean | Strata) and claim.certain}


def _space(table: Table, runs: Runs, statistics: Sequence[Statistic], asked: bool) -> SampleSpace:
    estimated = list(dict.fromkeys(item.output for item in statistics))
    outputs = tuple(dict.fromkeys([*runs.results, *estimated]))
    notes = (*table.notes, *runs.notes, *(() if asked else remarks.left_out(runs, estimated)))
    # Mixed scenarios would explain any trend.
    doubts = list(remarks.mixing(runs)) or health.trends(
        runs.frame, estimated, runs.keeping.number, len(estimated)
    )
    warnings = (*runs.warnings, *doubts, *health.repeats(runs.frame, outputs))
    return SampleSpace((), outputs, notes=notes, warnings=warnings)


def _for_runs(brief: Brief, count: int) -> Brief:
    """A short table is left to the crude estimator, unless the user insists on another."""
    statement = f"{count} runs are too few to learn from; it takes {FEW_RUNS} or more"
    insists = brief.use or brief.options.b is not None or brief.options.form is not None
    few = [premise(FactSource.MODEL, statement, "the table", atom("few_runs"))]
    base = for_finished_runs(brief.base, *(few if count < FEW_RUNS and not insists else ()))
    require_no_rerun(Derivation(base, []), brief.use)
    goal = Goal(_NO_LIMIT, confidence=brief.goal.confidence)
    return replace(brief, base=base, goal=goal, ask=brief.ask if count >= FEW_RUNS or insists else None)


def _interview(brief: Brief) -> Interview:
    interview = Interview(brief.ask)
    if (front := host.get()) is not None:
        front.follow(interview)
    return interview


def _evaluate(prescription: Prescription, rest: Rows, budget: Budget) -> Result:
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
    estimates = _estimates(prescription, ledger, inferences, budget)
    return Result(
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
    spoken_for = _known(study.prescription.claims) | ({first.output} if first.kind == "mean" else set())
    others = {
        name: columns[name] for name in runs.results if name not in spoken_for and runs.frame.varies(name)
    }
    yield from prospects_note(first.label, first.response(columns[first.output]), others)
