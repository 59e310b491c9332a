"""Nelson's (1985) five steps, for a comparison."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.comparison import inference, racing, reasons, remarks, textbook
from advisor.comparison.lineup import Entrant, Lineup, introspect
from advisor.comparison.observations import Observations
from advisor.comparison.pilot import Findings, run_pilot
from advisor.comparison.reasons import CRN, CRUDE, CV
from advisor.comparison.scenarios import Scenario, twins
from advisor.comparison.scoresheet import Scoresheet
from advisor.comparison.terms import HSU, SEQUENTIAL, YANG_NELSON, Terms
from advisor.comparison.verdict import Decision, Method, Verdict
from advisor.errors import AdvisorError
from advisor.experiments.claims import require_known_names
from advisor.experiments.experiment import display_name
from advisor.introspection.pairing import drew_alike
from advisor.pilot.sizing import default_runs
from advisor.procedure.brief import Brief
from advisor.procedure.first_look import is_vectorized
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.runner.budget import Budget
from advisor.space.arrays import Floats
from advisor.transformations.basis import Basis
from advisor.transformations.plan import Auxiliary, Plan

Outcome = tuple[Decision, Method, Observations]

_SEQUENTIAL_SHARE = 10  # of the usual budget is planned for, as a selection often stops early
_OWN_TECHNIQUE = {HSU: (CRUDE,), YANG_NELSON: (CRN, CV)}


def five_steps(scenarios: Sequence[Scenario], terms: Terms, brief: Brief, budget: Budget) -> Verdict:
    """`brief.goal.n` is for each scenario, and the budget counts them all."""
    _require_consistent(terms, brief, len(scenarios))
    horizon = _horizon(scenarios, terms, brief)
    common = terms.procedure != HSU and (CRN in brief.use if brief.use else (CRN,) not in brief.avoid)
    lineup = Lineup(introspect(scenarios, terms, budget, horizon, common), budget, common)  # 1
    _require_known_names(lineup.entrants, brief)
    derivation = Derivation(brief.base, reasons.gather(lineup.entrants, terms, brief))  # 2 and 3
    run = _by_the_paper if terms.procedure in _OWN_TECHNIQUE else _advised  # 4 and 5
    decision, method, observations = run(lineup, derivation, terms, brief, horizon)
    unsettled = terms.indifference is not None and decision.regret > terms.indifference
    return Verdict(
        " and ".join(list(dict.fromkeys(display_name(item.experiment) for item in scenarios))[:3]),
        terms.criterion,
        terms.minimize,
        terms.procedure,
        terms.indifference,
        brief.goal.confidence,
        decision,
        method,
        budget.used,
        not (budget.cut_short or unsettled),
        budget.seed,
        (
            *remarks.shared_by(lineup.entrants, lambda space: space.notes),
            *remarks.unused(brief.claims),
            *remarks.on_few_runs(observations),
        ),
        (
            *remarks.shared_by(lineup.entrants, lambda space: space.warnings),
            *decision.warnings,
            *remarks.on_stopping(budget, terms, unsettled),
            *remarks.on_observations(observations, terms.criterion),
            *(item.arguments[0] for item in derivation.matching(atom("caution", "?message"))),
        ),
        budget.seconds,
    )


def _advised(lineup: Lineup, derivation: Derivation, terms: Terms, brief: Brief, horizon: int) -> Outcome:
    surveyed_in_common, planned = lineup.common, reasons.choose(derivation, brief)
    lineup.common = CRN in planned
    findings = run_pilot(lineup, horizon, brief.pilot, CV in planned)
    derivation = Derivation(brief.base, [*derivation.premises, *reasons.pilot_facts(findings, not brief.use)])
    planned, piloted_in_common = reasons.choose(derivation, brief), lineup.common
    lineup.common = CRN in planned

    # Earlier runs count only if they were paired, or not, as the later ones will be.
    spare = [findings.values if lineup.common == piloted_in_common else findings.values[:0]]
    spare += _surveyed(lineup, findings) if lineup.common == surveyed_in_common else []
    plans = [
        _plan(basis if CV in planned else None, item, brief)
        for basis, item in zip(findings.bases, lineup.entrants, strict=True)
    ]
    sheet = _scoresheet(lineup, plans, np.concatenate(spare), terms)
    if terms.procedure == SEQUENTIAL:
        decision, seen = racing.select(lineup, plans, sheet, brief.goal.n, terms, brief.goal.confidence)
    else:
        seen = racing.run_out(lineup, plans, sheet, brief.goal.n)
        decision = inference.decide(seen, minimize=terms.minimize, confidence=brief.goal.confidence)

    is_idle = seen.corrections is None and not brief.use
    used = [part for part in planned if part != CRUDE and not (part == CV and is_idle)]
    gain = inference.gain_of(seen, terms.minimize)
    method = reasons.method_of(derivation, planned, used, gain, "you asked for it" if brief.use else "")
    return decision, replace(method, inputs=findings.inputs if lineup.common else ()), seen


def _by_the_paper(
    lineup: Lineup, derivation: Derivation, terms: Terms, brief: Brief, horizon: int
) -> Outcome:
    names = tuple(item.scenario.name for item in lineup.entrants)
    n, confidence = racing.run_limit(brief.goal.n, len(names)), brief.goal.confidence
    if terms.procedure == HSU:
        seen = Observations(names, textbook.independent_runs(lineup, n), paired=False)
        decision = inference.decide_by_hsu(seen, minimize=terms.minimize, confidence=confidence)
        used, reason = [], "Hsu's procedure is for independent plain runs"
    else:
        values, controls = textbook.common_runs(lineup, n, brief.options.controls)
        table = np.reshape(list(controls.values()), (len(controls), len(values))).T
        seen = Observations(names, values, paired=True)
        decision = inference.decide_by_yang_nelson(
            seen, table, minimize=terms.minimize, confidence=confidence
        )
        seen = replace(seen, corrections=table @ np.linalg.lstsq(table - table.mean(axis=0), values)[0])
        used = [CRN, CV] if controls else [CRN]
        reason = "Yang and Nelson's procedure is for common random numbers"
        reason += f", with the total of {' and of '.join(controls)} as control" if controls else ""
    method = reasons.method_of(derivation, used, used, inference.gain_of(seen, terms.minimize), reason)
    return decision, method, seen


def _horizon(scenarios: Sequence[Scenario], terms: Terms, brief: Brief) -> int:
    """Roughly how many runs each scenario will have."""
    usual = default_runs(all(is_vectorized(item.experiment) for item in scenarios))
    if terms.procedure == SEQUENTIAL:
        return min(usual // _SEQUENTIAL_SHARE, brief.goal.n or usual)
    return brief.goal.n or usual


def _surveyed(lineup: Lineup, findings: Findings) -> list[Floats]:
    """The survey's plain runs, if they are like the later ones."""
    columns = [item.surveyed for item in lineup.entrants]
    if lineup.budget.cut_short and len(findings.values) < 2:  # they are all that there is
        return [np.column_stack([column[: min(map(len, columns))] for column in columns])]
    if len(set(map(len, columns))) > 1:
        return []
    is_keyed = any(item.by_entity for item in findings.inputs)
    in_step = not is_keyed and drew_alike([item.survey for item in lineup.entrants])
    return [np.column_stack(columns)] if in_step or not lineup.common else []


