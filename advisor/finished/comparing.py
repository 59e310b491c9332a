"""Which scenario is best, from a table of finished runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.comparison import inference, reasons
from advisor.comparison.corrections import Corrector
from advisor.comparison.observations import Observations
from advisor.comparison.reasons import CRN, CV
from advisor.comparison.remarks import few_of, on_few_runs, unused
from advisor.comparison.terms import GENERAL, HSU, SEQUENTIAL, YANG_NELSON, Terms
from advisor.comparison.verdict import Decision, Gain, Method, Verdict
from advisor.errors import AdvisorError
from advisor.estimation.tally import MOST_FITTED, EarlierRuns
from advisor.experiments.claims import Claim, Mean
from advisor.finished import health, remarks
from advisor.finished.blocks import evened, is_worth_evening
from advisor.finished.grouping import Grouping, group_runs
from advisor.finished.names import claim_in, columns_of, statistic_in
from advisor.finished.rules import for_finished_runs, hindrances, require_suitable
from advisor.procedure.brief import Brief
from advisor.procedure.ledger import Ledger
from advisor.readers.table import Table
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.reasoning.gathering import experimenter_facts
from advisor.space.arrays import Floats
from advisor.space.statistic import Statistic
from advisor.transformations.basis import Column
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows

_MOST_DOUBTS = 3
_EVENED = (
    "Some scenarios lack runs that others have. Their means were corrected for the luck of those runs, as "
    "the others show it, so they differ a little from plain averages."
)


def compare_runs(table: Table, by: str | Sequence[str] | None, terms: Terms, brief: Brief) -> Verdict:
    """Scenarios that share seeds or run numbers are paired, which is valid even if they shared no luck."""
    if brief.options.given:
        raise AdvisorError(f"The option {brief.options.given[0]} is not for comparing a table. Leave it out.")
    statistic = terms.comparable(statistic_in(table, terms.criterion))
    claims = [claim_in(table, claim) for claim in brief.claims]
    named = [statistic.output, *(name for claim in claims for name in columns_of(claim, table))]
    grouping = group_runs(table, named, by)
    controls, disputed = _shared_controls(grouping, claims)

    base = for_finished_runs(brief.base)
    facts = [*_facts(grouping, terms, brief), *experimenter_facts(list(controls), [statistic])]
    derivation = Derivation(base, facts)
    require_suitable(derivation, brief.use)
    planned = _planned(derivation, terms, brief)
    lined_up = grouping if CRN in planned or CV in planned else grouping.unpaired()
    values = lined_up.side_by_side(statistic.response(grouping.runs.frame.columns[statistic.output]))
    seen = Observations(grouping.names, values, paired=lined_up.paired_by is not None)
    known = np.reshape(list(controls.values()) if CV in planned else [], (-1, len(values))).T
    # A result that is NaN may be so because of the run's luck, which a run that was never made is not.
    evens = seen.paired and sum(seen.counts) == len(grouping.scenarios) and is_worth_evening(seen)
    start = evened(seen) if evens else seen
    decision, seen = _decided(start, known, terms, brief.goal.confidence)

    used = [part for part in planned if part == CRN or (part == CV and seen is not start)]
    gain = inference.gain_of(seen, terms.minimize)
    if CV not in used:
        gain = replace(gain, from_pairing=gain.from_pairing * gain.from_controls, from_controls=1.0)
    method = _method(derivation, planned, used, gain, terms, grouping)
    idle = [claim for claim in claims if claim not in controls or CV not in planned]
    return Verdict(
        f"{table.title}, by {', '.join(grouping.by)}",
        terms.criterion,
        terms.minimize,
        GENERAL if terms.procedure == SEQUENTIAL else terms.procedure,
        terms.indifference,
        brief.goal.confidence,
        decision,
        method,
        len(grouping.scenarios),
        converged=terms.indifference is None or decision.regret <= terms.indifference,
        notes=(
            *table.notes,
            *grouping.runs.notes,
            *unused(idle),
            *_relied_on(list(controls), used),
            *[_EVENED] * evens,
        ),
        warnings=(*_doubts(grouping, statistic), *disputed, *decision.warnings, *on_few_runs(seen)),
    )


def _shared_controls(grouping: Grouping, claims: Sequence[Claim]) -> tuple[dict[Claim, Floats], list[str]]:
    """The centred columns whose stated means hold in every scenario, and what their tests warn of."""
    means = [claim for claim in claims if isinstance(claim, Mean) and claim.certain]
    columns = {
        claim.output: values for claim in means if (values := grouping.shared(claim.output)) is not None
    }
    means = [claim for claim in means if claim.output in columns]
    if not means:
        return {}, []
    rows, first = Rows.of(columns), means[0].output
    earlier = EarlierRuns(rows.take(slice(0)), rows.take(slice(0)), rows)
    ledger = Ledger(Plan(), [Statistic(first, first)], means, earlier, pooled=True)
    ledger.look(0.95)
    kept = [claim for claim in means if all(claim != found.claim for found in ledger.refuted)]
    warnings = [*(found.warning for found in ledger.refuted), *remarks.doubtful_means(columns, kept)]
    return {claim: columns[claim.output] - claim.value for claim in kept}, warnings


def _facts(grouping: Grouping, terms: Terms, brief: Brief) -> Iterator[Premise]:
    fewest = int(np.bincount(grouping.scenarios).min())
    yield from reasons.wishes(len(grouping.names), fewest, terms, brief)
    if grouping.paired_by:
        yield premise(FactSource.MODEL, f"the scenarios share values of {grouping.paired_by}", "the table")
    else:
        statement = "the scenarios share no run numbers or seeds"
        yield premise(FactSource.MODEL, statement, "the table", atom("unpaired_runs"))


def _planned(derivation: Derivation, terms: Terms, brief: Brief) -> tuple[str, ...]:
    if terms.procedure not in (HSU, YANG_NELSON):
        return reasons.choose(derivation, brief)
    if brief.use or brief.avoid:
        raise AdvisorError(f"The procedure {terms.procedure!r} fixes the technique. Leave out use and avoid.")
    if terms.procedure == HSU:
        return ()
    require_suitable(derivation, [CRN])
    return reasons.choose(derivation, brief)


def _decided(
    seen: Observations, controls: Floats, terms: Terms, confidence: float
) -> tuple[Decision, Observations]:
    """`controls` is runs × q. Only Yang and Nelson's procedure fits them on the runs that they correct."""
    minimize = terms.minimize
    if terms.procedure == HSU:
        return inference.decide_by_hsu(seen, minimize=minimize, confidence=confidence), seen
    if terms.procedure == YANG_NELSON:
        decision = inference.decide_by_yang_nelson(seen, controls, minimize=minimize, confidence=confidence)
        slopes = np.linalg.lstsq(controls - controls.mean(axis=0), seen.values)[0]
        return decision, replace(seen, corrections=controls @ slopes) if controls.size else seen
    if controls.size:
        scenarios = range(len(seen.names))
        columns = [[Column(str(i), "", (), 0, False) for i in range(controls.shape[1])]] * len(scenarios)
        training = dict.fromkeys(scenarios, controls[:MOST_FITTED])
        corrector = Corrector.fit(seen.scores[:MOST_FITTED], training, columns, minimize)
        if not corrector.is_idle:
            more = corrector.corrections(dict.fromkeys(scenarios, controls), 0)
            seen = replace(seen, corrections=more if seen.corrections is None else seen.corrections + more)
    return inference.decide(seen, minimize=minimize, confidence=confidence), seen


