"""Finds every way to meet a rule's conditions, as a database would: by hash joins on tuples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

from advisor.reasoning.atoms import Atom, is_variable
from advisor.reasoning.base import Rule

Row = tuple[str, ...]
Table = Mapping[Row, bool]  # the arguments for which a predicate holds, and whether that is certain
Pick = Callable[[Row], Row]


@dataclass(frozen=True)
class Lookup:
    """The atoms that fit a pattern are those whose `key` equals what a row has `wanted`."""

    predicate: str
    key: Pick
    wanted: Pick
    repeats: tuple[tuple[int, int], ...]  # places that hold the same new variable
    accepts_suspicion: bool

    def index(self, table: Table) -> dict[Row, list[Row]]:
        found: dict[Row, list[Row]] = {}
        for arguments, certain in table.items():
            if not (certain or self.accepts_suspicion):
                continue
            if not self.repeats or all(arguments[one] == arguments[two] for one, two in self.repeats):
                found.setdefault(self.key(arguments), []).append(arguments)
        return found


class Join:
    """A rule made ready to run. A row holds its constants, then the arguments of each atom matched."""

    def __init__(self, rule: Rule) -> None:
        self._patterns = [condition.pattern for condition in rule.conditions]
        words = [word for item in (*self._patterns, *rule.exceptions, *rule.conclusions) for word in item[1]]
        self._constants = tuple(dict.fromkeys(word for word in words if not is_variable(word)))
        columns, self._conditions = list(self._constants), []
        for condition in rule.conditions:
            self._conditions.append(_lookup(condition.pattern, columns, condition.accepts_suspicion))
            columns += condition.pattern.arguments
        self._exceptions = [_lookup(item, columns, accepts_suspicion=True) for item in rule.exceptions]
        self.reads = [item.predicate for item in self._patterns]
        self.conclusions = [
            (item.predicate, _pick([columns.index(word) for word in item.arguments]))
            for item in rule.conclusions
        ]

    def rows(self, tables: Mapping[str, Table]) -> list[Row]:
        rows = [self._constants]
        for lookup in self._conditions:
            index, wanted = lookup.index(tables[lookup.predicate]), lookup.wanted
            rows = [row + arguments for row in rows for arguments in index.get(wanted(row), ())]
            if not rows:
                return rows
        for lookup in self._exceptions:
            index = lookup.index(tables[lookup.predicate])
            rows = [row for row in rows if lookup.wanted(row) not in index]
        return rows

    def premises(self, row: Row) -> tuple[Atom, ...]:
        words = iter(row[len(self._constants) :])
        return tuple(Atom(name, tuple(next(words) for _ in slots)) for name, slots in self._patterns)


@lru_cache(maxsize=1_024)
def join_of(rule: Rule) -> Join:
    return Join(rule)


def _lookup(pattern: Atom, columns: Sequence[str], accepts_suspicion: bool) -> Lookup:
    words = pattern.arguments
    known = [place for place, word in enumerate(words) if word in columns]
    repeats = [(words.index(word), place) for place, word in enumerate(words) if place not in known]
    return Lookup(
        pattern.predicate,
        _pick(known),
        _pick([columns.index(words[place]) for place in known]),
        tuple((first, place) for first, place in repeats if first != place),
        accepts_suspicion,
    )


def _pick(places: Sequence[int]) -> Pick:
    """Always gives a tuple, which `itemgetter` does only for two places or more."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))
