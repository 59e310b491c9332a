"""Steps 2 to 4 of a comparison: its facts, what the rules make of them, and the record of why."""

from collections.abc import Iterator, Sequence

from advisor.comparison.lineup import Entrant
from advisor.comparison.pilot import Findings
from advisor.comparison.terms import YANG_NELSON, Terms
from advisor.comparison.verdict import Gain, Method, Reasoning
from advisor.errors import AdvisorError
from advisor.pilot.sizing import FEW_RUNS
from advisor.procedure.brief import Brief
from advisor.procedure.matching import Candidate, times
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.reasoning.gathering import model_facts

CRUDE, CRN, CV = "CRUDE", "CRN", "CV"
_NAMED_INPUTS = 12


def gather(entrants: Sequence[Entrant], terms: Terms, brief: Brief) -> list[Premise]:
    """The first scenario speaks for the model. What the others add to it is in the pilot's facts."""
    first = max(entrants, key=lambda item: bool(item.space.inputs))
    wanted = wishes(len(entrants), brief.goal.n, terms, brief)
    return [*wanted, *model_facts(first.space, [first.statistic], ())]


def wishes(scenarios: int, runs: int | None, terms: Terms, brief: Brief) -> Iterator[Premise]:
    """What the experimenter asked for. `runs` is for each scenario."""
    statement = f"{scenarios} scenarios are compared, so only their differences matter"
    yield premise(FactSource.EXPERIMENTER, statement, "you", atom("comparing"))
    if terms.procedure != YANG_NELSON and runs is not None and runs < FEW_RUNS:
        statement = f"{runs} runs of each scenario are too few to fit controls; allow {FEW_RUNS} or more"
        yield premise(FactSource.EXPERIMENTER, statement, "you", atom("few_paired_runs"))
    for parts in brief.avoid:
        said = atom("avoided", parts[0]) if len(parts) == 1 else atom("conflict", *parts[:2])
        yield premise(FactSource.EXPERIMENTER, f"you asked to avoid {'+'.join(parts)}", "you", said)


def pilot_facts(findings: Findings, heeded: bool) -> Iterator[Premise]:
    """A negative correlation is `heeded` unless the user insists on common random numbers."""
    origin = f"{len(findings.values):,} pilot runs of each scenario"
    for item in findings.inputs[:_NAMED_INPUTS]:
        if item.shared:
            statement = f"the scenarios have {item.shared:.0%} of the random numbers of {item.name} in common"
            yield premise(FactSource.PILOT, statement, origin, atom("shared_input", item.name))
    keyed = [item.name for item in findings.inputs if item.by_entity]
    if keyed or findings.entity_gain is not None:
        subject = f"draws of {', '.join(keyed[:_NAMED_INPUTS])}" if keyed else "some draws"
        statement = f"{subject} belong to entities (SimPy processes)"
        if findings.entity_gain is not None:
            statement += (
                f", and keeping them with their entities divided the variance by {findings.entity_gain:.2g}"
            )
        atoms = [atom("entity_draws", name) for name in keyed]
        yield premise(FactSource.PILOT, statement, origin, *atoms, certain=False)
    if findings.inputs and (correlation := findings.correlation) is not None:
        said = ["move_apart"] * (findings.backfires and heeded) + ["move_together"] * (correlation > 0)
        statement = f"on the same random numbers, the scenarios' results correlate at {correlation:.2f}"
        yield premise(FactSource.PILOT, statement, origin, *map(atom, said), certain=False)


def choose(derivation: Derivation, brief: Brief) -> tuple[str, ...]:
    """The most that the rules allow. Controls that do not pay get no weight, so they can do no harm."""
    if not brief.use:
        choices = ((CRN, CV), (CRN,), (CV,), (CRUDE,))
        if found := next((parts for parts in choices if explanation.is_offered(derivation, parts)), None):
            return found
        raise AdvisorError("Every technique is ruled out, so the scenarios cannot be run. Avoid fewer.")
    if not explanation.is_offered(derivation, brief.use):
        obstacles = "; ".join(explanation.obstacles(derivation, brief.use))
        raise AdvisorError(f"{'+'.join(brief.use)} cannot be used here: {obstacles}.")
    return brief.use


def method_of(
    derivation: Derivation, planned: Sequence[str], used: Sequence[str], gain: Gain, reason: str = ""
) -> Method:
    """`used` is what is left of the `planned` techniques. A `reason` says who fixed the choice, if not we."""
    facts = [*derivation.premises, *_measured(used, gain)]
    derivation, base = Derivation(derivation.base, facts), derivation.base
    technique = "+".join(used) or CRUDE
    ratios = {CRUDE: 1.0} | ({CRN: gain.from_pairing} if CRN in used else {})
    if CV in planned:
        ratios["+".join(planned)] = ratios.get(CRN, 1.0) * gain.from_controls
    reason = reason or _reason(derivation, used, ratios[technique])
    candidates = [
        Candidate(name, base.transformations(name), ratio, reason if name == technique else _loss(name, used))
        for name, ratio in sorted(ratios.items(), key=lambda item: (item[0] != technique, -item[1]))
    ]
    reasonings = [
        _reasoning(derivation, parts) for parts in (*((name,) for name in base.techniques), (CRN, CV))
    ]
    return Method(
        technique,
        reason,
        base.transformations(technique),
        derivation.facts,
        tuple(candidates),
        tuple(reasonings),
        gain=gain if used else None,
    )


def _measured(used: Sequence[str], gain: Gain) -> Iterator[Premise]:
    where = f"the leader's difference from {gain.rival}"
    if CRN in used and gain.correlation is not None:
        statement = f"the results of the leader and of {gain.rival} correlate at {gain.correlation:.2f}"
        atoms = [atom("move_together")] * (gain.correlation > 0)
        yield premise(FactSource.PILOT, statement, "all runs", *atoms, certain=False)
    if CV in used:
        statement = f"controls divide the variance of {where} by {gain.from_controls:.2g}"
        yield premise(FactSource.PILOT, statement, "all runs", atom("correlated", where), certain=False)


def _reason(derivation: Derivation, used: Sequence[str], ratio: float) -> str:
    if not used:
        return "; ".join(explanation.obstacles(derivation, [CRN])) or "nothing else applies"
    if ratio >= 1e9:
        return "the closest difference was the same in every run"
    if ratio < 1.1:
        return "it can do no harm, though it gained next to nothing on the closest difference"
    return f"the closest difference varied {times(ratio)} less than with independent plain runs"


def _loss(name: str, used: Sequence[str]) -> str:
    if name == CRUDE:
        return "it is the baseline"
    return "the controls showed no gain beyond chance" if CV not in used else "controls were added to it"


def _reasoning(derivation: Derivation, parts: Sequence[str]) -> Reasoning:
    techniques = [derivation.base.techniques[part] for part in parts]
    name, title = "+".join(parts), " with ".join(item.title for item in techniques)
    does = " ".join(f"{item.does} ({item.title})." for item in techniques)
    if not explanation.is_offered(derivation, parts):
        return Reasoning(name, title, does, tuple(explanation.obstacles(derivation, parts)))
    goals = explanation.requirements(parts)
    goals += [item for part in parts for item in derivation.matching(atom("refines", part, "?use"))]
    facts, steps = explanation.support(derivation, goals)
    return Reasoning(
        name, title, does, (), tuple(facts), tuple((s.arguments[0], s.arguments[1]) for s in steps)
    )
