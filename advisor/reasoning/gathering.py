"""Turns what introspection found and what the experimenter said into facts."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from advisor.experiments.claims import Bounds, Claim, Commensurate, Identity, Independent, Untouched
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.statistic import Statistic

_NAMED_INPUTS = 12  # facts about more would add nothing that a rule or a reader could use
_FEW_COORDINATES = 32


def can_stratify(item: Input) -> bool:
    return 0 < item.coordinates <= _FEW_COORDINATES


def model_facts(
    space: SampleSpace, statistics: Sequence[Statistic], claims: Sequence[Claim]
) -> Iterator[Premise]:
    """PI.M. The first statistic decides the sampling."""
    first = statistics[0]
    wanted = f"the mean of {first.output}" if first.kind == "mean" else first.label
    yield _of_model(
        f"the statistic is {wanted}",
        "the experiment",
        ("target", first.output, first.kind),
        ("estimate", first.label),
    )
    untouched = {claim.input for claim in claims if isinstance(claim, Untouched)}
    ranked = sorted(
        space.inputs, key=lambda i: (i.name in untouched, not i.coordinates, -(i.importance or 0))
    )
    named = {item.key for item in ranked[:_NAMED_INPUTS]}
    for item in space.inputs:
        if item.key in named:
            yield from _input_facts(item)
    if space.inputs and space.repeatable and all(item.coordinates >= item.draws for item in space.inputs):
        yield _of_model(
            f"all {space.dimension:,} draws of a run keep their identity", "capture", ("all_stable",)
        )
    if space.inputs and all(item.mean is not None for item in space.inputs):
        yield _of_model("every input keeps one distribution throughout", "capture", ("fixed_laws",))
    for name in space.controls:
        yield _of_model(f"{name} has a known mean", "the model's structure", ("structural_control", name))
    if (first.output, first.kind) in space.conditionable:
        yield _of_model(space.conditioning, "the model's structure", ("conditional", first.output))


def experimenter_facts(claims: Sequence[Claim], statistics: Sequence[Statistic]) -> Iterator[Premise]:
    """PI.E."""
    outputs = {statistic.label: statistic.output for statistic in statistics}
    for claim in claims:
        atoms = [atom(claim.predicate, *(outputs.get(name, name) for name in claim.subjects))]
        if isinstance(claim, Identity):
            atoms += [atom("linked", *pair) for pair in permutations(claim.outputs, 2)]
        elif isinstance(claim, Independent | Commensurate):
            atoms.append(atom(claim.predicate, claim.other, claim.output))
        elif isinstance(claim, Bounds) and math.isfinite(claim.high - claim.low):
            atoms.append(atom("finite_range", claim.output))
        yield premise(FactSource.EXPERIMENTER, str(claim), "you", *atoms, certain=claim.certain)


def _input_facts(item: Input) -> Iterator[Premise]:
    name, where = item.name, item.location
    often = "once a run" if item.draws == 1 else f"about {item.draws:,.3g} times a run"
    statement = (
        f"{name} is drawn from {item.law}, {often if item.draws < 1e3 else f'{item.draws:,.0f} times a run'}"
    )
    atoms = [("known_law", name)] + [("stable", name)] * (item.coordinates > 0)
    yield _of_model(statement, where, *atoms, *[("stratifiable", name)] * can_stratify(item))
    if item.initial:
        outcomes = f", with {len(item.labels)} outcomes of known chance" if item.cuts else ""
        yield _of_model(f"{name} is an initial condition{outcomes}", where, ("initial", name))
    if item.states:
        seen = ", ".join(item.states[:4]) + (", ..." if len(item.states) > 4 else "")
        yield _of_model(f"before each draw of {name}, these are known: {seen}", where, ("state_seen", name))


def _of_model(statement: str, origin: str, *atoms: tuple[str, ...]) -> Premise:
    return premise(FactSource.MODEL, statement, origin, *(atom(*parts) for parts in atoms))
