"""Gives inputs, and the intervals of their uniforms, names that the model's author will recognise.

A name holds no line number and no parameter's value, so it is the same in other scenarios of the model.
"""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, pairwise
from typing import NamedTuple

from advisor.capture.frames import Site
from advisor.introspection.grouping import Group
from advisor.introspection.syntax import Outcome, outcome_at, usage_at
from advisor.introspection.thresholds import Threshold

_CRYPTIC = 2  # a name this short, such as `u`, is used only for want of a better
_GENERIC = frozenset({"<lambda>", "call", "draw", "generate", "next", "random", "rvs", "sample"})


class Naming(NamedTuple):
    site: Site  # where the user would look for the input
    options: tuple[str, ...]  # from the shortest to the most specific


def naming_of(group: Group, thresholds: Sequence[Threshold]) -> Naming:
    """Follows a value up through the functions that only return it."""
    stacks = list(dict.fromkeys(entry.signature.spot.stack for entry in group.entries))
    stack = max(
        stacks, key=lambda item: sum(e.tally.calls for e in group.entries if e.signature.spot.stack == item)
    )
    level = min(group.depth, len(stack) - 1)
    usage = usage_at(stack[level])
    outcomes = list(filter(None, _outcomes(thresholds)))
    if outcomes and not level:  # what the draw decides says more than the `u` that holds it
        decided = outcomes[0].variable
        usage = (
            usage._replace(target=decided, returned=not decided) if len(usage.target) <= _CRYPTIC else usage
        )
    method = group.first.signature.spot.route.split()[-1]
    holder = usage.holder if level or method == "rvs" else ""
    while usage.returned and len(usage.target) <= _CRYPTIC and level + 1 < len(stack):
        above = usage_at(stack[level + 1])
        one_caller = len({item[level + 1 : level + 2] for item in stacks}) == 1
        nameless = stack[level].function.rpartition(".")[2].strip("_") in _GENERIC
        if not one_caller or not (above.target or (nameless and (above.holder or above.returned))):
            break
        level, usage, holder = level + 1, above, above.holder or holder
    function = _function(stack[level])
    unnamed = f"{function}.{usage.role}" if usage.role and not usage.returned else function
    short = usage.target or (function if usage.returned else holder) or unnamed
    qualified = short if short == unnamed else f"{function}.{short}"
    hint = next((word for word in (holder, usage.argument) if word and word != short), "")
    options = (short, qualified, f"{short}.{hint or method}", f"{short}.{method}")
    return Naming(stack[level], tuple(name + group.suffix for name in options))


def unique_names(namings: Mapping[Group, Naming], taken: Iterable[str]) -> dict[Group, str]:
    """Each input's shortest name that no other has. The rest are numbered in the order of the source."""
    names: dict[Group, str] = {}
    used = set(taken)
    for step in range(4):
        wanted = Counter(item.options[step] for group, item in namings.items() if group not in names)
        for group, item in namings.items():
            if group not in names and wanted[item.options[step]] == 1 and item.options[step] not in used:
                names[group] = item.options[step]
                used.add(item.options[step])
    for group in sorted(
        (group for group in namings if group not in names), key=lambda g: namings[g].site.span
    ):
        numbered = (f"{namings[group].options[0]}#{number}" for number in count(1))
        names[group] = next(name for name in numbered if name not in used)
        used.add(names[group])
    return names


def threshold_labels(name: str, thresholds: Sequence[Threshold]) -> tuple[str, ...]:
    """What the model does in each interval, if the source says so for all of them. Otherwise, its range."""
    outcomes = _outcomes(thresholds)
    labels = tuple(f"{item.variable or name} = {item.value}" for item in outcomes if item)
    if len(set(labels)) == len(outcomes):
        return labels
    edges = [f"{100 * item.cut:.4g}%" for item in thresholds]
    middles = (f"{name} from {low} to {high} of its range" for low, high in pairwise(edges))
    return (f"{name} below {edges[0]} of its range", *middles, f"{name} above {edges[-1]} of its range")


def _outcomes(thresholds: Sequence[Threshold]) -> list[Outcome | None]:
    """For each interval. A comparison that is true there says more than one that is false."""
    outcomes = []
    for below, above in zip([None, *thresholds], [*thresholds, None], strict=True):
        tests = [(below.site, not below.true_below)] if below else []
        tests += [(above.site, above.true_below)] if above else []
        found = (outcome_at(site, truth) for site, truth in sorted(tests, key=lambda test: not test[1]))
        outcomes.append(next(filter(None, found), None))
    return outcomes


def _function(site: Site) -> str:
    names = [part for part in site.function.split(".") if not part.startswith("<")]
    if len(names) > 1 and names[-1] in ("__init__", "__call__", "run", "process", "step", "sample"):
        return names[-2]
    return names[-1].strip("_") if names else os.path.splitext(os.path.basename(site.path))[0].strip("<>")
