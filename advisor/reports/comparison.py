"""A comparison for a terminal: the decision first, in words."""

from collections.abc import Iterator, Mapping

from advisor.comparison.remarks import few_of
from advisor.comparison.terms import GENERAL, HSU, SEQUENTIAL, YANG_NELSON
from advisor.comparison.verdict import Placing, Verdict
from advisor.procedure.result import Estimate
from advisor.reports.layout import labelled, listed, paragraph, sections, table
from advisor.reports.numbers import duration, estimate_cells, roughly, to_precision

_MOST_ROWS = 20
_MOST_INPUTS = 6
_IN_STEP = 0.9  # share of an input's random numbers that the scenarios have in common
_HOPELESS = 1e9
PROCEDURES = {
    GENERAL: "multiple comparisons with the best",
    HSU: "Hsu's multiple comparisons with the best",
    YANG_NELSON: "Yang and Nelson's multiple comparisons with the best",
    SEQUENTIAL: "sequential selection",
}


def comparison_text(verdict: Verdict) -> str:
    direction = "lowest" if verdict.minimize else "highest"
    heading = (
        f"{verdict.name}: the {direction} {verdict.criterion}, with {100 * verdict.confidence:g}% confidence"
    )
    lines = [
        *(labelled(label, text) for label, text in account_of(verdict) if text),
        *(labelled("Note", note) for note in verdict.notes),
        *(labelled("Warning", text) for text in verdict.warnings),
    ]
    seed = "" if verdict.seed is None else f", seed {verdict.seed}"
    return sections(
        paragraph(heading + ("" if verdict.converged else " (unfinished)")),
        paragraph(decision_text(verdict)),
        _placings(verdict),
        "\n".join(lines),
        paragraph(f"Technique {verdict.method.technique}, {PROCEDURES[verdict.procedure]}{seed}."),
    )


def decision_text(verdict: Verdict) -> str:
    decision = verdict.decision
    leader, rivals = (
        decision.contenders[0],
        [name for name in decision.contenders[1:] if name not in decision.tied],
    )
    if decision.best is not None:
        first = next(item for item in decision.placings if item.name == leader)
        lead = min(
            abs(item.estimate.value - first.estimate.value) for item in decision.placings if item is not first
        )
        return (
            f'"{leader}" is best. It beats the next best by about {roughly(lead)} in {verdict.criterion}, '
            f"and by at most {_bound(max(map(abs, first.interval)))}."
        )
    loss = f"Picking it loses at most {_bound(decision.regret)} in {verdict.criterion}"
    tie = (
        f"{few_of([leader, *decision.tied])} are tied: they gave the same result in every run. "
        if decision.tied
        else ""
    )
    if not rivals:
        rest = "The others are worse. " if len(decision.contenders) < len(decision.placings) else ""
        bound = (
            f", and lose at most {_bound(decision.regret)} in {verdict.criterion}" if decision.regret else ""
        )
        return f"{tie}{rest}Pick any of those tied{bound}."
    if verdict.indifference is not None and decision.regret <= verdict.indifference:
        return (
            f'{tie}Pick "{leader}": it is the best, or within {verdict.indifference:g} of it. {loss} against '
            f"{few_of(rivals)}."
        )
    return f'{tie}"{leader}" leads, but {few_of(rivals)} could still be best. {loss}. {_outlook(verdict)}'


def differences_text(differences: Mapping[tuple[str, str], Estimate], confidence: float) -> str:
    rows = [
        (f"{one} minus {other}", *estimate_cells(item)[::2]) for (one, other), item in differences.items()
    ]
    heading = f"Differences, all of which hold together with {100 * confidence:g}% confidence:"
    return f"{heading}\n{table(rows, '<><')}"


def _outlook(verdict: Verdict) -> str:
    more = verdict.decision.further_runs
    if not more < _HOPELESS:
        return "They are so close that more runs are unlikely to part them."
    return f"About {roughly(more)} more runs of each should settle it, if the gap seen is the true one."


def _bound(bound: float) -> str:
    """Rounded as the end of an interval that starts at 0."""
    return to_precision(bound, bound / 2)


def _placings(verdict: Verdict) -> str:
    decision, sign = verdict.decision, 1 if verdict.minimize else -1
    ranked = sorted(
        decision.placings,
        key=lambda item: (
            item.name != decision.contenders[0],
            item.name not in decision.contenders,
            sign * item.estimate.value,
        ),
    )
    rows = [("Scenario", "mean", "", "runs", "minus best other", "")]
    rows += [_row(verdict, item) for item in ranked[:_MOST_ROWS]]
    more = len(ranked) - _MOST_ROWS
    return table(rows, "<><>><") + (f"\n  and {more:,} more (--json lists them all)" if more > 0 else "")


def _row(verdict: Verdict, item: Placing) -> tuple[str, str, str, str, str, str]:
    decision, (low, high) = verdict.decision, item.interval
    standing = "may be best" if item.name in decision.contenders else "worse"
    if item.name == decision.best:
        standing = "best"
    elif decision.tied and item.name in (decision.contenders[0], *decision.tied):
        standing = "tied"
    value, margin, _ = estimate_cells(item.estimate)
    ends = [to_precision(end, (high - low) / 2) if end else "0" for end in (low, high)]
    return item.name, value, margin, f"{item.runs:,}", " to ".join(ends), standing


def account_of(verdict: Verdict) -> Iterator[tuple[str, str]]:
    method = verdict.method
    yield "Done", next((item.does for item in method.reasonings if item.technique == method.technique), "")
    yield "Why", f"{method.reason[0].upper()}{method.reason[1:]}." if method.reason else ""
    yield "In step", _in_step(verdict)
    yield "Drift", _drift(verdict)
    yield "Spent", _spent(verdict) if verdict.seed is not None else ""


def _in_step(verdict: Verdict) -> str:
    gain, sentences = verdict.method.gain, []
    if gain is not None and gain.correlation is not None and "CRN" in verdict.method.technique:
        shown = f"{gain.correlation:.{3 if gain.correlation > 0.99 else 2}f}"
        sentences.append(f'The results of the leader and of "{gain.rival}" correlate at {shown}.')
    if verdict.method.inputs and not _drift(verdict):
        sentences.append("No input drifts apart.")
    if keyed := [item.name for item in verdict.method.inputs if item.by_entity]:
        sentences.append(
            f"Each entity (SimPy process) keeps its own draws of {listed(keyed[:_MOST_INPUTS])}."
        )
    return " ".join(sentences)


def _drift(verdict: Verdict) -> str:
    drifting = [item for item in verdict.method.inputs if item.lacking or item.shared < _IN_STEP]
    sentences = [
        f"{item.name} has no counterpart in {few_of(item.lacking)}."
        if item.lacking
        else f"Some scenarios share only {item.shared:.0%} of the draws of {item.name}."
        for item in drifting[:_MOST_INPUTS]
    ]
    more = len(drifting) - _MOST_INPUTS
    return " ".join(sentences + [f"{more:,} more inputs drift apart."] * (more > 0))


def _spent(verdict: Verdict) -> str:
    spent = f"{verdict.replications:,} runs in {duration(verdict.seconds)}."
    ratio = verdict.method.candidates[0].predicted_ratio if verdict.method.candidates else 1.0
    runs = max(item.runs for item in verdict.decision.placings)
    ratio *= 1.0 if verdict.indifference else runs * len(verdict.decision.placings) / verdict.replications
    if not 1.1 < ratio < _HOPELESS / 10:
        return spent
    return (
        f"{spent} For that precision, independent plain runs would be about {roughly(ratio)} times as many."
    )
