"""Matplotlib figures as inline SVG: the same bytes every time, and every label plain text."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from advisor.reports.layout import printable

ACCENT, MUTED, INK = "#1f6091", "#8a949e", "#22282e"
_WIDTH = 4.4  # inches: small enough for its text to be read on a phone
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "legend.fontsize": 9,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(["xtick.color", "ytick.color"], MUTED),
}
# Inside a page these are needless, or would clash with those of the other plots.
_SURPLUS = re.compile(
    r'<style.*?</style>|<metadata>.*?</metadata>| xmlns(?::xlink)?="[^"]*"(?=[^<]*>)|(?<=<g) id="[^"]*"',
    re.DOTALL,
)


def svg_of(draw: Callable[[Axes], None], name: str, height: float = 3.0) -> str:
    """`name` keeps its ids apart from those of the other plots on the page."""
    with style.context(["default", _STYLE | {"svg.hashsalt": name}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in its own fonts
        figure, stream = Figure((_WIDTH, height), layout="constrained"), io.StringIO()
        draw(figure.add_subplot())
        figure.savefig(stream, format="svg", metadata={"Date": None}, transparent=True)
    text = stream.getvalue()
    return _SURPLUS.sub("", text[text.index("<svg") :])


def label(text: str, width: int) -> str:
    """On two lines at most."""
    text = " ".join(printable(text).split())
    wrapped = textwrap.wrap(text, width, break_on_hyphens=False)
    if len(wrapped) > 2:  # long names often differ only at the end
        wrapped[1:] = ["…" + text[1 - width :]]
    return "\n".join(wrapped)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """One row for each name, the first at the top."""
    axes.set_yticks(range(len(names)), [label(name, 20) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def rows_height(count: int) -> float:
    return 0.8 + 0.36 * count
