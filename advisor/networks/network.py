"""The activity network that users build or read."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import networkx as nx

from advisor.errors import AdvisorError
from advisor.networks.benchmark_files import is_benchmark_file, read_benchmark_file
from advisor.networks.durations import THREE_POINT_LAWS, Duration, as_duration
from advisor.networks.graph import LINK_TYPES, Activity, Link, build_graph, link_arcs
from advisor.networks.task_list import read_task_list
from advisor.readers.table import read_table
from advisor.readers.text import PathLike

_RESOURCES_IGNORED = "Resources and calendars are ignored: each activity starts as soon as its links allow."


class Network:
    """A project whose activities start as soon as their predecessors allow. Its output `T` is its length.

    `durations` maps each activity's name to a frozen scipy distribution, a number, or a PERT estimate
    (optimistic, most likely, pessimistic). `predecessors` maps a name to those it waits for. Each is a name,
    or a link such as `("design", "SS", 2)`, with one of the types FS, SS, FF and SF and an optional lag.

    `notes` holds what was assumed or left out when the network was read from a file.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, durations: Mapping[Any, Any], predecessors: Mapping[Any, Any]) -> None:
        _require_mapping(durations, "durations", '{"design": (2, 3, 6), "build": 5}')
        _require_mapping(predecessors, "predecessors", '{"build": ["design"]}')
        for name in predecessors:
            if name not in durations:
                raise AdvisorError(f"Activity {name!r} has predecessors but no duration. Give it one.")
        self._graph = build_graph(
            [
                Activity(str(name), _duration(name, value), _links(name, predecessors.get(name), durations))
                for name, value in durations.items()
            ]
        )

    @classmethod
    def from_arcs(cls, durations: Mapping[tuple[Any, Any], Any]) -> Self:
        """Activities on arcs: `{(1, 2): duration}` runs from event 1 to event 2, and is named "1-2"."""
        _require_mapping(durations, "durations", "{(1, 2): 5, (2, 3): (2, 3, 6)}")
        arcs = []
        for arc, value in durations.items():
            if not isinstance(arc, tuple) or len(arc) != 2:
                raise AdvisorError(f"{arc!r} is not an arc. Write it as a pair of events, such as (1, 2).")
            arcs.append((*arc, Activity(f"{arc[0]}-{arc[1]}", _duration(arc, value))))
        return cls._of(link_arcs(arcs))

    @classmethod
    def read(
        cls,
        path: PathLike,
        *,
        spread: float | None = None,
        distribution: str = "pert",
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | int | None = None,
        header_row: int | None = None,
    ) -> Self:
        """Reads a list of tasks or arcs (CSV or xlsx), a PSPLIB `.sm` file or a Patterson `.rcp` file.

        Three-point estimates follow `distribution`, "pert" or "triangular". With `spread=0.25`, a single
        duration becomes an estimate from 25% below it to 25% above. The other options settle how a table is
        laid out, where that cannot be detected.
        """
        law = _three_point_law(distribution)
        if spread is not None and not (isinstance(spread, Real) and 0 <= spread <= 1):
            raise AdvisorError(f"The spread cannot be {spread!r}. Give a share from 0 to 1, such as 0.25.")
        if is_benchmark_file(path):
            activities, notes = read_benchmark_file(path, spread, law, encoding)
        else:
            table = read_table(
                path,
                encoding=encoding,
                delimiter=delimiter,
                decimal=decimal,
                sheet=sheet,
                header_row=header_row,
            )
            activities, notes = read_task_list(table, spread, law, decimal)
        return cls._of(activities, [_RESOURCES_IGNORED, *notes])

    @classmethod
    def _of(cls, activities: Sequence[Activity], notes: Sequence[str] = ()) -> Self:
        network = cls.__new__(cls)
        network._graph = build_graph(activities)
        network.notes = tuple(notes)
        return network

    def __repr__(self) -> str:
        return f"<Network of {len(self._graph):,} activities and {self._graph.size():,} links>"


def graph_of(network: Network) -> nx.DiGraph:
    """The network's graph, which is no part of its public interface."""
    return network._graph


def activity_labels(network: Network) -> dict[str, str]:
    """What a project file calls each activity, by id, for those that have a name beside their id."""
    return {name: item.label for name, item in graph_of(network).nodes(data="activity") if item.label}


def _three_point_law(name: str) -> str:
    if str(name).lower() not in THREE_POINT_LAWS:
        raise AdvisorError(f"Three-point estimates cannot follow {name!r}. Choose pert or triangular.")
    return name.lower()


def _require_mapping(value: object, name: str, example: str) -> None:
    if not isinstance(value, Mapping):
        raise AdvisorError(f"A network's {name} must be a mapping, such as {example}.")


def _duration(name: Hashable, value: Any) -> Duration:
    try:
        return as_duration(value)
    except AdvisorError as error:
        raise AdvisorError(f"Activity {name!r}: {error}") from None


def _links(name: Hashable, given: Any, names: Mapping[Any, Any]) -> tuple[Link, ...]:
    if given is None or (isinstance(given, str) and not given):
        return ()
    alone = _is_name(given, names) or not isinstance(given, Iterable) or _is_link(given, names)
    return tuple(_link(name, item, names) for item in ([given] if alone else given))


def _is_name(item: Any, names: Mapping[Any, Any]) -> bool:
    try:
        return isinstance(item, str) or item in names
    except TypeError:  # unhashable
        return False


def _is_link(item: Any, names: Mapping[Any, Any]) -> bool:
    return isinstance(item, tuple) and len(item) > 1 and item[1] in LINK_TYPES and item[1] not in names


def _link(name: Hashable, item: Any, names: Mapping[Any, Any]) -> Link:
    if _is_name(item, names) or not isinstance(item, Iterable):
        return Link(str(item))
    match item:
        case [predecessor, str(kind)] if kind.upper() in LINK_TYPES:
            return Link(str(predecessor), kind.upper())
        case [predecessor, str(kind), Real() as lag] if kind.upper() in LINK_TYPES and math.isfinite(lag):
            return Link(str(predecessor), kind.upper(), float(lag))
    raise AdvisorError(
        f"Activity {name!r} has the predecessor {item!r}. Give a name, or a link such as "
        f'("design", "SS", 2) with one of the types {", ".join(LINK_TYPES)}.'
    )
