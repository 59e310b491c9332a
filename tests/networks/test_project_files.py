import numpy as np
import pytest

from advisor.errors import AdvisorError
from advisor.networks.network import Network, activity_labels, graph_of
from advisor.networks.schedule import Schedule

PSPLIB = """\
****************
jobs (incl. supersource/sink ):  4
****************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
****************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
----------------
  1      1     0       0
  2      1     8       4
  3      1     4       9
  4      1     0       0
****************
"""
PATTERSON = "4 1\n10\n0 0 2 2\n 3\n8 4 1 4\n4 9 1 4\n0 0 0\n"
MS_PROJECT = """\
ID,Name,Duration,Outline Level,Predecessors,Resource Names
1,Design,11 days?,1,,
2,Sketch,1 wk,2,,Ann
3,Review,3 days,2,2FS+3 days,
4,Build,9 days,1,1,
5,Frame,16 hrs,2,,
6,Wire,4 days?,2,5SS-1 day,
7,Paint,1 day,2,"5FF+50%,6FS+1 wk",
8,Done,0 days,1,4,
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="plan.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return Network.read(tmp_path / name, **options)

    return read


def laws(network):
    return {name: item.duration.text for name, item in graph_of(network).nodes(data="activity")}


def length_at_means(network):
    schedule = Schedule(graph_of(network))
    return schedule.length(np.array([[item.duration.mean()] for item in schedule.activities]))[0]


@pytest.mark.parametrize(
    "header",
    [
        "Task_ID,Predecessors,Optimistic,Most_Likely,Pessimistic",
        "activity,immediate predecessor(s),a,m,b",
        "Task,Depends on,Best case (days),Most likely time (days),Worst case (days)",
        "id,preds,minDuration,modeDuration,maxDuration",
        "Code,Dependencies,to,tm,tp",
        "Name,After,t_opt,t_ml,t_pess",
        "Task,Predecessor,Optimistic Time (O),Duration,Pessimistic Time (P)",
    ],
)
def test_three_point_estimates_under_many_names(read, header):
    network = read(f"{header}\nA,-,1,1,2\nB,A,0,0,0\nC,A; B,2,3,10\n")
    assert laws(network) == {"A": "PERT(1, 1, 2)", "B": "0", "C": "PERT(2, 3, 10)"}
    assert length_at_means(network) == pytest.approx(7 / 6 + 4)


@pytest.mark.parametrize(
    "cell",
    [
        "007,1.10",
        "007; 1.10",
        "007 1.10",
        "7 and 1.10",
        "['007', '1.10']",
        "Dig, fill;lay pipe",
        "7FS 1.10FS",
    ],
)
def test_predecessors_however_they_are_listed(read, cell):
    network = read(
        f'ID,Name,Duration,Predecessors\n007,"Dig, fill",1,\n1.1,x,9,\n1.10,Lay pipe,2,\nZ,y,3,"{cell}"\n'
    )
    assert set(graph_of(network).predecessors("Z")) == {"007", "1.10"}


def test_microsoft_project_units_links_and_summaries(read):
    network = read(MS_PROJECT)
    assert laws(network) == {"2": "5", "3": "3", "5": "2", "6": "4", "7": "1", "8": "0"}
    assert length_at_means(network) == 5 + 3 + 3 + 4 + 5 + 1
    assert activity_labels(network)["5"] == "Frame"
    notes = " ".join(network.notes)
    assert all(words in notes for words in ("Resources", "rows 2, 5", "1 week = 5", "percent", "--spread"))


@pytest.mark.parametrize(
    "text",
    [
        "Task Name,Duration,Predecessors\nPhase,9 days,\n   a,2 days,\n   b,3 days,2\nEnd,1 day,1\n",
        "ID,WBS,Duration,Predecessors\n1,1,9,\n2,1.1,2,\n3,1.2,3,2\n4,2,1,1\n",
        "ID,Duration,Predecessors\n1,,\n1.1,2,\n1.2,3,1.1\n2,1,1\n",
        "From,To,Duration\n1,2,2\n2,3,3\n1,3,4\n3,4,1\n",
        "Activity,Time\n1-2,2\n2-3,3\n1-3,4\n3-4,1\n",
        "Task,Duration,Successors\na,2,b\nb,3,c\nc,1,\n",
        "Task,Duration,Predecessor,Link type,Lag\na,4,,,\nb,1,a,Start to start,5\n",
        "Task,Duration,Predecessors\na,2,\nb,3,a\nSummary,1,b\nTotal,6,\n",
        "Task,Type,Mean,Predecessors\na,exponential,2,\nb,fixed,4,a\n",
        "ID;Duration;Predecessors\n1;2,5 days;\n2;2 days;1FS+1,5 days\n",
        "Task,Days,Predecessor 1,Predecessor 2\nPhase one,,,\na,2,,\nb,5,,\nc,1,a,b\nTotal,8,,\n",
    ],
)
def test_other_layouts_of_a_six_day_plan(read, text):
    assert length_at_means(read(text)) == 6


def test_named_distributions(read):
    network = read(
        "Task,Predecessors,Distribution,Min,Mode,Max,Mean,SD\na,,Triangular,1,2,6,,\nb,a,log-normal,,,,4,1\n"
        'c,b,"normal(sd=1, mean=5)",,,,,\nd,c,exp(rate=0.5),,,,,\ne,d,uniform,1,,3,,\nf,e,gamma,,,,6,2\n'
    )
    assert length_at_means(network) == pytest.approx(3 + 4 + 5 + 2 + 2 + 6)
    assert any("not of its logarithm" in note for note in network.notes)


@pytest.mark.parametrize(("name", "text"), [("a.sm", PSPLIB), ("a.rcp", PATTERSON)])
def test_benchmark_files_need_a_spread(read, name, text):
    network = read(text, name, spread=0.25, distribution="triangular")
    assert laws(network) == {"1": "0", "2": "triangular(6, 8, 10)", "3": "triangular(3, 4, 5)", "4": "0"}
    assert set(graph_of(network).edges) == {("1", "2"), ("1", "3"), ("2", "4"), ("3", "4")}
    with pytest.raises(AdvisorError, match="--spread"):
        read(text, name)
    with pytest.raises(AdvisorError, match=name):
        read(text[: len(text) * 2 // 3], name, spread=0.25)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,B,1,2,3\nB,A,1,2,3", r"A -> B -> A \(rows 2, 3\)"),
        ("A,,1,2,3\nB,A;Q,1,2,3", r"row 3.*unknown predecessor 'Q'"),
        ("A,,1,2,3\nA,,1,2,3", r"row 3.*duplicate.*row 2"),
        ("A,,1,2,3\nB,A,3,2,4", r"row 3.*out of order"),
        ("A,,1,2,3\nB,A,1,soon,4", r"row 3.*'Likely'.*'soon'"),
        ("A,,1,2,3\nB,A,1,,4", r"row 3.*most likely"),
        ("A,,1,2,3\nB,A,,,", r"row 3.*no duration"),
        ("A,,1,2,3\n,A,1,2,3", r"row 3.*no id"),
        ("A,,1,2,3\nB,AFS+2 fortnights,1,2,3", r"row 3.*fortnights"),
    ],
)
def test_a_mistake_is_named_with_its_row(read, rows, message):
    with pytest.raises(AdvisorError, match=message):
        read(f"ID,Predecessors,Min,Likely,Max\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("run,wait\n1,2\n", {}, "no column of durations.*'run', 'wait'"),
        ("Task,a,b,c,Predecessors\nA,1,2,6,\n", {}, "no column of most likely"),
        ("Task,Best,Likely,Bad,Predecessors\nA,1,2,6,\n", {}, "no column of pessimistic"),
        ("Task,Duration\na,2\n", {}, "no column of links"),
        ("ID,Summary,Duration,Predecessors\n1,Yes,2,\n2,No,2,\n3,No,1,1\n", {}, "Outline Level"),
        (MS_PROJECT.replace("days?,1", "days?,"), {}, "row 2 has no Outline Level"),
        (MS_PROJECT, {"spread": 25}, "from 0 to 1"),
        (MS_PROJECT, {"distribution": "normal"}, "pert or triangular"),
    ],
)
def test_what_cannot_be_read_is_explained(read, text, options, message):
    with pytest.raises(AdvisorError, match=message):
        read(text, **options)
