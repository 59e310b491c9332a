"""Picks, from all the numbers seen before an input's draws, the clock and the few that say most.

No output is consulted. A poor pick wastes a column and cannot bias an estimate.
"""

import re
from dataclasses import dataclass

import numpy as np

from advisor.capture.state_watch import Probe, Watch
from advisor.space.arrays import Floats, Ints

_MAX_STATES = 6
_HUGE = 1e9  # seeds, addresses and the time of day
_LABEL = re.compile(r"^_$|seed|(^|_)(e?id|uid|pid|rep|replication|priority)(_|$)", re.IGNORECASE)
_CLOCK = re.compile(r"_?(now|t|time|clock|(current|sim|simulation)_?time|t_?now)", re.IGNORECASE)
_TIME = re.compile(
    r"^t$|^t_|now|time|clock|arriv|date|day|hour|week|month|year|period|step|tick", re.IGNORECASE
)
_CROWD = re.compile(r"queue|wait|length|level|stock|invent|number|count|busy|items|users", re.IGNORECASE)
# SimPy and salabim keep those who wait apart from those in service. Their sum is what drives a queue.
_WAITING = {("put_queue",): ("users",), ("_requesters", "_length"): ("_claimers", "_length")}


@dataclass(frozen=True)
class Series:
    """One probe's number at each look, NaN where it was absent."""

    probe: Probe
    height: int
    values: Floats


@dataclass(frozen=True)
class _State:
    name: str
    parts: tuple[tuple[Series, int], ...]  # with signs

    @property
    def lead(self) -> Series:
        return self.parts[0][0]

    @property
    def values(self) -> Floats:
        return np.asarray(sum(sign * np.nan_to_num(series.values) for series, sign in self.parts))


def choose_watch(series: list[Series], runs: Ints) -> Watch:
    """`runs` gives the run of each look, in order."""
    states = _join_stations([item for item in series if _repeatable(item, runs)])
    rising = [state for state in states if _tells_time(state.lead, runs)]
    clock = max(rising, key=_clock_merit, default=None)
    others = [_since(state, clock) for state in states if state is not clock]
    chosen = [] if clock is None else [clock]
    for state in _shortlist(others, clock, runs):
        if len(chosen) < _MAX_STATES + (clock is not None) and _is_new(state, chosen):
            chosen.append(state)
    probes = list(dict.fromkeys(series.probe for state in chosen for series, _ in state.parts))
    sums = tuple(tuple((probes.index(item.probe), sign) for item, sign in state.parts) for state in chosen)
    return Watch(
        _distinct([state.name for state in chosen]), None if clock is None else 0, tuple(probes), sums
    )


def _repeatable(series: Series, runs: Ints) -> bool:
    """False for labels, and for counters and timers that climb from run to run."""
    seen = ~np.isnan(series.values)
    values, runs = series.values[seen], runs[seen]
    if not len(values) or np.abs(values).max() > _HUGE or _LABEL.search(_last_word(series)):
        return False
    steps = np.diff(values)
    return bool(runs[0] == runs[-1] or (steps < 0).any())


def _steps(values: Floats, runs: Ints) -> Floats:
    """Changes from one look to the next within a run."""
    steps: Floats = np.diff(values)[np.diff(runs) == 0]
    return steps[~np.isnan(steps)]


def _tells_time(series: Series, runs: Ints) -> bool:
    steps = _steps(series.values, runs)
    named = not series.probe.sized and _TIME.search(_last_word(series))
    return bool(named and len(steps) > 2 and (steps >= 0).all() and (steps > 0).mean() > 0.3)


def _clock_merit(state: _State) -> tuple[bool, bool, bool, bool, int]:
    word = _last_word(state.lead)
    return (
        word.endswith("now"),
        bool(_CLOCK.fullmatch(word)),
        _fractional(state),
        state.lead.probe.anchor > 0,
        -_distance(state.lead),
    )


def _fractional(state: _State) -> bool:
    return bool((state.values != np.round(state.values)).any())


