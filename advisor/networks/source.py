"""A network as something to sample."""

from collections.abc import Callable, Iterator

import numpy as np

from advisor.networks.conditioning import Conditioning
from advisor.networks.controls import CRITICAL_SUM, control_weights, distinct, path_weights
from advisor.networks.cutset import heaviest_cutset
from advisor.networks.network import Network, graph_of
from advisor.networks.sampling import Sampler
from advisor.networks.schedule import Schedule
from advisor.readers.table import listed
from advisor.space.arrays import Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Detail, Draws, Evaluation, Request, Survey

OUTPUT = "T"
_MOST_RECORDED = 30  # beyond this many random activities, a control for each costs more than it gives
_BLOCK_ELEMENTS = 2**18
_FEWEST_ROWS = 128
_NAMES_SHOWN = 8


class NetworkSource:
    """Meets the `Source` protocol, with an input for each random activity."""

    def __init__(self, network: Network) -> None:
        self._notes = network.notes
        self._schedule = schedule = Schedule(graph_of(network))
        self._sampler = sampler = Sampler(schedule)
        typical = sampler.durations(sampler.centres[:, None])
        self._paths = path_weights(schedule, sampler, typical[:, 0])
        self._influence = self._guess_influence(typical)
        weights = np.zeros(schedule.size)
        weights[sampler.random] = self._influence * ~sampler.discrete
        self._conditioning = Conditioning(schedule, heaviest_cutset(schedule, weights * schedule.plain))
        self._integrated = np.isin(sampler.random, self._conditioning.cutset)

    def survey(self, seed: int, budget: int, hurry: Callable[[], bool]) -> Survey:
        lengths, slopes = [], np.zeros(self._schedule.size)
        for durations in _independent_blocks(self._schedule, self._sampler, seed, budget):
            lengths.append(self._schedule.length(durations))
            slopes += self._schedule.slopes(durations).sum(axis=1)
            if hurry():
                break
        outputs = np.concatenate(lengths)
        space = self._space(slopes[self._sampler.random] / len(outputs))
        return Survey(space, {OUTPUT: outputs}, len(outputs))

    def evaluate(self, space: SampleSpace, request: Request) -> Evaluation:
        uniforms = self._sampler.uniforms(request)
        draws = self._sampler.laws.ppf(uniforms)
        durations = self._sampler.durations(draws)
        if request.conditioned:
            length, conditioned = self._conditioning.outputs(durations, request.conditioned)
        else:
            length, conditioned = self._schedule.length(durations), {}
        outputs = {OUTPUT: length, **conditioned}
        if request.detail < Detail.DRAWS:
            return Evaluation(outputs)
        return Evaluation(outputs, self._record(uniforms, draws), self._controls(space, draws))

    def _guess_influence(self, typical: Floats) -> Floats:
        """Each draw's variance, discounted by how far it is from the longest path at typical durations."""
        variances = self._sampler.spreads**2
        slack = self._schedule.slack(typical)[self._sampler.random, 0]
        reach = np.sqrt(variances + variances @ np.abs(next(iter(self._paths.values()))))
        distance = np.divide(slack, reach, out=np.zeros_like(slack), where=reach > 0)
        return np.asarray(variances * np.exp(-np.minimum(distance, 50)))

    def _space(self, slopes: Floats) -> SampleSpace:
        inputs = self._inputs()
        integrated = tuple(inputs[k].key for k in np.flatnonzero(self._integrated))
        cost = 0.03 * len(inputs) + 0.003 * (self._schedule.size + len(self._schedule.arrows))
        return SampleSpace(
            inputs,
            (OUTPUT,),
            vectorized=True,
            costs=(cost, cost, 1.3 * cost, 1.3 * cost),
            controls=distinct(self._control_weights(slopes)),
            conditioning=_describe_cutset(integrated),
            conditionable=((OUTPUT, "probability"),) if integrated else (),
            integrated=integrated,
            notes=self._notes + self._negative_durations(),
            warnings=self._heavy_tails(),
            layout={"slopes": slopes.tolist()},
        )

    def _inputs(self) -> tuple[Input, ...]:
        sampler = self._sampler
        return tuple(
            Input(
                key=activity.name,
                name=activity.name,
                location="declared" if activity.row is None else f"row {activity.row}",
                law=activity.duration.text,
                draws=1,
                coordinates=1,
                initial=True,
                mean=float(sampler.means[k]) if np.isfinite(sampler.means[k]) else None,
                discrete=bool(sampler.discrete[k]),
                importance=float(self._influence[k]),
            )
            for k, activity in enumerate(sampler.activities)
        )

    def _negative_durations(self) -> tuple[str, ...]:
        chances = self._sampler.laws.cdf(np.full((len(self._sampler.random), 1), -1e-12))[:, 0]
        if not chances.any():
            return ()
        name = self._sampler.activities[chances.argmax()].name
        return (
            f"A duration that is drawn below zero counts as zero. That is likeliest for activity {name}, "
            f"with a chance of {chances.max():.2g}.",
        )

    def _heavy_tails(self) -> tuple[str, ...]:
        names = [
            self._sampler.activities[k].name for k in np.flatnonzero(~np.isfinite(self._sampler.deviations))
        ]
        if not names:
            return ()
        return (
            f"Some durations have no finite variance ({listed(names, _NAMES_SHOWN)}), so an interval for "
            "the mean length cannot be trusted. Ask for a probability or a quantile.",
        )

    def _control_weights(self, slopes: Floats) -> dict[str, Floats]:
        return control_weights(
            self._paths | {CRITICAL_SUM: slopes}, self._sampler.has_variance, self._integrated
        )

    def _controls(self, space: SampleSpace, draws: Floats) -> dict[str, Floats]:
        if not space.controls:
            return {}
        weights = self._control_weights(np.array(space.layout["slopes"]))
        matrix = np.array([weights[name] for name in space.controls])
        # Not a matrix product, whose rounding depends on how many threads share it.
        sums = np.einsum("cd,dr->cr", matrix, draws - self._sampler.centres[:, None])
        return dict(zip(space.controls, sums, strict=True))

    def _record(self, uniforms: Floats, draws: Floats) -> dict[str, Draws]:
        sampler = self._sampler
        if len(sampler.activities) > _MOST_RECORDED:
            return {}
        counts, state = np.ones(draws.shape[1], dtype=int), np.empty((draws.shape[1], 0))
        centred = sampler.laws.centred(uniforms, draws)
        return {
            activity.name: Draws(counts, uniforms[k], draws[k], centred[k], state)
            for k, activity in enumerate(sampler.activities)
        }


def criticality(network: Network, seed: int, evaluations: int) -> dict[str, float]:
    """For each activity, the share of replications in which it lies on a longest path."""
    schedule = Schedule(graph_of(network))
    counts = np.zeros(schedule.size)
    for durations in _independent_blocks(schedule, Sampler(schedule), seed, evaluations):
        counts += schedule.critical(durations).sum(axis=1)
    return dict(zip(graph_of(network), (counts / evaluations).tolist(), strict=True))


def _independent_blocks(schedule: Schedule, sampler: Sampler, seed: int, count: int) -> Iterator[Floats]:
    rows = max(_BLOCK_ELEMENTS // schedule.size, _FEWEST_ROWS)
    for start in range(0, count, rows):
        uniforms = sampler.uniforms(Request(seed, start, min(rows, count - start)))
        yield sampler.durations(sampler.laws.ppf(uniforms))


def _describe_cutset(names: tuple[str, ...]) -> str:
    if not names:
        return ""
    return (
        f"No path holds more than one of the activities {listed(names, _NAMES_SHOWN)} (a cutset). "
        "Given all other durations, the chance of finishing by any time has an exact formula."
    )
