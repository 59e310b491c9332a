"""Finds the mistakes in a knowledge base when it is loaded, not when a rule fails to fire."""

from collections.abc import Sequence
from difflib import get_close_matches

import networkx as nx

from advisor.errors import AdvisorError
from advisor.reasoning.atoms import Atom, is_variable
from advisor.reasoning.base import KnowledgeBase, Rule, Stage


def validate(base: KnowledgeBase) -> None:
    for rule in base.rules:
        patterns = [condition.pattern for condition in rule.conditions]
        for pattern in (*patterns, *rule.exceptions, *rule.conclusions):
            _check_pattern(base, rule, pattern)
        bound = {variable for pattern in patterns for variable in pattern.variables}
        for conclusion in rule.conclusions:
            if unbound := conclusion.variables - bound:
                raise _mistake(rule, f"has the unbound variable {min(unbound)}. Use it in an `if` too.")
        if not rule.conclusions:
            raise _mistake(rule, "concludes nothing. Give it a `then`.")
        if contradiction := set(patterns) & set(rule.exceptions):
            raise _mistake(rule, f"can never fire: {min(contradiction)} is in both `if` and `unless`.")
    _check_reachable(base)


def in_firing_order(rules: Sequence[Rule]) -> tuple[Stage, ...]:
    """An `unless` can be judged only once nothing more could conclude it."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(rules)))
    for later, rule in enumerate(rules):
        reads = {item.predicate for item in (*(c.pattern for c in rule.conditions), *rule.exceptions)}
        graph.add_edges_from((first, later) for first, other in enumerate(rules) if _concludes(other, reads))
    cycles = nx.condensation(graph)
    order = []
    for cycle in nx.lexicographical_topological_sort(cycles, key=lambda c: min(cycles.nodes[c]["members"])):
        members = [rules[index] for index in sorted(cycles.nodes[cycle]["members"])]
        negated = {exception.predicate for rule in members for exception in rule.exceptions}
        if any(_concludes(rule, negated) for rule in members):
            raise _mistake(members[-1], "closes a circle through an `unless`. Rest it on earlier facts.")
        first = min(cycles.nodes[cycle]["members"])
        order.append(Stage(tuple(members), len(members) > 1 or graph.has_edge(first, first)))
    return tuple(order)


def _concludes(rule: Rule, predicates: set[str]) -> bool:
    return any(conclusion.predicate in predicates for conclusion in rule.conclusions)


def _check_pattern(base: KnowledgeBase, rule: Rule, pattern: Atom) -> None:
    predicate = base.predicates.get(pattern.predicate)
    if predicate is None:
        similar = get_close_matches(pattern.predicate, base.predicates, n=1)
        hint = f"Did you mean {similar[0]}?" if similar else "Declare it under [[predicate]]."
        raise _mistake(rule, f"uses the unknown predicate {pattern.predicate!r}. {hint}")
    if len(pattern.arguments) != len(predicate.parameters):
        raise _mistake(rule, f"has {pattern}, but it takes {Atom(predicate.name, predicate.parameters)}.")
    for parameter, argument in zip(predicate.parameters, pattern.arguments, strict=True):
        names_technique = parameter in ("technique", "partner") and not is_variable(argument)
        if names_technique and argument != "+".join(t for t in base.techniques if t in argument.split("+")):
            known = ", ".join(base.techniques)
            raise _mistake(rule, f"names the unknown technique {argument!r}. In order, they are: {known}.")


def _check_reachable(base: KnowledgeBase) -> None:
    possible = [item for theorem in base.theorems for item in theorem.atoms]

    def impossible(rule: Rule) -> list[Atom]:
        needed = [c.pattern for c in rule.conditions if not base.predicates[c.pattern.predicate].given]
        return [need for need in needed if all(need.match(item, {}) is None for item in possible)]

    waiting = list(base.rules)
    while ready := [rule for rule in waiting if not impossible(rule)]:
        possible += [conclusion for rule in ready for conclusion in rule.conclusions]
        waiting = [rule for rule in waiting if rule not in ready]
    if waiting:
        raise _mistake(waiting[0], f"can never fire: nothing concludes {impossible(waiting[0])[0]}.")


def _mistake(rule: Rule, what: str) -> AdvisorError:
    return AdvisorError(f"{rule.file}: the rule {rule.name!r} {what}")
