import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from advisor.errors import AdvisorError
from advisor.readers import grid, workbook
from advisor.readers.table import read_table

CLEAN = "run,café,wait\n1,1200,0.5\n2,980,\n3,15000,2.25\n"
VALUES = {"run": [1, 2, 3], "café": [1200, 980, 15000], "wait": [0.5, np.nan, 2.25]}
ROWS = [list(VALUES), [1, 1200, 0.5], [2, 980, None], [3, 15000, 2.25]]


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(text.encode(saved_as))
        return read_table(path, **options)

    return read


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "runs.xlsx")
        return tmp_path / "runs.xlsx"

    return book


def assert_holds(table, values=VALUES):
    assert table.names == tuple(values)
    for name, expected in values.items():
        assert_array_equal(table.column(name).numbers(), expected)


SAME = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": "run  café wait\n 1 1200 0.5\n 2 980 nan\n 3 15000 2.25\n",
    "numpy": "# run café wait\n1 1200 0.5\n2 980 nan\n3 15000 2.25\n",
    "german": "run;café;wait\n1;1.200;0,5\n2;980;\n3;15.000;2,25\n",
    "french": "run;café;wait\n1;1\u202f200;0,5\n2;980;\n3;15\u202f000;2,25\n",
    "thousands": 'run,café,wait\n1,"1,200",0.5\n2,980,\n3,"$15,000",2.25\n',
    "padded": ' run , "café", wait \n\n1, 1200 ,0.5\n,,\n2, "980", \n3,15000, 2.25\n\n',
    "empty columns": ",run,,café,wait,\n,1,,1200,0.5,\n,2,,980,,\n,3,,15000,2.25,\n",
    "whole lines quoted": '"run,""café"",""wait"""\n"1,""1200"",""0.5"""\n"2,""980"","""""\n"3,15000,2.25"\n',
}
NOTED = {
    "title": ("Bank study, second try\nSeed,42\n\n" + CLEAN, "Row 4 was taken as the header"),
    "index": (",run,café,wait\n0,1,1200,0.5\n1,2,980,\n2,3,15000,2.25\n", "index"),
    "index and units": (
        ",run,café,wait\n-,-,(cups),(min)\n0.0,1,1200,0.5\n1.0,2,980,\n2.0,3,15000,2.25\n",
        "index",
    ),
    "row names": ("run\tcafé\twait\n1\t1\t1200\t0.5\n2\t2\t980\tNA\n3\t3\t15000\t2.25\n", "'na'"),
    "summaries": (CLEAN + "Mean,5726,1.4\nStd. dev.,1,1\n95% half-width,2,2\n", "summary.*rows 5, 6, 7"),
    "unlabelled": (CLEAN + ",5726,1.4\n", "summary.*row 5"),
    "footer": (CLEAN + "Made by the model,,\n", "remark.*row 5"),
    "comment": (CLEAN.replace("2,980", "# restarted\n2,980"), "remark.*row 3"),
    "joined": (CLEAN.replace("2,980", "run,café,wait\n2,980"), "repeat.*row 3"),
    "units": (CLEAN.replace("wait\n", "wait\n,cups,min\n"), "units.*row 2"),
    "percent": (CLEAN.replace("0.5", "50%").replace("2.25", "225 %"), "fractions"),
    "short": (CLEAN.replace("980,", "980"), "end of row 3"),
    "netlogo": (
        '"BehaviorSpace results (NetLogo 6.4.0)"\n"m.nlogo"\n"e"\n"01/02/2024"\n"a","b","c","d"\n'
        '"0","9","0","9"\n' + CLEAN.replace("run", "[run number]"),
        "Row 7 was taken",
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAME)
def test_a_resaved_table_gives_the_same_columns(read, form, encoding):
    assert_holds(read(SAME[form], encoding))


@pytest.mark.parametrize("form", NOTED)
def test_what_is_left_out_or_converted_is_noted(read, form):
    text, note = NOTED[form]
    table = read(text)
    assert_holds(table, dict(zip(table.names, VALUES.values(), strict=True)))
    assert pd.Series(table.notes).str.contains(note).any()


def test_a_clean_table_has_no_notes_and_a_code_page_has_one(read):
    assert read(CLEAN).notes == ()
    table = read(CLEAN, "cp1252")
    assert_holds(table)
    assert "cp1252" in table.notes[0]


def test_jaamsim_summaries_and_unnamed_columns_are_left_out(read):
    table = read(
        "Scenario\tReplication\t[Q].Wait\t\t[S].Use\t\n1\t1\t2.5\t\t0.7\t\n1\t2\t3.5\t\t0.9\t\n"
        "1\t\t3.0\t6.3\t0.8\t1.2\n2\t1\t1.5\t\t0.5\t\n2\t2\t1.0\t\t0.6\t\n2\t\t1.25\t3.1\t0.55\t0.6\n"
    )
    assert table.names == ("Scenario", "Replication", "[Q].Wait", "[S].Use")
    assert table.rows.tolist() == [2, 3, 5, 6]


def test_omnet_scalars_keep_their_text_columns(read):
    table = read("run,iaTime,repetition,Module,delay:mean\nA-0,0.1,0,Net.sink,2.5\nA-1,0.1,1,Net.sink,2.75\n")
    assert [column.is_numeric for column in table.columns] == [False, True, True, False, True]
    assert table.column("module").text == ("Net.sink", "Net.sink")


def test_a_row_of_means_is_known_without_a_label(read):
    waits = np.random.default_rng(1).exponential(size=12).tolist()
    table = read("\n".join(["wait", *map(str, [*waits, np.mean(waits), np.std(waits)])]))
    assert_holds(table, {"wait": waits})
    assert "rows 14, 15" in table.notes[0]


def test_subtotals_are_left_out(read):
    table = read("case,wait\nA,2\nA,3\nA Total,5\nB,4\nB,6\nB Total,10\nGrand Total,15\n")
    assert table.column("wait").numbers().tolist() == [2, 3, 4, 6]


def test_a_first_row_of_missing_values_is_not_the_header(read):
    assert_holds(read("mean wait,n\nNA,NA\n1,2\n3,4\n"), {"mean wait": [np.nan, 1, 3], "n": [np.nan, 2, 4]})


def test_a_long_column_keeps_every_empty_cell_in_place(read):
    waits = np.random.default_rng(1).random(9000)
    waits[waits < 0.5] = np.nan
    rows = "".join(f"{run},{wait}\n" for run, wait in enumerate(waits)).replace("nan", "")
    assert_holds(read("run,wait\n" + rows), {"run": range(9000), "wait": waits})


def test_scenarios_named_like_summaries_are_kept(read):
    assert len(read("scenario,servers\nmin,1\nbase,2\nmax,3\n")) == 3
    assert len(read("load,wait\nlow,1\nlow,2\naverage,3\naverage,4\n")) == 4
    assert len(read("scenario,servers,rate\nbase case,-,-\nfast,2,3\nslow,1,1\n")) == 3


@pytest.mark.parametrize("text", ["wait\n1,5\n2\n3,25\n", "Results\nwait\n1.5\n2\n3.25\n"])
def test_a_single_column(read, text):
    assert_holds(read(text), {"wait": [1.5, 2, 3.25]})


def test_the_text_of_numbers_is_kept(read):
    table = read('id,after,tag\n007,,1_1\n1.10,"007,1.1",1_2\n')
    assert table.column("id").text == ("007", "1.10")
    assert table.column("after").text == ("", "007,1.1")
    assert not table.column("tag").is_numeric


def test_a_bad_cell_is_named_only_when_numbers_are_wanted(read):
    table = read('a,b,note\n1,2,"two\nlines"\n\n3,#DIV/0!,\n5,6,\n')
    assert table.column("b").is_numeric
    assert table.column("a").numbers().tolist() == [1, 3, 5]
    with pytest.raises(AdvisorError, match=r"row 5, column 'b': '#DIV/0!'"):
        table.column("b").numbers()


def test_columns_are_found_loosely_unless_that_is_ambiguous(read):
    table = read("Mean Wait,s,S,x,x\n1,2,3,4,5\n")
    assert table.column("mean_wait").name == "Mean Wait"
    assert [table.column(name).numbers()[0] for name in ("s", "S", "x (2)")] == [2, 3, 5]
    with pytest.raises(AdvisorError, match="columns are: 'Mean Wait', 's'"):
        table.column("queue")


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a;b\n1.234;1\n2.500;2\n", "--decimal", {"decimal": ","}, {"a": [1234, 2500], "b": [1, 2]}),
        ("a\tb\n1,234\t1\n", "--decimal", {"decimal": ","}, {"a": [1.234], "b": [1]}),
        ("10,20\n1,2\n", "--header-row", {"header_row": 1}, {"10": [1], "20": [2]}),
        ("10,20\n1,2\n", "--header-row", {"header_row": 0}, {"column 1": [10, 1], "column 2": [20, 2]}),
        ("a,b\n1,2\n3,4,5\n", "row 3 has more cells.*--delimiter", None, None),
        ('a,b\n1,"2\n3,4\n', "row 2 has a quotation mark", None, None),
        ("a,b\n", "no rows", None, None),
        ("\n\n", "empty", None, None),
    ],
)
def test_a_doubt_is_an_error_that_names_its_remedy(read, text, message, options, values):
    with pytest.raises(AdvisorError, match=message):
        read(text).columns[0].numbers()
    if options:
        assert_holds(read(text, **options), values)


