"""Activities and their links, checked and held as a directed acyclic graph."""

import difflib
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import networkx as nx

from advisor.errors import AdvisorError
from advisor.networks.durations import Duration

LINK_TYPES = ("FS", "SS", "FF", "SF")


class Link(NamedTuple):
    """With type "SF", say, an activity may Finish no sooner than `lag` after the predecessor's Start."""

    predecessor: str
    type: str = "FS"
    lag: float = 0.0


@dataclass(frozen=True)
class Activity:
    name: str
    duration: Duration
    links: tuple[Link, ...] = ()
    label: str = ""  # what a file calls it, beside its id
    row: int | None = None  # in that file

    def __str__(self) -> str:
        return repr(self.name) if self.row is None else f"{self.name!r} (row {self.row})"


def build_graph(activities: Sequence[Activity]) -> nx.DiGraph:
    """A node for each name, in the order given, which holds its `activity`."""
    if not activities:
        raise AdvisorError("The network has no activities. Give at least one, with its duration.")
    graph = nx.DiGraph()
    graph.add_nodes_from((name, {"activity": activity}) for name, activity in by_name(activities).items())
    for activity in activities:
        for link in activity.links:
            if link.predecessor not in graph:
                raise _unknown_predecessor(activity, link.predecessor, list(graph))
            graph.add_edge(link.predecessor, activity.name)
    if not nx.is_directed_acyclic_graph(graph):
        raise AdvisorError(
            f"These activities wait for one another in a cycle: {_cycle(graph)}. Remove one of its links."
        )
    return nx.freeze(graph)


def by_name(activities: Sequence[Activity]) -> dict[str, Activity]:
    named: dict[str, Activity] = {}
    for activity in activities:
        if (first := named.setdefault(activity.name, activity)) is not activity:
            raise AdvisorError(f"Activity {activity} is a duplicate of the id {first}. Give each its own.")
    return named


def link_arcs(arcs: Sequence[tuple[Hashable, Hashable, Activity]]) -> list[Activity]:
    """Activities on arcs: each follows all those that end at the event where it begins."""
    arriving = defaultdict(list)
    for _, end, activity in arcs:
        arriving[end].append(Link(activity.name))
    return [replace(activity, links=tuple(arriving[begin])) for begin, _, activity in arcs]


def _unknown_predecessor(activity: Activity, name: str, names: list[str]) -> AdvisorError:
    close = difflib.get_close_matches(name, [other for other in names if other != activity.name], n=1)
    remedy = f"Did you mean {close[0]!r}?" if close else "Add it, or correct the name."
    return AdvisorError(f"Activity {activity} has the unknown predecessor {name!r}. {remedy}")


def _cycle(graph: nx.DiGraph) -> str:
    # Searching from every node in turn takes quadratic time, so only a part known to be cyclic is searched.
    looped = next(nx.nodes_with_selfloops(graph), None)
    part = max(nx.strongly_connected_components(graph), key=len) if looped is None else {looped}
    edges = nx.find_cycle(graph.subgraph(part), next(name for name in graph if name in part))
    steps = [graph.nodes[name]["activity"] for name, _ in edges]
    rows = ", ".join(str(step.row) for step in steps if step.row is not None)
    return " -> ".join(step.name for step in [*steps, steps[0]]) + (f" (rows {rows})" if rows else "")
