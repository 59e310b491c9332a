"""Notes and warnings on a comparison."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from advisor.comparison.lineup import Entrant
from advisor.comparison.observations import Observations
from advisor.comparison.terms import Terms
from advisor.experiments.claims import Claim
from advisor.runner.budget import Budget
from advisor.space.sample_space import SampleSpace

_NAMES_SHOWN = 5
_FEW_RUNS = 20


def shared_by(entrants: Sequence[Entrant], read: Callable[[SampleSpace], Sequence[str]]) -> Iterator[str]:
    """What the surveys said, once each, with the scenarios that it concerns unless that is all of them."""
    concerned = defaultdict(list)
    for item in entrants:
        for text in read(item.space):
            concerned[text].append(item.scenario.name)
    for text, names in concerned.items():
        yield text if len(names) == len(entrants) else f"In {few_of(names)}: {text}"


def unused(claims: Sequence[Claim]) -> Iterator[str]:
    if claims:
        yield (
            "What you stated was not relied on, since it need not hold in every scenario: "
            f"{'; '.join(map(str, claims))}."
        )


def on_few_runs(observations: Observations) -> Iterator[str]:
    if max(observations.counts) < _FEW_RUNS and observations.variances.any():
        yield (
            "So few runs can miss rare bad ones. If the results have a long tail, as waiting times do, the "
            "intervals may be too narrow: more runs are safer."
        )


def on_stopping(budget: Budget, terms: Terms, unsettled: bool) -> Iterator[str]:
    if budget.cut_short:
        yield (
            f"The comparison is unfinished: it was stopped after {budget.used:,} runs. To repeat it exactly, "
            f"give the same arguments with seed={budget.seed} and stop_after={budget.used} "
            f"(--seed {budget.seed} --stop-after {budget.used})."
        )
    elif unsettled:
        yield f"The runs ran out before the best was known to within {terms.indifference:g}. Allow more."


def on_observations(observations: Observations, criterion: str) -> Iterator[str]:
    """For runs that were all made, so that a gap is a run with no value."""
    runs, names = len(observations.values), observations.names
    if lacking := [name for name, count in zip(names, observations.counts, strict=True) if count < runs]:
        yield (
            f"{criterion} had no value (NaN) in up to {runs - min(observations.counts):,} of {runs:,} runs "
            f"of {few_of(lacking)}. Each scenario's mean is over its runs that had one."
        )
    if not observations.variances.any():
        yield (
            f"{criterion} did not vary over {runs:,} runs of any scenario. "
            f"It could still differ in up to {min(300 / runs, 100):.2g}% of runs."
        )


def few_of(names: Sequence[str]) -> str:
    """Names hold commas, so they are quoted."""
    more = len(names) - _NAMES_SHOWN
    shown = [f'"{name}"' for name in names[:_NAMES_SHOWN]] + [f"{more:,} more"] * (more > 0)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
