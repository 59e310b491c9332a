"""Steps 3 and 4: chains the rules over the facts. It knows no technique by name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx

from advisor.reasoning.atoms import Atom, Binding, is_variable
from advisor.reasoning.base import Condition, KnowledgeBase, Rule
from advisor.reasoning.facts import Fact, Premise
from advisor.reasoning.joins import Row, join_of


@dataclass(frozen=True)
class Firing:
    """One use of a rule."""

    rule: Rule
    premises: tuple[Atom, ...]

    @property
    def binding(self) -> Binding:
        pairs = zip(self.rule.conditions, self.premises, strict=True)
        return {
            word: value
            for condition, item in pairs
            for word, value in zip(condition.pattern.arguments, item.arguments, strict=True)
            if is_variable(word)
        }


class Derivation:
    """All that follows from some facts."""

    def __init__(self, base: KnowledgeBase, premises: Sequence[Premise]) -> None:
        self.base, self.premises = base, tuple(premises)
        self._tables: dict[str, dict[Row, bool]] = defaultdict(dict)
        for item in (*premises, *base.theorems):
            for predicate, arguments in item.atoms:
                table = self._tables[predicate]
                table[arguments] = item.fact.certain or table.get(arguments, False)
        self._fired: dict[Rule, list[Row]] = {}
        for stage in base.stages:
            while sum(map(self._fire, stage.rules)) and stage.circular:
                pass

    def holds(self, pattern: Atom) -> bool:
        """Whether it is known or suspected, for some values of its variables."""
        return pattern.arguments in self._tables[pattern.predicate] or (
            any(map(is_variable, pattern.arguments)) and bool(self.matching(pattern))
        )

    def matching(self, pattern: Atom) -> list[Atom]:
        known = (Atom(pattern.predicate, arguments) for arguments in self._tables[pattern.predicate])
        return [item for item in known if pattern.match(item, {}) is not None]

    @property
    def fired(self) -> list[Rule]:
        return [rule for rule, rows in self._fired.items() if rows]

    @property
    def facts(self) -> tuple[Fact, ...]:
        """Those given, and the theorems that a rule drew on."""
        cited = {condition.pattern for rule in self.fired for condition in rule.conditions}
        used = [item for item in self.base.theorems if cited.intersection(item.atoms)]
        return tuple(dict.fromkeys(item.fact for item in (*self.premises, *used)))

    @cached_property
    def graph(self) -> nx.DiGraph:
        """Facts lead to atoms, and firings to more atoms. Only explanations need it, so it is built late."""
        graph = nx.DiGraph()
        for item in (*self.premises, *self.base.theorems):
            graph.add_edges_from((item.fact, given) for given in item.atoms)
        for rule, rows in self._fired.items():
            join = join_of(rule)
            for row in rows:
                firing = Firing(rule, join.premises(row))
                graph.add_edges_from((item, firing) for item in firing.premises)
                graph.add_edges_from((firing, Atom(name, pick(row))) for name, pick in join.conclusions)
        return graph

    def solutions(
        self, conditions: Sequence[Condition], binding: Binding
    ) -> Iterator[tuple[Binding, tuple[Atom, ...]]]:
        """Each way to meet the conditions, with the atoms that do."""
        if not conditions:
            yield binding, ()
            return
        first = conditions[0]
        for arguments, certain in self._tables[first.pattern.predicate].items():
            item = Atom(first.pattern.predicate, arguments)
            extended = first.pattern.match(item, binding) if certain or first.accepts_suspicion else None
            if extended is not None:
                yield from (
                    (whole, (item, *rest)) for whole, rest in self.solutions(conditions[1:], extended)
                )

    def _fire(self, rule: Rule) -> bool:
        """Whether the rule found anything new."""
        join = join_of(rule)
        if not all(map(self._tables.get, join.reads)):
            return False
        rows = join.rows(self._tables)
        for predicate, pick in join.conclusions:
            self._tables[predicate].update(dict.fromkeys(map(pick, rows), True))
        is_news = len(rows) > len(self._fired.get(rule, ()))
        self._fired[rule] = rows
        return is_news
