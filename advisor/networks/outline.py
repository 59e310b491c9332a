"""Summary rows, which group the tasks under them and take no time of their own."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from advisor.errors import AdvisorError
from advisor.networks.graph import Activity, Link
from advisor.networks.task_columns import TaskColumns

_DEEPEST = 100
_YES = frozenset({"yes", "y", "true", "1", "ja", "oui"})


def find_summaries(columns: TaskColumns, ids: Sequence[str], blank: Sequence[bool]) -> dict[int, list[int]]:
    """The positions of summary rows, each with those of all the tasks that it holds."""
    parents = _parents(columns, ids, blank)
    flagged = [i for i, cell in enumerate(columns.text("summary")) if cell.lower() in _YES]
    summaries: dict[int, list[int]] = {i: [] for i in sorted({*parents.values(), *flagged})}
    for task in parents.keys() - summaries.keys():
        ancestor = task
        for _ in range(_DEEPEST):
            if ancestor not in parents:
                break
            ancestor = parents[ancestor]
            summaries[ancestor].append(task)
        else:
            raise AdvisorError(
                f"The outline of {columns.table.source} is over {_DEEPEST} levels deep. Flatten it."
            )
    return {summary: sorted(tasks) for summary, tasks in summaries.items()}


def _parents(columns: TaskColumns, ids: Sequence[str], blank: Sequence[bool]) -> dict[int, int]:
    if level := columns.get("level"):
        levels = level.numbers().tolist()
        for row, value, empty in zip(columns.table.rows, levels, blank, strict=True):
            if not (empty or math.isfinite(value)):
                raise AdvisorError(f"In {columns.table.source}, row {row} has no {level.name}. Give it one.")
        return _by_level(levels)
    if "wbs" in columns:
        return _by_code(columns.text("wbs"))
    if (name := columns.get("name")) and _is_outline(indents := name.indents):
        return _by_level(indents)
    # Task 1.1 need not be part of task 1, but it is when that has no duration.
    return {task: parent for task, parent in _by_code(ids).items() if blank[parent]}


def _is_outline(indents: Sequence[int]) -> bool:
    """Whether names are indented in equal steps, as Microsoft Project copies them, and not by accident."""
    steps = {later - earlier for earlier, later in pairwise(indents) if later > earlier}
    step = min(steps, default=0)
    return len(steps) == 1 and step > 1 and all(indent % step == 0 for indent in indents) and not indents[0]


def _by_level(levels: Sequence[float]) -> dict[int, int]:
    parents: dict[int, int] = {}
    above: list[int] = []
    for position, level in enumerate(levels):
        if math.isnan(level):
            continue
        while above and levels[above[-1]] >= level:
            above.pop()
        if above:
            parents[position] = above[-1]
        above.append(position)
    return parents


def _by_code(codes: Sequence[str]) -> dict[int, int]:
    codes = [code.removesuffix(".0").rstrip(".") for code in codes]
    positions = {code: position for position, code in enumerate(codes) if code}
    stems = (code.rpartition(".")[0] for code in codes)
    return {position: positions[stem] for position, stem in enumerate(stems) if stem in positions}


def dissolve(tasks: Sequence[Activity], summaries: Mapping[Activity, Sequence[str]]) -> list[Activity]:
    """The tasks, with each link to or from a summary passed on to the tasks that it holds."""
    by_name = {task.name: task for task in tasks}
    groups = {summary.name: _Group(summary, names, by_name) for summary, names in summaries.items()}
    inherited = defaultdict(list)
    for summary in summaries:
        for link in summary.links:
            for name in groups[summary.name].entered_by(link):
                inherited[name].append(link)

    def passed_on(links: Sequence[Link]) -> Iterator[Link]:
        for link in links:
            names = (
                groups[link.predecessor].left_by(link) if link.predecessor in groups else [link.predecessor]
            )
            yield from (link._replace(predecessor=name) for name in names)

    return [replace(task, links=tuple(passed_on([*task.links, *inherited[task.name]]))) for task in tasks]


class _Group:
    """A summary's tasks. Only those that may be its first or its last need its links."""

    def __init__(self, summary: Activity, names: Sequence[str], tasks: Mapping[str, Activity]) -> None:
        self._summary = summary
        members = dict.fromkeys(name for name in names if name in tasks)
        inner = [
            (link, name)
            for name in members
            for link in tasks[name].links
            if link.predecessor in members and link.lag >= 0
        ]
        later = {name for link, name in inner if link.type[1] == "S"}
        earlier = {link.predecessor for link, _ in inner if link.type[0] == "F"}
        # In a cycle every task is later than another. The cycle is reported once the graph is built.
        self._first = [name for name in members if name not in later] or list(members)
        self._last = [name for name in members if name not in earlier] or list(members)

    def entered_by(self, link: Link) -> list[str]:
        return self._ends(link, self._first if link.type[1] == "S" else self._only(self._last))

    def left_by(self, link: Link) -> list[str]:
        return self._ends(link, self._last if link.type[0] == "F" else self._only(self._first))

    @staticmethod
    def _only(names: list[str]) -> list[str]:
        """The earliest of several starts, or any one of several finishes, is no longest path."""
        return names if len(names) == 1 else []

    def _ends(self, link: Link, names: list[str]) -> list[str]:
        if not self._first:
            raise AdvisorError(
                f"The summary {self._summary} has links, but the file does not say which tasks it holds. "
                "Add the Outline Level column, or link the tasks themselves."
            )
        if not names:
            raise AdvisorError(
                f"The summary {self._summary} has an {link.type} link that could apply to several of its "
                "tasks. Link the one that is meant."
            )
        return names