def _plan(basis: Basis | None, entrant: Entrant, brief: Brief) -> Plan:
    if basis is None:
        return Plan()
    if (names := brief.options.controls) is not None:
        keys = {each.key for each in entrant.space.inputs if each.name in names}
        basis = replace(basis, blocks=tuple(block for block in basis.blocks if block.input in keys))
    return Plan(auxiliary=Auxiliary(basis, tuple(range(len(basis.columns)))))


def _scoresheet(lineup: Lineup, plans: Sequence[Plan], spare: Floats, terms: Terms) -> Scoresheet:
    scenarios = [item.scenario for item in lineup.entrants]
    columns = [plan.auxiliary.basis.columns if plan.auxiliary.basis else () for plan in plans]
    labels = twins(scenarios) if lineup.common else range(len(scenarios))
    return Scoresheet(
        [item.name for item in scenarios], columns, spare, labels, terms.minimize, lineup.common
    )


def _require_consistent(terms: Terms, brief: Brief, scenarios: int) -> None:
    racing.run_limit(brief.goal.n, scenarios)
    if others := [key for key in brief.options.given if key != "controls"]:
        raise AdvisorError(f"The option {others[0]} is not for comparisons. They take only controls.")
    if brief.pilot is not None and brief.goal.n is not None and 4 * brief.pilot > brief.goal.n:
        raise AdvisorError(
            f"A pilot of {brief.pilot:,} leaves too little of n={brief.goal.n:,}, which counts the pilot "
            "too. Give at most a quarter of n."
        )
    if own := _OWN_TECHNIQUE.get(terms.procedure):
        avoided = any(set(parts) <= set(own) for parts in brief.avoid)
        if avoided or brief.use not in ((), own, own[:1]):
            raise AdvisorError(
                f"The procedure {terms.procedure!r} always runs with {'+'.join(own)}. Leave out use and "
                "avoid, or else the procedure."
            )


def _require_known_names(entrants: Sequence[Entrant], brief: Brief) -> None:
    require_known_names(brief.claims, entrants[0].space, [entrants[0].statistic])
    inputs = list(dict.fromkeys(each.name for item in entrants for each in item.space.inputs))
    if unknown := [name for name in brief.options.controls or () if name not in inputs]:
        raise AdvisorError(
            f"A comparison takes its controls from the inputs, and {unknown[0]!r} is not one. "
            f"They are: {', '.join(inputs) or 'none'}."
        )
