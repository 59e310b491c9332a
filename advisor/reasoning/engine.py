"""Steps 3 and 4: chains the rules over the facts. It knows no technique by name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx

from advisor.reasoning.atoms import Atom, Binding
from advisor.reasoning.base import Condition, KnowledgeBase, Rule
from advisor.reasoning.facts import Fact, Premise


@dataclass(frozen=True)
class Firing:
    """One use of a rule."""

    rule: Rule
    premises: tuple[Atom, ...]


class Derivation:
    """All that follows from some facts. In `graph`, facts lead to atoms, and firings to more atoms."""

    def __init__(self, base: KnowledgeBase, premises: Sequence[Premise]) -> None:
        self.base, self.premises = base, tuple(premises)
        self.graph = nx.DiGraph()
        self._certain: dict[str, dict[Atom, bool]] = defaultdict(dict)
        for item in (*premises, *base.theorems):
            for given in item.atoms:
                self.graph.add_edge(item.fact, given)
                known = self._certain[given.predicate]
                known[given] = known.get(given, False) or item.fact.certain
        self._seen: dict[str, int] = {}
        while sum(self._fire(rule) for rule in base.rules if self._has_news(rule)):
            pass

    def holds(self, pattern: Atom) -> bool:
        known = self._certain[pattern.predicate]
        return pattern in known or (bool(known) and bool(pattern.variables) and bool(self.matching(pattern)))

    def matching(self, pattern: Atom) -> list[Atom]:
        return [item for item in self._certain[pattern.predicate] if pattern.match(item, {}) is not None]

    @property
    def facts(self) -> tuple[Fact, ...]:
        """Those given, and the theorems that a rule drew on."""
        used = [item for item in self.base.theorems if any(self.graph.out_degree(one) for one in item.atoms)]
        return tuple(dict.fromkeys(item.fact for item in (*self.premises, *used)))

    def solutions(
        self, conditions: Sequence[Condition], binding: Binding
    ) -> Iterator[tuple[Binding, tuple[Atom, ...]]]:
        """Each way to meet the conditions, with the atoms that do."""
        if not conditions:
            yield binding, ()
            return
        first = conditions[0]
        for item, certain in list(self._certain[first.pattern.predicate].items()):
            extended = first.pattern.match(item, binding) if certain or first.accepts_suspicion else None
            if extended is not None:
                yield from (
                    (whole, (item, *rest)) for whole, rest in self.solutions(conditions[1:], extended)
                )

    def _has_news(self, rule: Rule) -> bool:
        """Whether anything that the rule reads has been added since it was last tried."""
        count = sum(len(self._certain[condition.pattern.predicate]) for condition in rule.conditions)
        news, self._seen[rule.name] = count != self._seen.get(rule.name), count
        return news

    def _fire(self, rule: Rule) -> bool:
        fired = False
        for binding, premises in self.solutions(rule.conditions, {}):
            firing = Firing(rule, premises)
            if firing in self.graph or any(self.holds(item.bound(binding)) for item in rule.exceptions):
                continue
            fired = True
            self.graph.add_node(firing)
            self.graph.add_edges_from((item, firing) for item in premises)
            for conclusion in (item.bound(binding) for item in rule.conclusions):
                self.graph.add_edge(firing, conclusion)
                self._certain[conclusion.predicate][conclusion] = True
        return fired
