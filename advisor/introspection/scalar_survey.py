"""The first look at a model that is called once for each replication."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from advisor.capture.ambient import STDLIB
from advisor.capture.calls import Block, Call, Single
from advisor.capture.declared import declared_values
from advisor.capture.scalar_runs import declared_arguments, run_once
from advisor.capture.session import Stage
from advisor.capture.state import Replay, StateSurvey, Watch
from advisor.capture.uniforms import Tape
from advisor.experiments.outputs import ignored_fields, no_result, scalar_outputs, stack_outputs
from advisor.introspection import health
from advisor.introspection.effort import Workload, reading_cost, scalar_costs
from advisor.introspection.grouping import Group, Grouping
from advisor.introspection.inputs import captured_inputs, comparisons_of, declared_inputs
from advisor.introspection.leaks import differing, lists_read_back
from advisor.introspection.observer import Run, Signature, Spot
from advisor.introspection.seed_places import unsteady_places
from advisor.introspection.seeds import SeedStudy
from advisor.introspection.thresholds import unvisited
from advisor.introspection.watching import Watched, watch
from advisor.laws.declared import DeclaredLaw
from advisor.space.arrays import Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Detail, Request, Survey

_MOST_COORDINATES_EACH, _MOST_COORDINATES = 400, 1024
_CHEAP = 100.0  # microseconds; seeding a generator that is not used would be felt
_MOST_FED = 48  # draws per replication, up to which feeding them is quicker than seeding
_ENOUGH_TO_JUDGE = 30  # uniform draws that were never compared with a threshold


class ScalarSurvey:
    """Plain runs, runs that are steered into rare branches, and last a replay."""

    def __init__(self, stage: Stage, laws: Mapping[str, DeclaredLaw], seed: int) -> None:
        self._stage, self._laws, self._seed = stage, laws, seed
        self._seeds = SeedStudy()
        self._states = StateSurvey()
        self._replays: dict[int, Replay] = {}  # by the number of the run that each would repeat
        self._ignored: dict[str, None] = {}
        self._untraced: set[Spot] = set()
        self._plain: list[Watched] = []
        self._spoilt: set[int] = set()  # plain runs that proved not to be valid replications
        self._steered: list[Watched] = []
        self._replay: Watched | None = None
        self._unrepeatable = ""
        self._unsteady: list[str] = []  # places whose seeds differed in the replay
        self._left: dict[int, dict[str, Any]] = {}  # the lasting state after each run that may be replayed
        self._carried: list[str] = []  # what differed after the replay, although its outputs did not

    def conduct(self, budget: int, hurry: Callable[[], bool]) -> Survey:
        self._run_plain()
        self._run_plain()
        while self._evaluations < budget - 1 and not (self._valid and hurry()):
            if not (self._valid and self._run_steered()):
                self._run_plain()
        if self._evaluations < budget:
            (self._run_replay if self._valid else self._run_plain)()
        if not any(item.outputs for item in (*self._plain, *self._steered)):
            raise no_result(self._evaluations)
        self._settle_seeds()
        space = self._space()
        runs = [{name: column[0] for name, column in item.outputs.items()} for item in self._valid]
        return Survey(space, stack_outputs(runs, space.outputs), self._evaluations)

    @property
    def _evaluations(self) -> int:
        return len(self._plain) + len(self._steered) + (self._replay is not None)

    @property
    def _valid(self) -> list[Watched]:
        return [item for number, item in enumerate(self._plain) if number not in self._spoilt]

    @property
    def _runs(self) -> list[Run]:
        """Those to learn the inputs from, plain ones first."""
        return [item.run for item in (*self._typical, *self._steered)]

    @property
    def _typical(self) -> list[Watched]:
        # Runs with a wrong fixed setting are a last resort, as they may draw other things.
        return self._valid if len(self._valid) > 1 else self._plain

    def _watch(self, number: int, **options: Any) -> Watched:
        request = Request(self._seed, number, 1)
        declared = next(declared_arguments(declared_values(self._laws, request, {}, Tape)[0], 1))

        def execute(seeds: Mapping[str, Any]) -> dict[str, Floats]:
            raw = run_once(self._stage.call, {**seeds, **declared}, number)
            outputs = scalar_outputs(raw)
            self._ignored |= dict.fromkeys(ignored_fields(raw))
            return stack_outputs([outputs])

        watched = watch(self._stage, self._seeds, request, execute, untraced=self._untraced, **options)
        self._replays[number] = self._states.next_run()
        return watched

    def _run_plain(self) -> None:
        latest = self._watch(self._evaluations, states=self._states)
        # A model that is given no seed may still report something that varies, such as its running time.
        names = list(latest.outputs)[: None if "seed" in self._stage.call.wants else 1]
        varies = bool(self._laws) or any(
            not health.same_outputs(item.outputs, latest.outputs, names) for item in self._plain
        )
        self._plain.append(latest)
        self._spoilt.update(self._seeds.learn(latest.run, latest.seeder, varies))
        if any(item is latest for item in self._valid[:2]):
            self._left[latest.request.start] = health.lasting_state(self._stage.roots)
        for signature, tally in latest.run.tallies.items():
            if tally.calls >= _ENOUGH_TO_JUDGE and not tally.comparisons.thresholds:
                self._untraced.add(signature.spot)
        self._untraced -= {
            key.spot for key, tally in latest.run.tallies.items() if tally.comparisons.thresholds
        }

    def _run_steered(self) -> bool:
        """Sends once-drawn inputs into intervals that no run has visited. False if there are none."""
        runs = self._runs
        if not any(tally.comparisons.thresholds for run in runs for tally in run.tallies.values()):
            return False
        targets: dict[tuple[Spot, Any], float] = {}
        for group in self._grouping().groups:
            if set(group.sizes(len(runs))) == {1} and (u := unvisited(comparisons_of(group))) is not None:
                targets |= {(item.spot, item.parameters): u for _, item, _ in group.entries}
        # Plain runs are of more use than a long search, and a search may never end.
        if not targets or len(self._steered) > len(self._plain):
            return False

        def steer(signature: Signature, call: Call, value: Any) -> Any:
            u = targets.get((signature.spot, signature.parameters))
            if u is None or not isinstance(call, Single):
                return value
            return type(value)(call.law.invert(u, *call.parameters))

        latest = self._watch(self._evaluations, independent=False, states=self._states, interfere=steer)
        self._steered.append(latest)
        if self._seeds.learn_twins(latest.run, latest.seeder):
            self._spoilt.update(range(len(self._plain)))
        return True

    def _run_replay(self) -> None:
        # The very first run may differ harmlessly, by what it imports or caches.
        original = self._valid[:2][-1]
        before = health.lasting_state(self._stage.roots)
        states = self._replays[original.request.start]
        self._replay = self._watch(original.request.start, independent=False, states=states, counted=True)
        self._unsteady = unsteady_places(original.seeder.history, self._replay.seeder.history)
        # Where the whole run went another way, every state differs, and none is to blame.
        if health.same_outputs(original.outputs, self._replay.outputs, list(original.outputs)[:1]):
            self._states.unrepeatable = states.differing
        after = health.lasting_state(self._stage.roots)
        if health.same_outputs(original.outputs, self._replay.outputs):
            self._carried = differing(self._left.get(original.request.start, {}), after)
        else:
            self._unrepeatable = health.unrepeatable(before, after)

    def _settle_seeds(self) -> None:
        first, *later = (item.seeder.history for item in (*self._plain, *self._steered))
        if self._unrepeatable:
            # A generator may be made once and then kept. Every worker would repeat its numbers.
            self._unsteady += {x.place for x in first} - {x.place for history in later for x in history}
        self._seeds.settle([first, *later], self._unsteady)
        seeds = [origin for item in self._valid for origin in item.seeder.history]
        if any(self._seeds.is_fixed(origin) and not origin.fixed for origin in seeds):
            self._spoilt.update(range(len(self._plain)))

    def _grouping(self) -> Grouping:
        return Grouping(self._runs, lambda signature: self._seeds.captures(signature.origin))

    def _space(self) -> SampleSpace:
        policy, grouping = self._seeds.conclude(), self._grouping()
        groups = grouping.groups
        watches = [
            self._states.choose(dict.fromkeys(e.signature.spot for e in group.entries)) for group in groups
        ]
        inputs = [
            replace(item, states=chosen.names, clock=chosen.clock)
            for item, chosen in zip(self._counted(groups), watches, strict=True)
        ]
        costs = self._costs(groups, watches)
        reseeded = self._seeds.reseeded(cheap=costs[0] < _CHEAP)
        if fed := self._fed(costs[0]):
            reseeded["native"] = [name for name in reseeded["native"] if name != STDLIB]
        layout = {
            "seeds": policy.to_json(),
            "reseeded": reseeded,
            "fed": fed,
            "carried": self._carried[:3],
            "routes": grouping.routes(),
            "streams": {item.key: item.name for item in inputs},
            "inputs": {
                group.key: {
                    "width": _width(group.sizes(len(self._runs))),
                    "watch": chosen.to_json(),
                    "per_entity": _per_entity(group),
                }
                for group, chosen in zip(groups, watches, strict=True)
            },
            "totals": self._totals(groups),
        }
        outputs = tuple(dict.fromkeys(name for x in (*self._plain, *self._steered) for name in x.outputs))
        ignored = [name for name in self._ignored if name not in outputs]
        return SampleSpace(
            inputs=(*declared_inputs(self._laws), *inputs),
            outputs=outputs,
            costs=costs,
            repeatable=not self._unrepeatable,
            notes=(*self._seeds.notes(), *([health.left_out(ignored)] if ignored else [])),
            warnings=tuple(self._warnings()),
            layout=layout,
        )

    def _totals(self, groups: list[Group]) -> dict[str, list[float]]:
        """The sum of an input's centred draws in each valid run, for the inputs where it is known."""
        requests = [replace(item.request, detail=Detail.DRAWS) for item in self._valid]
        declared = [declared_values(self._laws, request, {}, Tape)[1] for request in requests]
        totals = {name: [float(run[name].centred.sum()) for run in declared] for name in self._laws}
        places = [place for place, item in enumerate(self._typical) if any(item is x for x in self._valid)]
        for group in groups:
            totals[group.key] = [sum(e.tally.total for e in group.entries if e.run == run) for run in places]
        return {key: values for key, values in totals.items() if np.isfinite(values).all()}

    def _counted(self, groups: list[Group]) -> list[Input]:
        """The inputs, with their numbers of draws and their coordinates."""
        runs = len(self._runs)
        sizes = {group: group.sizes(runs) for group in groups}
        steady = sorted((group for group in groups if len(set(sizes[group])) == 1), key=lambda g: sizes[g][0])
        coordinates, room = {}, _MOST_COORDINATES - sum(law.size for law in self._laws.values())
        for group in steady:
            coordinates[group] = max(0, min(sizes[group][0], _MOST_COORDINATES_EACH, room))
            room -= coordinates[group]
        under_way = [float("inf")] * runs  # when, in each run, the first recurring draw was made
        for group in groups:
            for run, _, tally in group.entries if max(_calls(group, runs)) > 1 else ():
                under_way[run] = min(under_way[run], tally.first)
        return [
            replace(
                item,
                draws=fmean(sizes[group][: len(self._typical)]),
                coordinates=coordinates.get(group, 0),
                shape=_shape(group, coordinates.get(group, 0)),
                initial=set(sizes[group]) == {1}
                and all(e.tally.first < under_way[e.run] for e in group.entries),
            )
            for group, item in zip(groups, captured_inputs(groups, runs, self._laws), strict=True)
        ]

    def _costs(self, groups: list[Group], watches: list[Watch]) -> tuple[float, float, float, float]:
        runs = len(self._runs)
        tallies = [tally for run in self._runs for tally in run.tallies.values()]
        arrays = [tally for tally in tallies if isinstance(tally.call, Block)]
        singles = sum(tally.calls for tally in tallies if isinstance(tally.call, Single)) / runs
        reading = sum(
            fmean(_calls(group, runs)) * reading_cost(chosen, group.first.signature.spot.stack[0].function)
            for group, chosen in zip(groups, watches, strict=True)
        )
        work = Workload(
            code=self._replay.microseconds if self._replay else 10.0 + 3.0 * singles,
            singles=singles,
            detours=sum(run.detours for run in self._runs) / runs,
            arrays=sum(tally.calls for tally in arrays) / runs,
            elements=sum(tally.size for tally in arrays) / runs
            + sum(law.size for law in self._laws.values()),
            seedings=len(self._plain[-1].seeder.history),
            streams=len(groups),
            watches=sum(bool(chosen.probes) for chosen in watches),
            reading=reading,
        )
        return scalar_costs(work)

    def _fed(self, cost: float) -> int:
        """The uniforms to make ready for each replication, if `random` is to be fed rather than seeded."""
        policy = self._seeds.policy
        draws = max(sum(tally.size for tally in run.tallies.values()) for run in self._runs)
        simple = STDLIB in policy.drawn and STDLIB not in policy.strays and policy.captures_all
        # Rejection methods take more uniforms than they give draws.
        return 2 * draws + 2 if simple and cost < _CHEAP and draws <= _MOST_FED else 0

    def _warnings(self) -> list[str]:
        warnings = self._seeds.warnings()
        if not self._laws and not any(run.tallies for run in self._runs):
            first = self._plain[0].outputs
            varies = any(not health.same_outputs(first, item.outputs) for item in self._plain)
            warnings.append(health.no_draws(varies or bool(self._unrepeatable)))
        if self._carried and (lists := lists_read_back(self._stage.roots, self._carried)):
            warnings.append(health.read_back(lists))
        return warnings + ([self._unrepeatable] if self._unrepeatable else [])


def _calls(group: Group, runs: int) -> list[int]:
    return list(np.bincount([e.run for e in group.entries], [e.tally.calls for e in group.entries], runs))


def _per_entity(group: Group) -> float | None:
    """How many calls an entity makes on average. None unless a run has several that do."""
    entities = {(entry.run, entity) for entry in group.entries for entity in entry.tally.entities}
    if len(entities) == len({entry.run for entry in group.entries}):
        return None
    return sum(entry.tally.entities.total() for entry in group.entries) / len(entities)


def _shape(group: Group, coordinates: int) -> tuple[int, ...]:
    first = group.first.tally
    if first.size == coordinates and first.calls == 1:
        return first.shapes[0]
    return (coordinates,) if coordinates else ()


def _width(sizes: list[int]) -> int:
    """How many uniforms to make ready, so that few replications need more."""
    return max(sizes) if len(set(sizes)) == 1 else int(max(sizes) * 1.1) + 4