def _method(
    derivation: Derivation,
    planned: Sequence[str],
    used: Sequence[str],
    gain: Gain,
    terms: Terms,
    grouping: Grouping,
) -> Method:
    reason = "Hsu's procedure takes the runs as independent" if terms.procedure == HSU else ""
    if not (used or reason):
        reason = "you asked for it" if grouping.paired_by else "the scenarios share no run numbers or seeds"
    method = reasons.method_of(derivation, planned, used, gain, reason)
    pairing = f"Runs with the same {grouping.paired_by} are compared as pairs"
    reasonings = [
        replace(
            item,
            does=item.does.replace(derivation.base.techniques[CRN].does, pairing),
            obstacles=tuple(hindrances(derivation, item.technique.split("+"))) or item.obstacles,
        )
        for item in method.reasonings
    ]
    return replace(method, reasonings=tuple(reasonings))


def _relied_on(claims: Sequence[Claim], used: Sequence[str]) -> Iterator[str]:
    if CV in used:
        yield f"The answer assumes that {' and that '.join(map(str, claims))}."


def _doubts(grouping: Grouping, statistic: Statistic) -> Iterator[str]:
    runs, count = grouping.runs, len(grouping.names)
    mixed = list(remarks.mixing(runs, grouping.by))
    yield from (*mixed, *runs.warnings)
    results, number = [name for name in runs.results if name not in grouping.by], runs.keeping.number
    members = np.split(
        np.argsort(grouping.scenarios, kind="stable"), np.bincount(grouping.scenarios).cumsum()[:-1]
    )
    found, lacking = [], []
    for name, part in zip(grouping.names, members, strict=True):
        own = runs.frame.take(part)
        drifts = () if mixed else health.trends(own, [statistic.output], number, count)
        found += [f'In "{name}": {text}' for text in (*health.repeats(own, results), *drifts)]
        lacking += [name] * bool(np.isnan(own.columns[statistic.output]).any())
    yield from found[:_MOST_DOUBTS]
    if len(found) > _MOST_DOUBTS:
        yield f"There are {len(found) - _MOST_DOUBTS:,} more such signs in other scenarios."
    if lacking:
        yield (
            f"{statistic.output} had no value (NaN) in some runs of {few_of(lacking)}. Each scenario's "
            "mean is over its runs that had one."
        )
