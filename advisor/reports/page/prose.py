"""A report's heading, its methods paragraph, and how to repeat it."""

from collections.abc import Iterator

from advisor.reports.document import Record
from advisor.reports.layout import listed
from advisor.reports.numbers import roughly
from advisor.reports.page.tables import achieved_gain, estimate_numbers


def subtitle(record: Record) -> str:
    saved = record["saved"]
    if saved["kind"] == "comparison":
        return f"Which of {len(record['estimates']):,} scenarios has the {_aim(record)}"
    if saved["kind"] == "pilot":
        return f"A recommendation, from a pilot of {record['pilot']['replications']:,} {saved['unit']}"
    count = f"{record['result']['replications']:,}"
    if saved["kind"] == "table":
        return f"Estimates from {count} finished runs"
    return f"Estimates from {count} {saved['unit']}" + " of one long run" * _is_long_run(record)


def headline(record: Record) -> str:
    if record["saved"]["kind"] == "comparison":
        return str(record["saved"]["decision"])
    if record["result"] is None:
        return f"Use {_titles(record)} ({record['technique']})."
    label, first = next(iter(record["result"]["estimates"].items()))
    value, margin, low, high = estimate_numbers(first)
    if first["value"] is None:
        return f"{label} could not be estimated."
    if not first["half_width"]:
        return f"{label}: {value}"
    # A margin would misplace a lopsided interval, such as the bound on an event that was never seen.
    lopsided = abs(sum(first["interval"]) / 2 - first["value"]) > 0.1 * first["half_width"]
    return f"{label}: {value} ({low} to {high})" if lopsided else f"{label}: {value} ± {margin}"


def confidence(record: Record) -> float:
    return float(record.get("goal", record)["confidence"])


def is_unfinished(record: Record) -> bool:
    return not (record.get("result") or record).get("converged", True)


def methods(record: Record) -> str:
    """A paragraph to paste into a paper."""
    kind = record["saved"]["kind"]
    sentences = (
        _comparison(record) if kind == "comparison" else _pilot(record) if kind == "pilot" else _run(record)
    )
    seed = f", with seed {record['seed']}" if has_seed(record) else ""
    tool = f"The analysis used vr-advisor {record['saved']['versions']['vr-advisor']}{seed}."
    return " ".join([*sentences, tool])


def has_seed(record: Record) -> bool:
    return record["saved"]["kind"] != "table" and record["seed"] is not None


def repetition(record: Record) -> list[tuple[str, str]]:
    saved = record["saved"]
    call = {"comparison": "compare", "table": "analyze"}.get(saved["kind"], "advise")
    seed = f" and seed={record['seed']}" * has_seed(record)
    return [
        *[("Stop", "If a time limit or Ctrl-C stopped it, a warning says what to add.")]
        * is_unfinished(record),
        *([("Seed", str(record["seed"]))] if has_seed(record) else []),
        ("Versions", ", ".join(f"{name} {version}" for name, version in saved["versions"].items())),
        ("Command", saved["command"])
        if saved["command"]
        else ("In Python", f"{call}(...) with the same arguments{seed}"),
    ]


def _pilot(record: Record) -> Iterator[str]:
    size = f"{record['pilot']['replications']:,} {record['saved']['unit']}"
    yield f"Following Nelson (1985), a pilot of {size} of {record['name']} selected {_cited(record)}."
    if record["transformations"] and (ratio := record["candidates"][0]["predicted_ratio"]):
        yield (
            f"It predicted a variance ratio of {roughly(ratio)} over crude sampling, for "
            f"{record['statistics'][0]}."
        )
    yield "No main run was made."


def _run(record: Record) -> Iterator[str]:
    saved, result, goal = record["saved"], record["result"], record["goal"]
    made = (
        "observations of one long run"
        if _is_long_run(record)
        else "finished runs"
        if saved["kind"] == "table"
        else "runs"
    )
    yield f"Estimates for {record['name']} rest on {result['replications']:,} {made}, using {_cited(record)}."
    if saved["kind"] == "run" and record["pilot"]["replications"] and len(record["candidates"]) > 1:
        yield (
            f"The technique was chosen from a pilot of {record['pilot']['replications']:,} "
            f"{saved['unit']}, following Nelson (1985)."
        )
    if goal["rel_error"] or goal["half_width"]:
        target = (
            f"{100 * goal['rel_error']:g}% of the estimate"
            if goal["rel_error"]
            else f"{goal['half_width']:g}"
        )
        yield f"Sampling was sequential, and aimed at a half-width of {target}."
    if not result["converged"]:
        yield "It stopped before its goal was reached."
    batches = ", from batch means after a warm-up was discarded" * _is_long_run(record)
    yield f"Intervals have a nominal confidence of {100 * result['confidence']:g}% each{batches}."
    if result["assumptions"]:
        yield f"They take as given that {listed([item['statement'] for item in result['assumptions']])}."
    if record["transformations"] and (gain := achieved_gain(record)):
        yield (
            f"For {record['statistics'][0]}, the variance of crude sampling with as many "
            f"{saved['unit']} was an "
            f"estimated {roughly(gain)} times that achieved."
        )


def _comparison(record: Record) -> Iterator[str]:
    yield (
        f"{len(record['estimates']):,} scenarios of {record['name']} were compared for the "
        f"{_aim(record)}, on "
        f"{record['replications']:,} runs in all, using {_cited(record)}."
    )
    zone = f", with an indifference zone of {record['indifference']:g}" if record["indifference"] else ""
    yield f"Inference was by {record['saved']['inference']}{zone}."
    yield (
        "The intervals for each scenario's mean minus the best mean of the others hold together with a "
        "nominal "
        f"confidence of {100 * record['confidence']:g}%."
    )
    if not record["converged"]:
        yield "The comparison stopped before it was finished."


def _aim(record: Record) -> str:
    return f"lowest {record['minimize']}" if "minimize" in record else f"highest {record['maximize']}"


def _is_long_run(record: Record) -> bool:
    return bool(record["saved"]["unit"] == "observations")


def _titles(record: Record) -> str:
    return " with ".join(part["title"] for part in record["saved"]["reasoning"])


def _cited(record: Record) -> str:
    return " with ".join(f"{part['title']} ({part['source']})" for part in record["saved"]["reasoning"])
