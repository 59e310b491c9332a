"""What a planner asks of a project: when it ends, whether it is on time, and which activities decide."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.examples import EXAMPLES
from advisor.experiments.experiment import Experiment, estimate_labels
from advisor.networks.network import Network, activity_labels, graph_of
from advisor.networks.source import OUTPUT, criticality
from advisor.procedure.result import Incidental
from advisor.reports.project import Criticality

_LEVELS = (0.5, 0.8, 0.9)
_LEAST_RUNS, _MOST_RUNS = 1_000, 10_000
_MOST_DURATIONS = 2e7  # drawn to find criticality, which is then about a second's work


def read_project(spec: str, reading: dict[str, Any]) -> Network:
    """`reading` has the arguments of `Network.read` that the user gave."""
    path = Path(spec).expanduser()
    if spec in EXAMPLES or path.suffix.lower() == ".py" or not path.is_file():
        flag = "--" + next(iter(reading)).replace("_", "-")
        raise AdvisorError(f"{flag} is for a project file, and there is none named {spec!r}. Check the path.")
    return Network.read(path, **reading)


def with_project_questions(experiment: Experiment, deadlines: Sequence[float]) -> Experiment:
    """Deadlines come first, so that they decide the sampling. The usual summary stands in for `estimate`."""
    if not isinstance(experiment.model, Network):
        if deadlines:
            raise AdvisorError(
                "--deadline is for a project. For a model, write --estimate 'P(output <= 90)'."
            )
        return experiment
    if not all(map(math.isfinite, deadlines)):
        raise AdvisorError("A deadline must be a number, in the units of the project's durations.")
    chances = [f"P({OUTPUT} <= {deadline:.15g})" for deadline in deadlines]
    mean = Incidental(OUTPUT) if deadlines else OUTPUT
    summary = [mean, *(Incidental(f"quantile({OUTPUT}, {level})") for level in _LEVELS)]
    return replace(experiment, estimate=[*chances, *(estimate_labels(experiment) or summary)])


def criticality_of(network: Network, seed: int) -> Criticality:
    runs = int(min(max(_MOST_DURATIONS / len(graph_of(network)), _LEAST_RUNS), _MOST_RUNS))
    shares = sorted(criticality(network, seed, runs).items(), key=lambda item: -item[1])
    return Criticality(dict(shares), activity_labels(network), runs)
