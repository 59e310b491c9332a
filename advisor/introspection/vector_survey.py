"""The first look at a vectorised model: where its replications lie, and whether they are independent."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from advisor.capture.calls import Block
from advisor.capture.declared import BlockTape, declared_values
from advisor.capture.failures import dependent_paths
from advisor.capture.session import Stage
from advisor.capture.vector_runs import block_outputs, evaluate_vector, run_block
from advisor.experiments.outputs import ignored_vector_fields
from advisor.introspection import health
from advisor.introspection.effort import vector_costs
from advisor.introspection.grouping import Group, Grouping
from advisor.introspection.inputs import captured_inputs, declared_inputs
from advisor.introspection.nudging import Nudge
from advisor.introspection.seeds import SeedStudy
from advisor.introspection.unread import Unread, shared_routes
from advisor.introspection.watching import Watched, watch
from advisor.laws.declared import DeclaredLaw
from advisor.space.arrays import Bools, Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Detail, Request, Survey

Outputs = Mapping[str, Floats]

_BLOCKS = 5  # two sizes, a base for the probe, the probe, and a replay if that shows a change


class VectorSurvey:
    """Two sizes of block show which axis is the replications', whatever the lengths of the other axes."""

    def __init__(self, stage: Stage, laws: Mapping[str, DeclaredLaw], seed: int) -> None:
        self._stage, self._laws, self._seed = stage, laws, seed
        self._seeds = SeedStudy()
        self._watched: list[Watched] = []
        self._valid: list[Outputs] = []
        self._evaluations = self._budget = 0
        self._unrepeatable = ""
        self._unread: list[Unread] = []  # of each plain block
        self._ignored: list[str] = []

    def conduct(self, budget: int, hurry: Callable[[], bool]) -> Survey:
        """Even in a hurry the probe is made, as no interval could be trusted without it."""
        self._budget = budget
        size = max(4, budget // _BLOCKS // 2 * 2)  # even, for a model that works in pairs
        first = self._run_plain(size - 2)
        draws_itself = bool(first.run.origins or first.run.strays or first.seeder.history)
        if (draws_itself or not self._laws) and self._affords(size):
            self._run_plain(size)
        groups, axes = self._groups()
        if not draws_itself and self._laws:
            space = self._space(groups, axes)
            self._probe_by_splicing(space, first.request, first.outputs)
        elif axes and self._affords(2 * size):
            space = self._space(groups, axes)
            request = replace(self._next(size), detail=Detail.STREAMS)
            self._valid.append(self._evaluate(space, request))
            self._probe_by_splicing(space, request, self._valid[-1])
        else:
            space = self._space(groups, {})
            self._probe_by_nudging(groups, size)
        if self._unrepeatable:
            space = replace(self._space(groups, {}), repeatable=False)
        outputs = {
            name: np.concatenate([np.empty(0), *(_column(x, name) for x in self._valid)])
            for name in space.outputs
        }
        return Survey(space, outputs, self._evaluations)

    def _affords(self, count: int) -> bool:
        return self._evaluations + count <= self._budget

    def _next(self, count: int) -> Request:
        return Request(self._seed, self._evaluations, count)

    @property
    def _shared_routes(self) -> set[str]:
        return shared_routes(self._unread, self._seeds.is_fixed) if len(self._unread) > 1 else set()

    def _watch(self, request: Request, nudge: Nudge | None = None, independent: bool = False) -> Watched:
        values = declared_values(self._laws, request, {}, BlockTape)[0]
        if nudge:
            values = {name: nudge.shift(array) for name, array in values.items()}
        self._evaluations += request.count

        def execute(seeds: Mapping[str, Any]) -> dict[str, Floats]:
            raw = run_block(self._stage.call, request, {**seeds, **values})
            self._ignored = ignored_vector_fields(raw, request.count)
            return block_outputs(raw, request)

        unread = Unread(self._shared_routes if nudge else ())
        if independent:
            self._unread.append(unread)
        return watch(
            self._stage,
            self._seeds,
            request,
            execute,
            independent=independent,
            interfere=nudge,
            unread=unread,
        )

    def _evaluate(self, space: SampleSpace, request: Request, tape: type[BlockTape] = BlockTape) -> Outputs:
        self._evaluations += request.count
        return evaluate_vector(self._stage, self._laws, space, request, tape).outputs

    def _run_plain(self, count: int) -> Watched:
        latest = self._watch(self._next(count), independent=True)
        self._watched.append(latest)
        self._valid.append(latest.outputs)
        # A constant seed whose draws grow with the block is the paths' own noise, not a fixed setting.
        sizes = list(map(_sizes_by_token, self._watched, self._unread))
        noise = {token for token, size in sizes[-1].items() if size != sizes[0].get(token)}
        spoilt = self._seeds.learn(latest.run, latest.seeder, bool(self._laws), noise)
        self._valid = [outputs for number, outputs in enumerate(self._valid) if number not in spoilt]
        return latest

    def _groups(self) -> tuple[list[Group], dict[Group, int]]:
        """The model's own inputs, and the replication axis of each if all have one."""
        self._seeds.conclude()
        runs = [item.run for item in self._watched]
        self._grouping = Grouping(runs, lambda signature: self._seeds.captures(signature.origin))
        groups, counts = self._grouping.groups, [item.request.count for item in self._watched]
        if len(counts) < 2 or not groups:
            return groups, {}
        if _is_reused(groups[0], counts):
            raise dependent_paths(
                "it draws for only a part of its paths and uses those numbers again for the rest"
            )
        axes = {group: axis for group in groups if (axis := _axis(group, counts)) is not None}
        uncaptured = not self._seeds.policy.captured or self._seeds.policy.twins or self._shared_routes
        return groups, axes if len(axes) == len(groups) and not uncaptured else {}

    def _probe_by_splicing(self, space: SampleSpace, request: Request, base: Outputs) -> None:
        """Gives some replications other uniforms. The rest must come out as before."""
        if not self._affords(request.count):
            return
        changed = _changed(base, self._evaluate(space, request, _SplicedTape), 1e-6)
        if changed[~_spliced(request.count)].any() and self._repeats(
            base, lambda: self._evaluate(space, request)
        ):
            raise dependent_paths("changing the random numbers of some paths changed the results of others")

    def _probe_by_nudging(self, groups: list[Group], size: int) -> None:
        """Changes one number of each input, when it is not known whose they are. Each may alter one path."""
        if not self._affords(2 * size):
            return
        request = self._next(size)
        base = self._watch(request).outputs
        self._valid.append(base)
        has_own = bool(self._laws or self._unread[-1].sizes)
        nudge = Nudge(groups, len(self._watched), size, has_own)
        changed = _changed(base, self._watch(request, nudge).outputs, 0.0).sum()
        allowed = min(nudge.count + bool(self._laws), size - 1)
        if changed > allowed and self._repeats(base, lambda: self._watch(request).outputs):
            raise dependent_paths("changing one random draw changed the results of many paths")

    def _repeats(self, base: Outputs, replay: Callable[[], Outputs]) -> bool:
        before = health.lasting_state(self._stage.roots)
        if self._affords(len(next(iter(base.values())))) and not health.same_outputs(base, replay()):
            self._unrepeatable = health.unrepeatable(before, health.lasting_state(self._stage.roots))
        return not self._unrepeatable

    def _space(self, groups: list[Group], axes: Mapping[Group, int]) -> SampleSpace:
        counts = [item.request.count for item in self._watched]
        described = captured_inputs(groups, len(counts), self._laws)
        own = [
            _counted(item, group, counts, axes.get(group))
            for item, group in zip(described, groups, strict=True)
        ]
        inputs = (*declared_inputs(self._laws), *own)
        notes, warnings = self._seeds.notes(), self._seeds.warnings()
        if groups and not axes:
            notes.append(
                "The model's own draws could not be matched to its replications, so they are only seeded, "
                "and cannot be used to reduce variance. To gain more, give every array that it draws an "
                "axis of length n, or declare the inputs."
            )
        if ignored := [name for name in self._ignored if name not in self._watched[0].outputs]:
            notes.append(health.unmatched_fields(ignored))
        if not self._laws and not any(item.run.tallies for item in self._watched):
            warnings.append(health.no_draws(any(np.ptp(x) > 0 for x in self._watched[0].outputs.values())))
        return SampleSpace(
            inputs=inputs,
            outputs=tuple(self._watched[0].outputs),
            vectorized=True,
            costs=vector_costs(sum(item.draws for item in inputs)),
            notes=tuple(notes),
            warnings=(*warnings, *filter(None, [self._unrepeatable])),
            layout={
                "seeds": self._seeds.policy.to_json(),
                "routes": self._grouping.routes() if axes else {},
                "unmatched": not axes and bool(groups or self._unread[0].sizes or not self._laws),
                "streams": {item.key: item.name for item in own},
                "inputs": {group.key: {"axis": axes.get(group)} for group in groups},
            },
        )


def _spliced(count: int) -> Bools:
    """An irregular half of the rows, so that no pairing of paths falls wholly inside it."""
    return np.arange(count) ** 2 * 0.618034 % 1 < 0.5


class _SplicedTape(BlockTape):
    def take(self, width: int) -> Floats:
        uniforms = super().take(width)
        rows = _spliced(len(uniforms))
        uniforms[rows] = np.clip((uniforms[rows] * 97 + 0.3) % 1, 1e-9, 1 - 1e-9)
        return uniforms


def _shapes(group: Group, run: int) -> list[tuple[int, ...]]:
    return [shape for entry in group.entries if entry.run == run for shape in entry.tally.shapes]


def _axis(group: Group, counts: list[int]) -> int | None:
    """The one axis whose length is the block's size in every call."""
    if not all(isinstance(e.tally.call, Block) and e.tally.call.elementwise for e in group.entries):
        return None
    shapes = [(shape, count) for run, count in enumerate(counts) for shape in _shapes(group, run)]
    axes = [
        axis
        for axis in range(min(len(shape) for shape, _ in shapes))
        if all(shape[axis] == count for shape, count in shapes)
    ]
    return axes[0] if len(axes) == 1 and all(group.sizes(len(counts))) else None


def _is_reused(first: Group, counts: list[int]) -> bool:
    """Whether the first array covers a fixed fraction of the paths, as it does for antithetic pairs."""
    small, large = (next(iter(_shapes(first, run)), ()) for run in range(2))
    lengths = zip(small, large, strict=False)
    return any(0 < a < counts[0] and a * counts[1] == b * counts[0] for a, b in lengths)


def _counted(item: Input, group: Group, counts: list[int], axis: int | None) -> Input:
    sizes = group.sizes(len(counts))
    item = replace(item, draws=sum(sizes) / sum(counts))
    if axis is None or sizes[0] * counts[1] != sizes[1] * counts[0]:
        return item
    width, shapes = sizes[0] // counts[0], _shapes(group, 0)
    shape = shapes[0][:axis] + shapes[0][axis + 1 :] if len(shapes) == 1 else (width,)
    return replace(item, coordinates=width, shape=shape, initial=width == 1)


def _sizes_by_token(watched: Watched, unread: Unread) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for (_, origin), size in unread.sizes.items():
        sizes[origin.token] = sizes.get(origin.token, 0) + size
    for signature, tally in watched.run.tallies.items():
        sizes[signature.origin.token] = sizes.get(signature.origin.token, 0) + tally.size
    return sizes


def _column(outputs: Outputs, name: str) -> Floats:
    return outputs[name] if name in outputs else np.full(len(next(iter(outputs.values()))), np.nan)


def _changed(base: Outputs, other: Outputs, tolerance: float) -> Bools:
    """Which replications differ by more than rounding, and by more than this share of an output's spread."""
    changed = []
    for name, column in base.items():
        spread = np.ptp(np.nan_to_num(column))
        changed.append(~np.isclose(column, _column(other, name), 1e-13, tolerance * spread, equal_nan=True))
    return np.asarray(np.any(changed, axis=0))
