"""Whether a model is still the one that a plan was made for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.space.sample_space import Input, SampleSpace

_MOST_SHOWN = 5


def current_space(then: SampleSpace, now: SampleSpace, same_code: bool) -> SampleSpace:
    """The plan's space, with the places at which the model draws today. Refuses a model that has changed."""
    changes = list(_changes(then, now))
    if not changes:
        return replace(then, layout={**then.layout, **now.layout})
    if same_code and _could_be_chance(then, now):
        return then
    more = f"; and {len(changes) - _MOST_SHOWN} more" * (len(changes) > _MOST_SHOWN)
    raise AdvisorError(
        f"The saved plan does not fit this model, whose inputs or outputs have changed: "
        f"{'; '.join(changes[:_MOST_SHOWN])}{more}. Make a new pilot, or give the model as it was."
    )


def _changes(then: SampleSpace, now: SampleSpace) -> Iterator[str]:
    old, new = ({item.key: item for item in space.inputs} for space in (then, now))
    yield from (f"the input {item.name} is gone" for key, item in old.items() if key not in new)
    yield from (f"the input {item.name} is new" for key, item in new.items() if key not in old)
    yield from (text for key in old if key in new and (text := _difference(old[key], new[key])))
    yield from (f"the output {name} is gone" for name in then.outputs if name not in now.outputs)
    yield from (f"the output {name} is new" for name in now.outputs if name not in then.outputs)
    if old.keys() == new.keys() and list(old) != list(new):
        yield "the inputs come in another order"
    if then.vectorized != now.vectorized:
        yield f"it is {'now' if now.vectorized else 'no longer'} vectorised"
    if (then.controls, then.integrated) != (now.controls, now.integrated):
        yield "the network's paths are different"


def _difference(old: Input, new: Input) -> str:
    if old.law != new.law:
        return f"{old.name} was drawn from {old.law}, and now from {new.law}"
    if not _alike([old.mean], [new.mean]):
        return f"the mean of {old.name} was {old.mean}, and is now {new.mean}"
    if (old.coordinates, old.shape, old.initial) != (new.coordinates, new.shape, new.initial):
        return f"{old.name} is drawn differently ({new.draws:g} times a run, and before {old.draws:g})"
    if not _alike(old.cuts, new.cuts):
        return f"the outcomes of {old.name} have other chances"
    if old.states != new.states:
        return f"the model's state at a draw of {old.name} has other variables"
    return ""


def _could_be_chance(then: SampleSpace, now: SampleSpace) -> bool:
    """A first look that was cut short sees less of a model than a whole one does, but no other fixed law."""
    found = {item.key: item for item in now.inputs}
    if then.outputs != now.outputs or (then.repeatable and any(old.key not in found for old in then.inputs)):
        return False
    pairs = [(old, found.get(old.key, old)) for old in then.inputs]
    fixed = [(old, new) for old, new in pairs if None not in (old.mean, new.mean)]
    return all(old.law == new.law and _alike([old.mean], [new.mean]) for old, new in fixed)


def _alike(old: Sequence[float | None], new: Sequence[float | None]) -> bool:
    """Another machine may round the last digits otherwise."""
    return len(old) == len(new) and all(
        one is two if one is None or two is None else math.isclose(one, two)
        for one, two in zip(old, new, strict=True)
    )
