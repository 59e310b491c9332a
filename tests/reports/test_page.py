"""Reports hold the answer, stand alone, and keep a user's names as text."""

import csv
import io
import json
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor import Experiment, Network, Result, advise, analyze, compare, know
from advisor.cli.main import main
from advisor.reports.layout import table
from advisor.reports.numbers import margin_of

SCRIPT = "<script>boom()</script>"
HOSTILE = [SCRIPT, "[red]", "$x^$", "=cmd()", "a|b", "待ち\x1b[2J"]
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


def named(shift=0.0, **inputs):
    total = sum(inputs.values()) + shift
    return {name: total + np.sin(3 * total) / 9 + number for number, name in enumerate(HOSTILE[::-1])}


MODEL = Experiment(named, inputs=dict.fromkeys(HOSTILE, stats.norm()), vectorized=True, name=SCRIPT)


def hostile_table():
    x = np.random.default_rng(1).normal(size=(len(HOSTILE), 80))
    return dict(zip(HOSTILE[:-1], x.cumsum(axis=0), strict=False))


WORK = {
    "pilot": lambda: advise(MODEL, n=400, seed=1, use="CV", apply=False),
    "run": lambda: advise(replace(MODEL, estimate=["$x^$", *HOSTILE]), n=400, seed=1, use="STRAT+CV"),
    "table": lambda: analyze(hostile_table(), estimate=HOSTILE[1:-1], knowledge=[know.mean(SCRIPT, 0)]),
    "network": lambda: advise(
        Experiment(Network(dict.fromkeys(HOSTILE, stats.expon()), {"a|b": [SCRIPT]}), estimate="P(T > 4)"),
        n=400,
        seed=1,
    ),
    "comparison": lambda: compare(
        MODEL, {name: {"shift": shift} for shift, name in enumerate(HOSTILE)}, maximize="$x^$", n=40, seed=1
    ),
}
PLOTS = {
    "pilot": ["CV (projected)", "plain (projected)", "share of the variance", "standard deviations"],
    "run": ["STRAT+CV (measured)", "plain (projected)", "margin on $x^$", "standard deviations"],
    "table": ["plain (projected)", "share of the variance", "standard deviations"],
    "network": ["chance of ending by then", "runs on the longest path", "$x^$"],
    "comparison": ["mean minus best other", "right is better", "$x^$"],
}


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text, self.plotted = [], [], "", ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data
        self.plotted += data * (self.tags[-1:] == ["text"])


@pytest.fixture(scope="module", params=WORK)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def work(kind):
    return WORK[kind]()


@pytest.fixture(scope="module")
def page(work, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "page.html"
    work.report(path)
    return path


def written(work, path):
    work.report(path)
    return path.read_text(encoding="utf-8-sig")


def test_a_page_stands_alone_and_keeps_names_as_text(kind, page):
    found = Page(page.read_text(encoding="utf-8"))
    assert "script" not in found.tags and SCRIPT in found.text and "\x1b" not in found.text
    links = [value for name, value in found.attributes if name.endswith(("href", "src"))]
    ids = [value for name, value in found.attributes if name == "id"]
    assert len(ids) == len(set(ids)) and all(link == "data:," or link[1:] in ids for link in links)
    assert [words for words in PLOTS[kind] if words not in found.plotted] == []
    assert "trapezoid" in dict(map(reversed, found.attributes)) and "Methods" in found.text


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_browser_makes_no_request_and_logs_no_error(page, tmp_path):
    log = tmp_path / "net.json"
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--enable-logging=stderr", f"--user-data-dir={tmp_path}", f"--log-net-log={log}"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
    shown = subprocess.run([BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=120)
    assert b"To repeat it" in shown.stdout and b":CONSOLE" not in shown.stderr
    # The browser's own requests have no initiator. Those of a page have one.
    initiators = set(re.findall(r'"initiator":"([^"]*)"', log.read_text()))
    assert initiators <= {"not an origin"}


def test_a_spreadsheet_finds_no_formula(work, tmp_path):
    rows = list(csv.reader(io.StringIO(written(work, tmp_path / "tables.csv"))))
    cells = [cell for row in rows for cell in row]
    assert "'=cmd()" in cells and len(set(map(len, rows))) == 1
    assert all(float(cell) <= 0 for cell in cells if cell.startswith(("=", "+", "-", "@")))


def test_markdown_keeps_its_columns_and_has_no_markup_of_the_users(work, tmp_path):
    text = written(work, tmp_path / "tables.md")
    assert r"a\|b" in text and r"\$x^\$" in text and r"\[red\]" in text and "<" not in text
    for block in (block for block in text.split("\n\n") if block.startswith("|")):
        assert len({len(re.findall(r"(?<!\\)\|", line)) for line in block.splitlines()}) == 1


def test_a_notebook_gets_no_styles_or_formulas(work):
    for shown in filter(None, [work, getattr(work, "result", None)]):
        source = shown._repr_html_()
        assert "table" in Page(source).tags and not {"style", "script", "link"} & set(Page(source).tags)
        assert "$x" not in source


def test_an_ascii_console_gets_80_columns_and_no_escapes(work, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    print(work)
    assert b"\x1b" not in console.buffer.getvalue() and work.technique.encode() in console.buffer.getvalue()
    monkeypatch.undo()
    assert max(map(len, str(work).splitlines())) <= 80


def test_the_tables_give_the_answer_to_its_precision(tmp_path):
    advice = analyze({"y": [1000.0, 1002.0, 1007.0, 1003.0]})
    assert isinstance(advice.result, Result) and "1,003.0  ± 4.7" in str(advice.result)
    rows = list(csv.reader(io.StringIO(written(advice, tmp_path / "tables.csv"))))
    assert rows[1] == ["answer", "y", "1003.0", "4.7", "998.3", "1007.7"]
    assert margin_of(0.9245, 6.6e-5) == "0.000066" and margin_of(3e-6, 6.6e-8) == "6.6e-08"


@pytest.mark.parametrize("estimate", ["constant", "P(y > 99)", "missing", "quantile(y, 0.999)", "huge"])
def test_an_answer_that_cannot_be_plotted_still_has_a_page(tmp_path, estimate):
    def odd(a):
        return {"y": a, "constant": 0 * a, "missing": np.where(a > 2.5, a, np.nan), "huge": 1e30 * a}

    model = Experiment(odd, inputs={"a": stats.norm()}, vectorized=True, estimate=estimate)
    text = Page(written(advise(model, n=60, seed=1), tmp_path / "page.html")).text
    assert estimate in text and not re.search(r"\b(nan|None)\b", text)


def test_the_command_in_a_report_repeats_the_run(tmp_path):
    path, run = tmp_path / "tables.csv", lambda words: json.loads(CliRunner().invoke(main, words).stdout)
    first = run(["run", "network", "-n", "200", "--estimate", "P(T > 90)", "--json", "--report", str(path)])
    rows = csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig")))
    (command,) = [row[2] for row in rows if row[1] == "Command"]
    assert run([*shlex.split(command)[1:], "--json"]) == first


def test_long_names_wrap_and_leave_the_numbers_whole():
    lines = table([("wait " * 30, "239.35", "239.15 to 239.54"), ("x" * 99, "8.18", "8.05 to 8.32")], "<><")
    assert max(map(len, lines.splitlines())) <= 80 and "239.35  239.15 to 239.54" in lines
    assert (lines.count("wait"), lines.count("x")) == (30, 99)
