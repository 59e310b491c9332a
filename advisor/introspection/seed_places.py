"""Judges each place where a model sets a seed, by the seeds that the survey saw there."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from advisor.capture.seeding import CONSTANT, FEW, UNTRIED, WIDE, Origin

# Averaging over so many seeds is as good as averaging over all, to a hundredth of a standard deviation.
_MANY = 10_000

History = Sequence[Origin]  # the seeds of one run


def judge_places(histories: Sequence[History], constants: Collection[str]) -> dict[str, str]:
    """`constants` are the tokens of the seeds that are now known to stay."""
    kinds, sound = _kinds(histories), _kinds(_sound_part(history, constants) for history in histories)
    return {
        place: CONSTANT if kind == FEW and sound.get(place, UNTRIED) in (CONSTANT, UNTRIED) else kind
        for place, kind in kinds.items()
    }


def unsteady_places(original: History, replay: History) -> list[str]:
    """Those whose seeds come from outside the replication, as from a counter or the clock."""
    before = _by_place(original)
    return [
        place
        for place, origins in _by_place(replay).items()
        if place in before and origins[0].token != before[place][0].token
    ]


def _sound_part(history: History, constants: Collection[str]) -> History:
    """Up to the first constant that was replaced. Later seeds may have been drawn from it."""
    wrong = (at + 1 for at, origin in enumerate(history) if origin.token in constants and not origin.fixed)
    return history[: next(wrong, None)]


def _kinds(histories: Iterable[History]) -> dict[str, str]:
    visits: dict[str, list[list[Origin]]] = defaultdict(list)
    for history in histories:
        for place, origins in _by_place(history).items():
            visits[place].append(origins)
    return {place: _kind(runs) for place, runs in visits.items()}


def _by_place(history: History) -> dict[str, list[Origin]]:
    found = defaultdict(list)
    for origin in history:
        if origin.place:
            found[origin.place].append(origin)
    return found


def _kind(runs: list[list[Origin]]) -> str:
    tokens = [frozenset(origin.token for origin in run) for run in runs]
    if all(run[0].timed for run in runs):
        return WIDE
    if len(runs) == 1:
        return UNTRIED
    if len(set(tokens)) == 1:
        return CONSTANT
    recurs = len(frozenset().union(*tokens)) < sum(map(len, tokens))
    columns = zip(*(run[0].numbers for run in runs), strict=False)
    spread = max((max(column) - min(column) for column in columns), default=0)
    return FEW if recurs or spread < _MANY else WIDE
