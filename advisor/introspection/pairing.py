"""Gives the like inputs of several scenarios one stream, so that they share their random numbers.

Any pairing is valid as long as no two inputs of one scenario get the same stream. A poor one only loses gain.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Survey


@dataclass(frozen=True)
class _Marks:
    """What an input can be recognised by."""

    name: str
    law: str
    route: str = ""  # the place in the source that draws it


Likeness = Callable[[_Marks], Hashable]
_SURE: tuple[Likeness, ...] = (lambda m: (m.name, m.route), lambda m: m.route or m.name, lambda m: m.name)
# Between different functions: by law, by the law's family, and last by the order of the first draws.
_LIKELY: tuple[Likeness, ...] = (lambda m: m.law, lambda m: m.law.partition("(")[0], lambda m: None)


def matched(spaces: Sequence[SampleSpace]) -> list[SampleSpace]:
    # Declared inputs and a network's activities keep the stream of their own name.
    known = {item.key: _Marks(item.name, item.law) for space in spaces for item in _declared(space)}
    names = [_match(space, known) for space in spaces]
    uneven = len({tuple(item.draws for item in space.inputs) for space in spaces}) > 1
    return [
        _with_layout(
            _states_as_in(spaces[0], space), streams=own | _unseen(space, own, known), by_column=uneven
        )
        for space, own in zip(spaces, names, strict=True)
    ]


def stream_of(space: SampleSpace, key: str) -> str:
    return str(space.layout.get("streams", {}).get(key, key))


def keyed_by_entity(space: SampleSpace, streams: Collection[str]) -> SampleSpace:
    """Each SimPy process then reads these streams from a place of its own."""
    return _with_layout(space, by_entity=sorted(streams))


def draws_per_entity(space: SampleSpace) -> dict[str, float]:
    """By stream, for those that several SimPy processes draw from."""
    found = {key: item.get("per_entity") for key, item in space.layout.get("inputs", {}).items()}
    return {stream_of(space, key): count for key, count in found.items() if count is not None}


def surveyed_totals(survey: Survey, key: str) -> Floats:
    """The sum of an input's centred draws in each of the survey's plain runs. NaN if it is not known."""
    runs = len(next(iter(survey.outputs.values())))
    return np.array(survey.space.layout.get("totals", {}).get(key, [np.nan] * runs), float)


def drew_alike(surveys: Sequence[Survey]) -> bool:
    """Whether one seed was as good as shared streams, since all made the same draws in the same order."""
    inputs = surveys[0].space.inputs
    shapes = {tuple((item.key, item.law, item.draws) for item in survey.space.inputs) for survey in surveys}
    if len(shapes) > 1 or any(item.coordinates != item.draws for item in inputs):
        return False
    totals = np.array([[surveyed_totals(survey, item.key) for item in inputs] for survey in surveys])
    return len(inputs) < 2 or bool(np.allclose(totals, totals[0]))


def _match(space: SampleSpace, known: dict[str, _Marks]) -> dict[str, str]:
    """Each captured input's stream. Those that are like none so far are added to `known`."""
    routes = {key: route for route, node in space.layout.get("routes", {}).items() for key in _keys(node)}
    declared = {item.key for item in _declared(space)}
    waiting = {
        item.key: _Marks(item.name, item.law, routes.get(item.key, ""))
        for item in space.inputs
        if item.key not in declared
    }
    free = {stream: marks for stream, marks in known.items() if stream not in declared}
    is_same_code = any(marks.route in routes.values() for marks in known.values())
    streams = {}
    for likeness in _SURE if is_same_code else _SURE + _LIKELY:
        for key, marks in list(waiting.items()):
            if twin := next(
                (name for name, other in free.items() if likeness(other) == likeness(marks)), None
            ):
                streams[key] = twin
                del waiting[key], free[twin]
    for key, marks in waiting.items():
        streams[key] = marks.name
        while streams[key] in known:
            streams[key] += "'"
        known[streams[key]] = marks
    return streams


def _unseen(space: SampleSpace, own: dict[str, str], known: dict[str, _Marks]) -> dict[str, str]:
    """A rare draw that only another scenario's survey saw is known here by its route."""
    routes, taken = space.layout.get("routes", {}), {*own.values(), *(item.key for item in _declared(space))}
    return {
        marks.route: stream
        for stream, marks in known.items()
        if marks.route and marks.route not in routes and stream not in taken
    }


def _states_as_in(first: SampleSpace, space: SampleSpace) -> SampleSpace:
    """The same states in the same order give the same controls, whose luck can then cancel."""
    if space.vectorized or first.layout.get("routes") != space.layout["routes"]:
        return space
    models = {item.key: item for item in first.inputs if item.states}
    inputs, entries = list(space.inputs), dict(space.layout["inputs"])
    for place, item in enumerate(inputs):
        if item.key in models and set(item.states) == set(models[item.key].states):
            inputs[place] = replace(item, states=models[item.key].states, clock=models[item.key].clock)
            entries[item.key] = entries[item.key] | {"watch": first.layout["inputs"][item.key]["watch"]}
    return _with_layout(replace(space, inputs=tuple(inputs)), inputs=entries)


def _declared(space: SampleSpace) -> list[Input]:
    return [item for item in space.inputs if item.key not in space.layout.get("streams", {})]


def _keys(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    else:
        for branch in node["to"].values():
            yield from _keys(branch)


def _with_layout(space: SampleSpace, **entries: Any) -> SampleSpace:
    return replace(space, layout={**space.layout, **entries})
