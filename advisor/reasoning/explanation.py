"""Reads "why" and "why not" off a derivation."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import networkx as nx

from advisor.reasoning.atoms import Atom, Binding, atom, filled
from advisor.reasoning.base import UNWORDED, Condition, Rule
from advisor.reasoning.engine import Derivation, Firing
from advisor.reasoning.facts import Fact

_MOST_WAYS = 3


def requirements(parts: Sequence[str]) -> list[Atom]:
    """What must follow from the facts for these techniques to be used together."""
    pairs = [atom("composite", one, two) for one, two in combinations(parts, 2)]
    return [atom("candidate", part) for part in parts] + pairs


def is_offered(derivation: Derivation, parts: Sequence[str]) -> bool:
    return all(map(derivation.holds, requirements(parts)))


def offered(derivation: Derivation) -> list[str]:
    """The candidates, alone and in pairs."""
    names = [name for name in derivation.base.techniques if is_offered(derivation, [name])]
    pairs = [pair for pair in combinations(names, 2) if derivation.holds(atom("composite", *pair))]
    return names + ["+".join(pair) for pair in pairs]


def support(derivation: Derivation, goals: Sequence[Atom]) -> tuple[list[Fact], list[Atom]]:
    """The facts behind some conclusions, and the transformations on the way."""
    graph = derivation.graph
    behind = {node for goal in goals if goal in graph for node in (goal, *nx.ancestors(graph, goal))}
    steps = [item for item in derivation.matching(atom("transformation", "?class", "?use")) if item in behind]
    return [fact for fact in derivation.facts if fact in behind], steps


def because(derivation: Derivation, conclusion: Atom) -> str:
    """The reason that the first rule to conclude it gives, or else the fact that states it."""
    cause = next(iter(derivation.graph.predecessors(conclusion)))
    if not isinstance(cause, Firing):
        return str(cause.statement)
    if cause.rule.because:
        return filled(cause.rule.because, cause.binding)
    return because(derivation, cause.premises[-1]) if cause.premises else derivation.base.says(conclusion)


def obstacles(derivation: Derivation, parts: Sequence[str]) -> list[str]:
    """Why these techniques are not on offer: each missing fact or conflict, once."""
    unmet = [goal for goal in requirements(parts) if not derivation.holds(goal)]
    unmet = [goal for goal in unmet if goal.predicate == unmet[0].predicate]
    reasons = list(dict.fromkeys(reason for goal in unmet for reason in _missing(derivation, goal, ())))
    return [reason for reason in reasons if not reason.startswith(UNWORDED)] or reasons


def _missing(derivation: Derivation, goal: Atom, trail: tuple[Atom, ...]) -> Iterator[str]:
    base = derivation.base
    if suspected := derivation.matching(goal):
        yield f"it is only suspected that {because(derivation, suspected[0])}"
        return
    if goal.arguments and (lost := derivation.matching(atom("refuted", goal.predicate, goal.arguments[0]))):
        yield because(derivation, lost[0])
        return
    routes = [
        (rule, binding)
        for rule in base.rules
        for conclusion in rule.conclusions
        if (binding := conclusion.match(goal, {})) is not None
    ]
    blocks = [reason for rule, binding in routes for reason in _blocks(derivation, rule, binding)]
    if blocks:
        yield from blocks
    elif base.predicates[goal.predicate].lacks or not routes:
        yield base.lacks(goal)
    elif goal not in trail:
        for rule, binding in routes:
            for unmet in _first_unmet(derivation, rule.conditions, binding):
                yield from _missing(derivation, unmet, (*trail, goal))


def _blocks(derivation: Derivation, rule: Rule, binding: Binding) -> Iterator[str]:
    """The exceptions that stop a rule whose conditions are met."""
    for whole, _ in derivation.solutions(rule.conditions, binding):
        for exception in rule.exceptions:
            yield from (because(derivation, item) for item in derivation.matching(exception.bound(whole)))


def _first_unmet(derivation: Derivation, conditions: Sequence[Condition], binding: Binding) -> list[Atom]:
    """The first condition that cannot be met, in each of the first few ways to get that far."""
    reached = [binding]
    for count, condition in enumerate(conditions, 1):
        met = [whole for whole, _ in islice(derivation.solutions(conditions[:count], binding), _MOST_WAYS)]
        if not met:
            return [condition.pattern.bound(whole) for whole in reached]
        reached = met
    return []
