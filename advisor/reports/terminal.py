"""The reports for a terminal: the answer first, on one screen."""

import math
from collections.abc import Sequence

from advisor.finished.rules import is_finished
from advisor.pilot.findings import Pilot
from advisor.procedure.outcome import Outcome
from advisor.procedure.result import Result
from advisor.reports import wording
from advisor.reports.layout import labelled, paragraph, sections, table
from advisor.reports.numbers import estimate_cells, roughly
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.statistic import Statistic

_MOST_CANDIDATES = 8
_MOST_CONTROLS = 8
_MOST_INPUTS = 30


def advice_text(outcome: Outcome) -> str:
    result = outcome.result
    if result is None:
        return pilot_text(outcome)
    lines = [
        labelled("Done", wording.what_was_done(outcome)),
        labelled("Why", wording.why(outcome)),
        labelled("Saved", wording.what_was_saved(outcome, result)),
        *(labelled("Assumes", wording.assumption_text(item)) for item in result.assumptions),
        *_remarks(outcome.space.notes, outcome.warnings),
    ]
    answer, account = answer_text(outcome.name, result), "\n".join(lines)
    if is_finished(outcome.study.match.derivation):
        footer = f"Technique {outcome.technique}, on {result.replications:,} finished runs."
        return sections(answer, account, _tighter_text(outcome, result), footer)
    return sections(answer, account, f"Technique {outcome.technique}, seed {outcome.seed}.")


def _tighter_text(outcome: Outcome, result: Result) -> str:
    """The runs in all that narrower intervals would take."""
    label, estimate = next(iter(result.items()))
    if not (estimate.std_error > 0 and math.isfinite(estimate.half_width)):
        return ""
    needed = [
        (f"±{100 * share:g}%", f"{math.ceil(result.replications * (estimate.half_width / wanted) ** 2):,}")
        for share in wording.PRECISIONS
        if 0 < (wanted := share * abs(estimate.value)) < estimate.half_width
    ]
    half = ("half the width", f"{4 * result.replications:,}")
    return table([(f"For {label}", "runs needed"), half, *needed], "<>")


def answer_text(name: str, result: Result) -> str:
    heading = f"{name}: {100 * result.confidence:g}% confidence intervals"
    rows = [(label, *estimate_cells(estimate)) for label, estimate in result.items()]
    return sections(
        paragraph(heading + ("" if result.converged else " (goal not reached)")), table(rows, "<><<")
    )


def pilot_text(outcome: Outcome) -> str:
    match = outcome.study.match
    first = outcome.study.prescription.statistics[0].label
    lines = [
        labelled("Plan", wording.what_was_done(outcome)),
        labelled("Why", wording.why(outcome)),
        *_remarks(outcome.space.notes, outcome.warnings),
    ]
    candidates = [(item.technique, roughly(item.predicted_ratio), item.reason) for item in match.candidates]
    needed = [
        (f"±{100 * share:g}%", f"{ours:,}", f"{plain:,}")
        for share, ours, plain in wording.runs_needed(outcome)
    ]
    return sections(
        paragraph(
            f"{outcome.name}: use {outcome.technique}, from a pilot of {match.pilot.replications:,} runs"
        ),
        "\n".join(lines),
        _table([(f"Runs for {first}", "advised", "plain"), *needed], "<>>"),
        _table([("Candidate", "gain", ""), *candidates[:_MOST_CANDIDATES]], "<><"),
        _controls_text(match.pilot),
        _strata_text(match.pilot),
        f"Seed {outcome.seed}.",
    )


def space_text(name: str, space: SampleSpace, statistics: Sequence[Statistic]) -> str:
    inputs = [_input_text(item) for item in space.inputs[:_MOST_INPUTS]] or ["  none seen"]
    if len(space.inputs) > _MOST_INPUTS:
        inputs.append(f"  and {len(space.inputs) - _MOST_INPUTS:,} more (--json lists them all)")
    wanted = [f"the mean of {item.output}" if item.kind == "mean" else item.label for item in statistics]
    plan = "independent replications" + (", many in one call" if space.vectorized else ", one in each call")
    lines = [
        labelled("Outputs", ", ".join(space.outputs)),
        labelled("Sampling", "one long run, cut into batches" if space.long_run else plan),
        labelled("Estimate", "; ".join(wanted)),
    ]
    return sections(
        name, "\n".join(["Inputs", *inputs]), "\n".join([*lines, *_remarks(space.notes, space.warnings)])
    )


def _input_text(item: Input) -> str:
    often = (
        "once a run"
        if item.draws == 1
        else f"{item.draws:,.0f} a run"
        if item.draws >= 10
        else f"{item.draws:.2g} a run"
    )
    details = [item.law, often if item.coordinates or item.draws == 1 else f"about {often}"]
    details += ["an initial condition"] * item.initial
    details += [f"outcomes: {'; '.join(item.labels)}"] if item.initial and item.labels else []
    return paragraph(f"{item.name} ({item.location}): {', '.join(details)}", "  ", "      ")


def _controls_text(pilot: Pilot) -> str:
    rows = [
        (name, f"{pilot.coefficients[name]:.3g}", f"{pilot.correlations[name]:.2f}")
        for name in _strongest(pilot)
    ]
    return _table([("Control", "b*", "correlation"), *rows], "<>>")


def _strata_text(pilot: Pilot) -> str:
    names = [name for name in _strongest(pilot) if pilot.strata and name in pilot.strata[0].coefficients][:1]
    rows = [
        (
            item.label,
            f"{item.probability:.3g}",
            f"{item.sigma:.3g}",
            f"{item.share:.0%}",
            *(f"{item.coefficients[name]:.3g}" for name in names),
        )
        for item in pilot.strata
    ]
    heading = ("Stratum", "chance", "σ", "share of runs", *(f"b for {name}" for name in names))
    return _table([heading, *rows], "<>>>" + ">" * len(names))


def _strongest(pilot: Pilot) -> list[str]:
    return sorted(pilot.correlations, key=lambda name: -abs(pilot.correlations[name]))[:_MOST_CONTROLS]


def _table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Nothing, if there is only a heading."""
    return table(rows, align) if len(rows) > 1 else ""


def _remarks(notes: Sequence[str], warnings: Sequence[str]) -> list[str]:
    return [*(labelled("Note", note) for note in notes), *(labelled("Warning", text) for text in warnings)]
