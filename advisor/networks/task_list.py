"""Turns a table of tasks, or of arcs, into activities."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.networks.durations import fixed
from advisor.networks.graph import Activity, Link, by_name, link_arcs
from advisor.networks.outline import dissolve, find_summaries
from advisor.networks.task_columns import TaskColumns, stated_unit
from advisor.networks.task_durations import DurationReader
from advisor.networks.task_links import LinkReader, WrittenLink, link_type
from advisor.readers.numbers import MISSING
from advisor.readers.table import Table, name_rows

_ARC = re.compile(r"\(?(\d+) ?(?:-|–|->|→|,) ?(\d+)\)?")


def read_task_list(
    table: Table, spread: float | None, law: str, decimal: str | None
) -> tuple[list[Activity], list[str]]:
    """The activities, and notes on what was assumed or left out."""
    columns = TaskColumns(table)
    durations = DurationReader(columns, spread, law, decimal)
    tasks = _TaskList(columns, durations)
    activities = tasks.on_nodes() if "predecessors" in columns or "successors" in columns else tasks.on_arcs()
    notes = [*table.layout_notes, *tasks.notes, *durations.notes()]
    if unused := columns.unused():
        notes.append(f"These columns were not used: {', '.join(unused)}.")
    if spread is None and not any(activity.duration.family for activity in activities):
        notes.append("Every duration is fixed, so the length is certain. Give --spread to let them vary.")
    return activities, list(dict.fromkeys(notes))


class _TaskList:
    def __init__(self, columns: TaskColumns, durations: DurationReader) -> None:
        self.notes: list[str] = []
        self._columns, self._durations = columns, durations
        self._rows: list[int] = columns.table.rows.tolist()
        self._roles = [role for role in ("id", "name", "description", "wbs") if role in columns]
        self._ids, self._labels = (columns.text(role) for role in [*self._roles, "", ""][:2])

    def on_arcs(self) -> list[Activity]:
        ends = self._arc_ends()
        named = all(self._ids) and len(set(self._ids)) == len(self._ids)  # dummies often share a name
        arcs = []
        for index, (begin, end) in enumerate(ends):
            if not begin or not end:
                raise AdvisorError(f"{self._place(index)}: an arc needs both its events. Give From and To.")
            name, label = (
                (self._ids[index], self._labels[index]) if named else (f"{begin}-{end}", self._ids[index])
            )
            arcs.append((begin.casefold(), end.casefold(), self._task(index, name, label)))
        return link_arcs(arcs)

    def on_nodes(self) -> list[Activity]:
        blank = [self._durations.is_blank(index) for index in range(len(self._rows))]
        ids = self._unique_ids(blank)
        summaries = find_summaries(self._columns, ids, blank)
        written = self._written_links(ids)
        linked = {*written, *(link.name for links in written.values() for _, link in links)}
        headings = {i for i, name in enumerate(ids) if blank[i] and name not in linked} - summaries.keys()
        self._note_rows(
            "Summary rows were left out, and any links passed on to their tasks", sorted(summaries)
        )
        self._note_rows("Rows with no duration and no links were left out", sorted(headings))
        rows = {
            index: self._task(index, name, self._labels[index], timed=index not in summaries)
            for index, name in enumerate(ids)
            if index not in headings
        }
        known = by_name(list(rows.values()))
        for index, task in rows.items():
            rows[index] = replace(
                task, links=tuple(self._link(*item, known) for item in written.get(task.name, []))
            )
        groups = {rows[index]: [ids[task] for task in tasks] for index, tasks in summaries.items()}
        return dissolve([task for index, task in rows.items() if index not in summaries], groups)

    def _arc_ends(self) -> list[tuple[str, str]]:
        if "from" in self._columns and "to" in self._columns:
            return list(zip(self._columns.text("from"), self._columns.text("to"), strict=True))
        pairs = [match for name in self._ids if (match := _ARC.fullmatch(name))]
        if len(pairs) < len(self._ids):
            raise self._columns.lacking("links", "Name one Predecessors, or two From and To.")
        self.notes.append("Names such as 1-2 were read as arcs between numbered events.")
        return [(pair[1], pair[2]) for pair in pairs]

    def _unique_ids(self, blank: Sequence[bool]) -> list[str]:
        """Headings may have no id, and get their row's number. Any that repeat are refused later."""
        if not self._roles:
            raise self._columns.lacking("tasks", "Name one ID or Task.")
        for index, name in enumerate(self._ids):
            if not name and not blank[index]:
                raise AdvisorError(f"{self._place(index)} has a duration but no id. Give it one.")
        return [name or f"row {row}" for name, row in zip(self._ids, self._rows, strict=True)]

    def _written_links(self, ids: Sequence[str]) -> dict[str, list[tuple[int, WrittenLink]]]:
        """The links into each task that has any, each with the position of the row that states it."""
        aliases = [dict(zip(ids, self._columns.text(role), strict=True)) for role in self._roles[1:]]
        if self._by_position(ids):
            self.notes.append("There is no ID column, so numbers in links count the tasks from 1.")
            aliases = [{name: str(number) for number, name in enumerate(ids, 1)}]
        reader = LinkReader(ids, aliases, self._durations.clock.decimal)
        written = defaultdict(list)
        for column in self._columns.every("predecessors"):
            for index, cell in enumerate(column.text):
                for link in reader.read(cell):
                    written[ids[index]].append((index, link))
        # A file with both columns states most links twice.
        stated = {(link.name, name) for name, links in written.items() for _, link in links}
        for column in self._columns.every("successors"):
            for index, cell in enumerate(column.text):
                for link in reader.read(cell):
                    if not reader.knows(link.name):
                        raise AdvisorError(
                            f"{self._place(index)} has the unknown successor {link.name!r}. Correct it."
                        )
                    if (ids[index], link.name) not in stated:
                        written[link.name].append((index, link._replace(name=ids[index])))
        return written

    def _by_position(self, ids: Sequence[str]) -> bool:
        """Whether links give the numbers that a planning tool shows beside its rows but does not export."""
        cells = [
            cell
            for role in ("predecessors", "successors")
            for c in self._columns.every(role)
            for cell in c.text
        ]
        if "id" in self._columns or any(name[0].isdigit() for name in ids):
            return False
        dotted = "wbs" in self._columns and any(re.match(r"\d+\.\d", cell) for cell in cells)
        return not dotted and "0" not in cells and any(re.match("[1-9]", cell) for cell in cells)

    def _task(self, index: int, name: str, label: str, timed: bool = True) -> Activity:
        with self._blaming(index):
            duration = self._durations.read(index) if timed else fixed(0)
        return Activity(name, duration, (), label, self._rows[index])

    def _link(self, index: int, written: WrittenLink, known: Mapping[str, Activity]) -> Link:
        clock, lags = self._durations.clock, self._columns.get("lag")
        lag, unit = (
            (lags.text[index], stated_unit(lags.name)) if lags and not written.lag else (written.lag, None)
        )
        with self._blaming(index):
            kind = written.type or link_type(self._columns.text("link")[index])
            if lag.lower() in MISSING or written.name not in known:
                return Link(written.name, kind)
            if not lag.endswith("%"):
                return Link(written.name, kind, clock.read(lag, unit))
            whole = known[written.name].duration.mean()
            if not whole:
                raise AdvisorError(
                    f"The lag {lag} is a share of a summary or a milestone. Give it as a time."
                )
            self.notes.append("A lag in percent was fixed at that share of its predecessor's mean duration.")
            return Link(written.name, kind, clock.read(lag[:-1].strip()) / 100 * whole)

    def _note_rows(self, what: str, positions: Sequence[int]) -> None:
        if positions:
            self.notes.append(f"{what}: {name_rows([self._rows[index] for index in positions])}.")

    def _place(self, index: int) -> str:
        name = f" ({self._ids[index]})" if self._ids[index] else ""
        return f"In {self._columns.table.source}, row {self._rows[index]}{name}"

    @contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        try:
            yield
        except AdvisorError as error:
            raise AdvisorError(f"{self._place(index)}: {error}") from None