def test_rows_that_widen_late_stay_in_line(read):
    table = read("a,b\n" + "1,2\n" * 600 + "3,4,,\n" + "5,6\n" * 600)
    assert table.column("b").numbers()[599:602].tolist() == [2, 4, 6]


def test_a_workbook_gives_the_same_columns(book):
    assert_holds(read_table(book(About=[["Made for the bank"]], Runs=[["Title"], [], *ROWS])))
    assert_holds(read_table(book(Runs=ROWS), decimal=","))
    assert_holds(read_table(book(Pasted=[[line] for line in CLEAN.splitlines()])))


def test_a_workbook_with_two_tables_asks_for_the_sheet(book):
    path = book(Old=ROWS[:2], New=ROWS)
    with pytest.raises(AdvisorError, match=r"'Old', 'New'.*--sheet"):
        read_table(path)
    assert_holds(read_table(path, sheet="new"))
    assert_holds(read_table(path, sheet=2))


def test_a_formula_without_a_result_is_not_read_as_empty(book):
    with pytest.raises(AdvisorError, match="cell C5"):
        read_table(book(Runs=[*ROWS, [4, 1, "=B5*2"]]))


def test_files_past_the_limits_or_damaged_are_refused(book, read, monkeypatch, tmp_path):
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("a.txt", "a")
    with pytest.raises(AdvisorError, match="not an Excel workbook"):
        read_table(tmp_path / "other.zip")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(AdvisorError, match="unpacked"):
        read_table(book(Runs=ROWS))
    monkeypatch.setattr(grid, "MAX_ROWS", 2)
    with pytest.raises(AdvisorError, match="more rows"):
        read(CLEAN)


def test_frames_and_mappings_give_the_same_columns():
    frame = pd.DataFrame(VALUES)
    for source in (VALUES, frame, frame.set_index("run"), frame.convert_dtypes(), frame.astype(object)):
        assert_holds(read_table(source))
    assert read_table(frame).column("run").text == ("1", "2", "3")
    assert read_table({"late": [True, False, None]}).column("late").numbers()[:2].tolist() == [1, 0]


@pytest.mark.parametrize("source", [{"a": [1], "b": [1, 2]}, {"a": 3}, {"a": np.ones((2, 2))}, {}, 3])
def test_what_is_not_a_table_is_refused(source):
    with pytest.raises(AdvisorError):
        read_table(source)
