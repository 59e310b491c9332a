"""The survey's runs: each is seeded as the user's own loop would be, and watched."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from advisor.capture.seeding import Seeder
from advisor.capture.session import Stage
from advisor.capture.state import Replay, StateSurvey
from advisor.introspection.effort import LineCounter
from advisor.introspection.observer import Interference, Observer, Run, Spot
from advisor.introspection.seeds import SeedStudy
from advisor.introspection.unread import Unread, unread_patches
from advisor.space.arrays import Floats
from advisor.space.source import Request


@dataclass
class Watched:
    request: Request
    outputs: dict[str, Floats]
    run: Run
    seeder: Seeder
    microseconds: float  # spent in the model's own lines, if they were counted


def watch(
    stage: Stage,
    seeds: SeedStudy,
    request: Request,
    execute: Callable[[Mapping[str, Any]], dict[str, Floats]],
    *,
    independent: bool = True,
    states: StateSurvey | Replay | None = None,
    untraced: set[Spot] | None = None,
    interfere: Interference | None = None,
    counted: bool = False,
    unread: Unread | None = None,
) -> Watched:
    """`execute` calls the model, given its `seed` and `rng`. A replay or a probe is not `independent`."""
    with stage.seeded(seeds.policy, request) as session:
        seeder = session.seeder
        seeds.before_patching(seeder.ambient.values())
        if independent:
            seeds.brief(seeder)
        observer = Observer(seeder, states, untraced or set(), interfere, unread)
        counter = LineCounter(observer)
        seeder.prepare(seeder.ambient)
        session.start(observer, [*observer.entities.patches, *(unread_patches() if unread else ())])
        arguments = seeder.begin(0)
        observer.begin()
        with counter if counted else nullcontext():
            outputs = execute(arguments)
        return Watched(request, outputs, observer.finish(), seeder, counter.microseconds)
