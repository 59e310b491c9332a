"""Decides which draws make up one input. A source line may serve several, through a wrapper or a loop."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from advisor.capture.routing import parameter_label
from advisor.introspection.observer import VARIED, Run, Signature, Tally

_MOST_BRANCHES = 32
_MOST_ALIKE = 12  # branches that are not fixed in number of draws, or that share a law
_RECURRING_SHARE = 0.9
_DRAWS_PER_OBJECT = 5  # an object with fewer draws of a shared law is an entity, not a source


class Entry(NamedTuple):
    run: int
    signature: Signature
    tally: Tally


@dataclass(eq=False)
class Group:
    """The draws of one input."""

    entries: list[Entry]
    depth: int = 0  # of the caller that tells it from the others at its site
    suffix: str = ""  # which of a loop's or a class's inputs it is
    key: str = ""

    def sizes(self, runs: int) -> list[int]:
        """How many uniforms it took in each run."""
        sizes = [0] * runs
        for entry in self.entries:
            sizes[entry.run] += entry.tally.size
        return sizes

    @property
    def first(self) -> Entry:
        return min(self.entries, key=lambda entry: (entry.run, entry.tally.first))


@dataclass
class Fork:
    by: str
    detail: Any
    to: dict[str, "Fork | Group"] = field(default_factory=dict)


class Grouping:
    """The inputs that some runs show, in order of first draw, and the routes that lead to them."""

    def __init__(self, runs: Sequence[Run], wanted: Callable[[Signature], bool]) -> None:
        self._runs = runs
        by_route = defaultdict(list)
        for number, run in enumerate(runs):
            for signature, tally in run.tallies.items():
                if wanted(signature):
                    by_route[signature.spot.route].append(Entry(number, signature, tally))
        self._routes = {route: self._split(Group(entries), 1) for route, entries in by_route.items()}
        groups = dict.fromkeys(group for node in self._routes.values() for group in _leaves(node))
        self.groups = sorted(groups, key=lambda group: (group.first.run, group.first.tally.first))

    def routes(self) -> dict[str, Any]:
        """As plain JSON, once the groups have their keys."""
        return {route: _as_json(node) for route, node in self._routes.items()}

    def _split(self, group: Group, depth: int) -> Fork | Group:
        for level in range(depth, max(len(entry.signature.spot.stack) for entry in group.entries)):
            if fork := self._by_caller(group, level):
                return fork
        return self._by_generator(group) or self._by_owner(group) or self._by_parameters(group) or group

    def _by_caller(self, group: Group, level: int) -> Fork | None:
        parts = _partition(group.entries, partial(_caller, level))
        # Two callers that use the same object with the same parameters are two ways to one input.
        clusters = [[label] for label in parts] if self._are_steady(parts) else _sharing_nothing(parts)
        if not 1 < len(clusters) <= _MOST_BRANCHES:
            return None
        fork = Fork("caller", level)
        for labels in clusters:
            entries = [entry for label in labels for entry in parts[label]]
            fork.to |= dict.fromkeys(
                labels, self._split(replace(group, entries=entries, depth=level), level + 1)
            )
        return fork

    def _by_generator(self, group: Group) -> Fork | None:
        parts = _partition(group.entries, lambda entry: entry.signature.origin.label)
        return _fork("generator", None, group, parts) if self._recur(parts, _MOST_BRANCHES) else None

    def _by_owner(self, group: Group) -> Fork | None:
        if not all(type(entry.signature.context) is int for entry in group.entries):
            return None
        laws = _partition(group.entries, _parameters)
        most = _MOST_BRANCHES if len(laws) > 1 else _MOST_ALIKE
        options = []
        for name, value in self._attributes(group.first).items():
            if all(name in self._attributes(entry) for entry in group.entries):
                parts = _partition(group.entries, lambda entry, name=name: str(self._attributes(entry)[name]))  # type: ignore[misc]
                if self._recur(parts, most):
                    options.append((len(parts), type(value) is str, name, parts))
        if not options:
            return None
        count, is_text, name, parts = max(options, key=lambda option: option[:2])
        each_has_a_law = len(laws) > 1 and all(
            len(_partition(part, _parameters)) == 1 for part in parts.values()
        )
        if not each_has_a_law and _calls(group.entries) < _DRAWS_PER_OBJECT * count * len(self._runs):
            return None
        if each_has_a_law and len(laws) == count and not is_text and self._recur(laws, most):
            return _fork("parameters", None, group, laws)  # the same split, and quicker to follow
        return _fork("attribute", name, group, parts, labelled=is_text)

    def _by_parameters(self, group: Group) -> Fork | None:
        parts = _partition(group.entries, _parameters)
        if not self._recur(parts, _MOST_BRANCHES):
            return None
        # A rate that changes now and then belongs to one input. Stations in a network take turns.
        spots = {(entry.run, entry.signature.spot) for entry in group.entries}
        switches = sum(self._runs[run].switches[spot] for run, spot in spots) / len(self._runs)
        take_turns = len(parts) <= _MOST_ALIKE and switches > 3 * len(parts) and self._are_common(parts)
        return _fork("parameters", None, group, parts) if take_turns or self._are_steady(parts) else None

    def _attributes(self, entry: Entry) -> dict[str, Any]:
        attributes: dict[str, Any] = self._runs[entry.run].owners[entry.signature.context]
        return attributes

    def _recur(self, parts: dict[str, list[Entry]], most: int) -> bool:
        """Whether there are a few parts, and the same ones come up in different runs."""
        if not 1 < len(parts) <= most or VARIED in parts:
            return False
        again = sum(_calls(part) for part in parts.values() if len({entry.run for entry in part}) > 1)
        return again >= _RECURRING_SHARE * sum(map(_calls, parts.values()))

    def _are_common(self, parts: dict[str, list[Entry]]) -> bool:
        """Whether every part comes up in every run, as those of a state-dependent rate seldom do."""
        return all(len({entry.run for entry in part}) == len(self._runs) for part in parts.values())

    def _are_steady(self, parts: dict[str, list[Entry]]) -> bool:
        """Whether each part is called equally often in every run."""
        for part in parts.values():
            calls = Counter(dict.fromkeys(range(len(self._runs)), 0))
            for entry in part:
                calls[entry.run] += entry.tally.calls
            if len(set(calls.values())) > 1:
                return False
        return True


def _caller(level: int, entry: Entry) -> str:
    stack = entry.signature.spot.stack
    return stack[level].name if level < len(stack) else ""


def _parameters(entry: Entry) -> str:
    return parameter_label(entry.signature.parameters)


def _calls(entries: list[Entry]) -> int:
    return sum(entry.tally.calls for entry in entries)


def _partition(entries: list[Entry], label: Callable[[Entry], str]) -> dict[str, list[Entry]]:
    parts = defaultdict(list)
    for entry in entries:
        parts[label(entry)].append(entry)
    return dict(parts)


def _sharing_nothing(parts: dict[str, list[Entry]]) -> list[list[str]]:
    """Merges the labels whose draws have a generator, a context and parameters in common."""
    clusters: list[tuple[list[str], set[Hashable]]] = []
    for label, entries in parts.items():
        marks: set[Hashable] = {
            (run if type(item.context) is int else None, item.context, item.parameters, item.origin.label)
            for run, item, _ in entries
        }
        labels = [label]
        for cluster in [cluster for cluster in clusters if cluster[1] & marks]:
            clusters.remove(cluster)
            labels, marks = cluster[0] + labels, cluster[1] | marks
        clusters.append((labels, marks))
    return [labels for labels, _ in clusters]


def _fork(by: str, detail: Any, group: Group, parts: dict[str, list[Entry]], labelled: bool = False) -> Fork:
    # Generators are made in a fixed order, though they may be first used in any.
    order = sorted(parts, key=lambda label: (len(label), label)) if by == "generator" else list(parts)
    return Fork(
        by,
        detail,
        {
            label: replace(group, entries=parts[label], suffix=f"[{label if labelled else number}]")
            for number, label in enumerate(order)
        },
    )


def _leaves(node: Fork | Group) -> Iterator[Group]:
    if isinstance(node, Group):
        yield node
    else:
        for child in node.to.values():
            yield from _leaves(child)


def _as_json(node: Fork | Group) -> Any:
    if isinstance(node, Group):
        return node.key
    return {
        "by": node.by,
        "detail": node.detail,
        "to": {label: _as_json(to) for label, to in node.to.items()},
    }
