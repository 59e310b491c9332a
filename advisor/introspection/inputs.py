"""Describes a model's inputs, from their declarations or from what the survey saw of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from advisor.capture.calls import summarise
from advisor.introspection.grouping import Group
from advisor.introspection.naming import naming_of, threshold_labels, unique_names
from advisor.introspection.observer import VARIED
from advisor.introspection.thresholds import Comparisons, lasting_thresholds
from advisor.laws.declared import DeclaredLaw
from advisor.space.sample_space import Input


def declared_inputs(laws: Mapping[str, DeclaredLaw]) -> list[Input]:
    return [
        Input(
            key=name,
            name=name,
            location="declared",
            law=law.description,
            draws=law.size,
            coordinates=law.size,
            shape=law.shape,
            initial=law.size == 1,
            mean=law.mean,
            discrete=law.discrete,
            cuts=law.cuts,
            labels=law.labels,
        )
        for name, law in laws.items()
    ]


def captured_inputs(groups: Sequence[Group], runs: int, taken: Iterable[str]) -> list[Input]:
    """Names the groups, and tells their laws. How often they are drawn is left to the caller."""
    thresholds = {
        group: lasting_thresholds(comparisons_of(group), once=max(group.sizes(runs)) == 1) for group in groups
    }
    namings = {group: naming_of(group, thresholds[group]) for group in groups}
    names = unique_names(namings, taken)
    inputs = []
    for group in groups:
        group.key = name = names[group]
        item = _with_law(Input(name, name, namings[group].site.location, "", 0.0), group)
        if thresholds[group]:
            cuts = tuple(threshold.cut for threshold in thresholds[group])
            item = replace(item, cuts=cuts, labels=threshold_labels(name, thresholds[group]))
        inputs.append(item)
    return inputs


def comparisons_of(group: Group) -> list[Comparisons]:
    return [entry.tally.comparisons for entry in group.entries]


def _with_law(item: Input, group: Group) -> Input:
    summary = summarise(group.first.tally.call)
    parameters = {entry.signature.parameters for entry in group.entries}
    if len(parameters) > 1 or VARIED in parameters:
        family = summary.description.partition("(")[0].partition(" of ")[0].partition(" from ")[0]
        return replace(item, law=f"{family}(parameters vary)", discrete=summary.discrete)
    item = replace(item, law=summary.description, discrete=summary.discrete)
    if None in parameters:  # they are arrays, which may have changed from call to call
        return item
    cuts, values = summary.cuts
    labels = (f"{item.name} {'' if value.startswith(('≤', '≥')) else '= '}{value}" for value in values)
    return replace(item, mean=summary.mean, cuts=cuts, labels=tuple(labels) if cuts else ())
