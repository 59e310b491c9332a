"""Recognises the columns of a task list under their many names."""

import re

from advisor.errors import AdvisorError
from advisor.networks.graph import LINK_TYPES
from advisor.networks.named_laws import is_law
from advisor.networks.units import unit_named
from advisor.readers.column import Column
from advisor.readers.table import Table

# Each role's spellings, without spaces or filler, with the least doubtful first.
_SPELLINGS = {
    "id": "id taskid activityid actid jobid code taskcode activitycode taskno tasknumber activityno "
    "activitynumber no nr number # task# key ref uid uniqueid row",
    "name": "taskname activityname name task activity tasks activities job vorgang vorgangsname",
    "description": "description taskdescription activitydescription title label",
    "predecessors": "predecessors predecessor predecessorids predecessorid immediatepredecessors "
    "immediatepredecessor preds pred dependson dependencies dependency depends deps prerequisites "
    "prerequisite precededby precedence precedents precedingactivity precedingactivities predecessoractivity "
    "predecessoractivities predecessortasks predecessortaskids predecessortask predecessorlist "
    "blockedby requires after vorgänger prédécesseurs predecesoras",
    "successors": "successors successor successorids immediatesuccessors succ followedby",
    "from": "from fromnode fromevent startnode startevent tail tailevent source i inode",
    "to": "to tonode toevent endnode endevent head headevent target j jnode",
    "low": "optimistic mostoptimistic optimist opt best min minimum low lower shortest o a optimistisch",
    "mode": "mostlikely likely mostprobable probable mode ml realistic most mid m tm wahrscheinlich",
    "high": "pessimistic mostpessimistic pessimist pess pes worst max maximum high upper longest p b tp "
    "pesimistic pessimistisch",
    "duration": "duration original planned base baseline nominal normal dauer durée duración length",
    "mean": "mean average avg expected mu te",
    "sd": "sd std stdev stddev standarddeviation sigma",
    "variance": "variance var",
    "shape": "shape",
    "scale": "scale",
    "rate": "rate lambda",
    "law": "distribution dist distributiontype disttype law",
    "parameters": "parameters parameter params param",
    "link": "linktype dependencytype relationshiptype relationship relation",
    "lag": "lag",
    "level": "outlinelevel indentlevel indent",
    "wbs": "outlinenumber wbs wbscode wbsid",
    "summary": "summary issummary",
}
_ROLES = {
    spelling: (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
_REPEATABLE = ("predecessors", "successors", "parameters")  # as in "Predecessor 1", "Predecessor 2"
_FILLER = frozenset(
    {"duration", "dur", "time", "estimate", "estimated", "est", "case", "value", "in", "working", "bound"}
)
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")


class TaskColumns:
    """The table's columns by role."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._empty = ("",) * len(table)
        self._columns: dict[str, list[tuple[int, Column]]] = {}
        for column in table.columns:
            if found := _recognise(column.name) or _recognise_type(column):
                self._columns.setdefault(found[0], []).append((found[1], column))
        if "to" in self._columns and "from" not in self._columns:  # to, tm and tp, as in textbooks
            self._columns.setdefault("low", self._columns.pop("to"))

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def every(self, role: str) -> list[Column]:
        return [column for _, column in self._columns.get(role, [])]

    def get(self, role: str) -> Column | None:
        ranked = self._columns.get(role, [])
        best = [column for rank, column in ranked if rank == min(rank for rank, _ in ranked)]
        if len(best) > 1:
            raise AdvisorError(
                f"In {self.table.source}, the columns {best[0].name!r} and {best[1].name!r} seem to say the "
                "same thing. Rename or remove the one that does not apply."
            )
        return best[0] if best else None

    def text(self, role: str) -> tuple[str, ...]:
        """A column's cells, which are all empty if the table has no such column."""
        column = self.get(role)
        return column.text if column else self._empty

    def unused(self) -> list[str]:
        used = {
            c
            for role in self._columns
            for c in (self.every(role) if role in _REPEATABLE else [self.get(role)])
        }
        return [column.name for column in self.table.columns if column not in used]

    def lacking(self, what: str, remedy: str) -> AdvisorError:
        names = ", ".join(map(repr, self.table.names[:40]))
        return AdvisorError(
            f"{self.table.source} has no column of {what}. {remedy} Its columns are: {names}."
        )


def role_of(name: str) -> str | None:
    found = _recognise(name)
    return found[0] if found else None


def stated_unit(name: str) -> str | None:
    """The unit in a name such as "Duration (weeks)". A single letter there is a symbol, as in "Mode (m)"."""
    if name.lower().endswith("(min)") and role_of(name) != "low":
        return "minute"
    return next(filter(None, (unit_named(word) for word in _words(name) if _is_filler(word))), None)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _recognise(name: str) -> tuple[str, int] | None:
    """The role of a column, and how doubtful that is."""
    words = _words(_ASIDE.sub(" ", name))
    telling = [word for word in words if not _is_filler(word)]
    if telling != words and telling in ([], ["task"], ["activity"]):  # "Duration", "Task time" or "Days"
        return "duration", 0 if "duration" in words else len(_ROLES)
    if found := _ROLES.get("".join(telling)):
        return found
    if (found := _ROLES.get("".join(telling).rstrip("0123456789"))) and found[0] in _REPEATABLE:
        return found
    return _ROLES.get("".join(word for word in telling if len(word) > 1 or word.isdigit()))  # as in "t_opt"


def _recognise_type(column: Column) -> tuple[str, int] | None:
    """Only its cells tell what a column called Type is about."""
    cells = {cell.upper() for cell in column.text if cell} if column.name.casefold() == "type" else set()
    if cells and cells <= set(LINK_TYPES):
        return "link", len(_ROLES)
    # Alone, "Normal" and "Fixed" are more likely kinds of task than distributions.
    return ("law", len(_ROLES)) if cells - {"NORMAL", "FIXED"} and all(map(is_law, cells)) else None


def _is_filler(word: str) -> bool:
    return word in _FILLER or (len(word) > 2 and word not in _ROLES and unit_named(word) is not None)