def _since(state: _State, clock: _State | None) -> _State:
    """A time, such as when a server comes free, means something only relative to the clock."""
    if clock is None or _fractional(state) != _fractional(clock):
        return state
    if np.std(state.values - clock.values) > 0.3 * np.std(state.values):
        return state
    return _State(f"{state.name} less the clock", (*state.parts, (clock.lead, -1)))


def _join_stations(series: list[Series]) -> list[_State]:
    by_path = {item.probe.path: item for item in series}
    states = {path: _State(_name(item), ((item, 1),)) for path, item in by_path.items()}
    for path, item in by_path.items():
        for waiting, served in _WAITING.items():
            station = path.keys[: -len(waiting)]
            partner = path._replace(keys=station + served)
            if path.keys[-len(waiting) :] == waiting and partner in by_path:
                states[path] = _State(f"number at {_spell(station)}", ((item, 1), (by_path[partner], 1)))
                del states[partner]
    return list(states.values())


def _shortlist(states: list[_State], clock: _State | None, runs: Ints) -> list[_State]:
    """Best first. Where lasting objects hold the clock and queues, those are the state, and cheap to read."""
    ranked = sorted(states, key=lambda state: -_merit(state, runs))
    lasting = [state for state in ranked if state.lead.probe.anchor and _wanders(state, runs)]
    if clock and clock.lead.probe.anchor and any(_counts_a_crowd(state.lead) for state in lasting):
        return [state for state in lasting if _is_direct(state.lead.probe)]
    return ranked


def _is_direct(probe: Probe) -> bool:
    return len(probe.path.keys) - probe.anchor <= 1


def _wanders(state: _State, runs: Ints) -> bool:
    steps = _steps(state.values, runs)
    return bool((steps > 0).any() and (steps < 0).any())


def _counts_a_crowd(series: Series) -> bool:
    return _is_direct(series.probe) and (series.probe.sized or bool(_CROWD.search(_last_word(series))))


def _merit(state: _State, runs: Ints) -> float:
    """Queues and levels first, then whatever is near the draw. Running totals mostly repeat the clock."""
    lead, values = state.lead, state.values
    wanders, crowd = _wanders(state, runs), _counts_a_crowd(lead)
    station = sum(sign for _, sign in state.parts) > 1
    shares = np.unique(values, return_counts=True)[1] / len(values)
    variety = min(-float(shares @ np.log(shares)), 2.0)
    return float(4 * wanders + 2 * crowd + 3 * station - 0.5 * _distance(lead) + variety)


def _distance(series: Series) -> int:
    """Steps from the draw. An item of a container that comes and goes, such as an event, counts as far."""
    keys, anchor = series.probe.path.keys, series.probe.anchor
    return min(series.height, 2) + len(keys) + 4 * sum(type(key) is int for key in keys[anchor:-1])


def _is_new(state: _State, chosen: list[_State]) -> bool:
    """Whether a state is more than a linear function of those already chosen."""
    values = state.values - state.values.mean()
    if not chosen or len(values) < 2 * len(chosen) + 2:
        return bool(values.any()) and not any(np.array_equal(state.values, s.values) for s in chosen)
    known = np.column_stack([other.values - other.values.mean() for other in chosen])
    left = values - known @ np.linalg.lstsq(known, values)[0]
    return bool(left @ left > 0.03 * (values @ values) > 0)


def _last_word(series: Series) -> str:
    return next(key for key in reversed(series.probe.path.keys) if isinstance(key, str))


def _spell(keys: tuple[str | int, ...]) -> str:
    text = "".join(f"[{key}]" if isinstance(key, int) else f".{key.lstrip('_') or key}" for key in keys)
    return text.removeprefix(".").removeprefix("self.")


def _name(series: Series) -> str:
    text = _spell(series.probe.path.keys)
    if text.endswith(".put_queue"):
        return f"queue for {text.removesuffix('.put_queue')}"
    return f"length of {text}" if series.probe.sized else text


def _distinct(names: list[str]) -> tuple[str, ...]:
    return tuple(
        f"{name} ({names[:i].count(name) + 1})" if name in names[:i] else name for i, name in enumerate(names)
    )
