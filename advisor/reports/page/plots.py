"""The plots of a record. Marks and solid lines are measured; dashed lines are projected."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from advisor.networks.source import OUTPUT
from advisor.reports.document import Record
from advisor.reports.page.drawing import ACCENT, INK, MUTED, label, name_rows, rows_height, svg_of
from advisor.reports.page.tables import ranking
from advisor.space.statistic import parse_statistic

_MOST_BARS = 7
_MOST_SCENARIOS = 25


@dataclass(frozen=True)
class Plot:
    place: str  # "answer" or "pilot"
    title: str
    caption: str
    svg: str


def plots_of(record: Record) -> list[Plot]:
    if record["saved"]["kind"] == "comparison":
        return list(_gaps(record))
    precision = _measured_precision if record["result"] else _projected_precision
    variance = _variance if record["pilot"]["influences"] else _variance_alone
    return [*_project(record), *precision(record), *variance(record), *_scatters(record)]


def _measured_precision(record: Record) -> Iterator[Plot]:
    first, unit = next(iter(record["result"]["estimates"].values())), record["saved"]["unit"]
    looks = [(runs, width) for runs, width in record["saved"]["history"] if runs and width]
    if not (looks and first["std_error"] and first["half_width"] and first["crude_runs"]):
        return
    (runs, width), crude = looks[-1], first["crude_runs"]
    span = [min(looks[0][0], crude) / 2, max(runs, crude) * 2]

    def draw(axes: Axes) -> None:
        plain = [width * math.sqrt(crude / count) for count in span]
        axes.plot(span, plain, "--", color=MUTED, label="plain (projected)")
        axes.plot([runs, crude], [width, width], ":", color=INK, linewidth=0.8)
        axes.plot(
            *zip(*looks, strict=True),
            "o-",
            color=ACCENT,
            markersize=5,
            label=f"{record['technique']} (measured)",
        )
        _precision_axes(axes, unit, f"margin on {record['statistics'][0]}")

    caption = (
        "Each dot is a margin that was measured. The line for a plain average is only projected, from the "
        "variance seen here. The dotted line shows where it would reach the final margin."
    )
    yield Plot("answer", f"Precision against {unit}", caption, svg_of(draw, "precision"))


def _projected_precision(record: Record) -> Iterator[Plot]:
    needed, unit = record["runs_needed"], record["saved"]["unit"]
    if not needed:
        return
    shares = [100 * row["rel_error"] for row in needed]

    def draw(axes: Axes) -> None:
        for key, name, colour in (("crude_runs", "plain", MUTED), ("runs", record["technique"], ACCENT)):
            axes.plot(
                [float(row[key]) for row in needed], shares, "--", color=colour, label=f"{name} (projected)"
            )
        _precision_axes(axes, unit, f"% margin on {record['statistics'][0]}")

    caption = "Both lines are projected from the pilot. Neither has been measured by a main run."
    yield Plot("answer", f"Precision against {unit}", caption, svg_of(draw, "precision"))


def _precision_axes(axes: Axes, unit: str, margin: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=unit, ylabel=label(margin, 34))
    for axis, most in ((axes.xaxis, 5), (axes.yaxis, 7)):
        low, high = axis.get_view_interval()
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if high / low < 10 ** (most / 3) else LogLocator(numticks=most + 1)
        )
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axes.grid()
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)


def _tick(value: float) -> str:
    if 1e6 <= value < 1e12:
        return f"{value / 1e6:g} million" if value < 1e9 else f"{value / 1e9:g} billion"
    return f"{value:,.7f}".rstrip("0").rstrip(".") if 1e-6 <= value < 1e6 else f"{value:g}"


def _variance(record: Record) -> Iterator[Plot]:
    shares = [(item["name"], item["share"]) for item in record["pilot"]["influences"] if item["share"]]
    shown, others = shares[:_MOST_BARS], sum(share for _, share in shares[_MOST_BARS:])
    rest = [("other controls", others)] * bool(others) + [
        ("unexplained", max(1 - sum(x for _, x in shares), 0))
    ]
    draw = partial(_bars, shares=[*shown, *rest], stressed=len(shown), title="share of the variance")
    caption = (
        f"How much of the variance of {record['statistics'][0]} the strata and controls account for, as "
        "fitted on "
        f"{_pilot_rows(record)}. The shares are rough."
    )
    yield Plot(
        "pilot",
        "Where the variance comes from",
        caption,
        svg_of(draw, "variance", rows_height(len(shown + rest))),
    )


def _variance_alone(record: Record) -> Iterator[Plot]:
    """For a plan that fits no controls, and so has no shares that add up."""
    squares = [(name, value**2) for name, value in record["pilot"]["correlations"].items() if value]
    if shares := sorted(squares, key=lambda item: -item[1])[:_MOST_BARS]:
        draw = partial(_bars, shares=shares, stressed=len(shares), title="share of the variance")
        caption = (
            f"How much of the variance of {record['statistics'][0]} each would account for alone, as "
            "measured "
            f"on {_pilot_rows(record)}. The shares are rough, and may overlap."
        )
        yield Plot(
            "pilot",
            "Where the variance comes from",
            caption,
            svg_of(draw, "variance", rows_height(len(shares))),
        )


def _bars(axes: Axes, shares: Sequence[Sequence[Any]], stressed: int, title: str) -> None:
    values = [share for _, share in shares]
    bars = axes.barh(
        range(len(values)), values, 0.6, color=[ACCENT] * stressed + [MUTED] * (len(values) - stressed)
    )
    axes.bar_label(bars, [f"{value:.0%}" if value >= 0.005 else "<1%" for value in values], padding=3)
    name_rows(axes, [name for name, _ in shares])
    axes.set(xlim=(0, 1.2 * max(1, *values)), xticks=[0, 0.5, 1], xlabel=title)
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _scatters(record: Record) -> Iterator[Plot]:
    for number, item in enumerate(record["saved"]["scatters"]):
        caption = (
            f"One dot for each of {len(item['x']):,} of {_pilot_rows(record)}. Their correlation is "
            f"{item['correlation']:.2f}: the closer they lie to a line, the more this control removes."
        )
        caption += " Each is shown less the mean of its stratum." * item["within_strata"]
        if record["saved"]["unit"] == "observations":
            caption += " Each is shown less what it carries over from the batch before and to the next."
        svg = svg_of(partial(_scatter, item=item), f"scatter {number}")
        yield Plot("pilot", f"{item['output']} against the control {item['control']}", caption, svg)


def _scatter(axes: Axes, item: dict[str, Any]) -> None:
    output = item["output"] + ", within strata" * item["within_strata"]
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.plot(item["x"], item["y"], "o", color=ACCENT, markersize=3.5, alpha=0.5, markeredgewidth=0)
    axes.set(xlabel="control, in standard deviations from its mean", ylabel=label(output, 34))


def _pilot_rows(record: Record) -> str:
    if record["saved"]["kind"] == "table":
        return "the table's runs"
    return "the pilot's runs" if record["saved"]["unit"] == "runs" else "the pilot's batches"


def _project(record: Record) -> Iterator[Plot]:
    project = record["saved"]["project"]
    if project is None:
        return
    marks = list(_marks(record))
    basis = (
        f"{project['runs']:,} further plain runs, and is good to about "
        f"{100 / math.sqrt(project['runs']):.0f} in 100"
    )

    def draw(axes: Axes) -> None:
        axes.plot(project["lengths"], project["chances"], color=ACCENT)
        for lengths, chances in marks:
            axes.plot(lengths[1:], chances[1:], color=INK, linewidth=1)
            axes.plot(lengths[0], chances[0], "o", color=INK, markersize=4)
        axes.set(xlabel="project length", ylabel="chance of ending by then", ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid()

    caption = (
        f"The curve is measured on {basis}."
        + " Dots are the estimates above, with their intervals." * bool(marks)
    )
    yield Plot("answer", "Completion curve", caption, svg_of(draw, "completion"))
    shares = project["criticality"][: _MOST_BARS + 1]
    bars = partial(_bars, shares=shares, stressed=len(shares), title="runs on the longest path")
    caption = (
        f"The {len(shares)} most critical of {project['activities']:,} activities. Each is measured on "
        f"{basis}."
    )
    yield Plot(
        "answer",
        "Which activities decide (criticality)",
        caption,
        svg_of(bars, "criticality", rows_height(len(shares))),
    )


def _marks(record: Record) -> Iterator[tuple[list[float], list[float]]]:
    """The lengths and chances of each estimate that lies on the curve: its value, and then its interval."""
    for text, item in record["result"]["estimates"].items() if record["result"] else ():
        statistic, values = parse_statistic(text, (OUTPUT,)), [item["value"], *item["interval"]]
        if None in values or statistic.kind == "mean" or statistic.relation == "==":
            continue
        if statistic.kind == "quantile":
            yield values, [statistic.level] * 3
        else:
            yield [statistic.threshold] * 3, [x if "<" in statistic.relation else 1 - x for x in values]


def _gaps(record: Record) -> Iterator[Plot]:
    names = [name for name in ranking(record) if None not in record["intervals"][name]][:_MOST_SCENARIOS]
    if not names:
        return
    means = {name: item["value"] or 0.0 for name, item in record["estimates"].items()}
    best, better = (min, "left") if "minimize" in record else (max, "right")

    def draw(axes: Axes) -> None:
        axes.axvline(0, color=INK, linewidth=0.8)
        for row, name in enumerate(names):
            colour = ACCENT if name in record["contenders"] else MUTED
            gap = means[name] - best(mean for other, mean in means.items() if other != name)
            axes.plot(record["intervals"][name], [row, row], "|-", color=colour, linewidth=2, markersize=8)
            axes.plot(gap, row, "o", color=colour, markersize=6)
        name_rows(axes, names)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set_xlabel(f"mean minus best other\n({better} is better)")

    caption = (
        f"Dots are the measured gaps. The bars all hold together with {100 * record['confidence']:g}% "
        "confidence, "
        f"and always reach 0. A scenario may be best only if its bar goes {better} of 0, or it is tied."
    )
    caption += f" {len(names)} of {len(means):,} scenarios are shown." * (len(names) < len(means))
    title = "Each scenario against the best of the others (MCB intervals)"
    yield Plot("answer", title, caption, svg_of(draw, "gaps", rows_height(len(names)) + 0.2))
