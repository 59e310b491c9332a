from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from advisor import AdvisorError, Experiment, advise, know
from advisor.api.knowledge import collect_knowledge
from advisor.experiments.expressions import parse_linear, write_linear
from advisor.experiments.goal import Goal
from advisor.experiments.knowledge_file import knowledge_text, read_knowledge

EVERY_KIND = Path(__file__).parent / "files" / "every_kind.toml"
MEAN = '[[mean]]\noutput = "x"\n'


@pytest.fixture
def file(tmp_path):
    def write(text, name="facts.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_format_1_is_read_without_loading_any_function():
    goal, claims = read_knowledge(EVERY_KIND)
    assert goal == Goal(rel_error=0.01, seconds=30, confidence=0.9)
    assert {type(claim).__name__.lower() for claim in claims} == set(know.__all__)
    assert claims[:7] == [
        know.mean("arrived", 247.5),
        know.identity("served", "arrived - balked"),
        know.strata("tellers", {1: 0.05, 2: 0.15, 3: 0.8}),
        know.independent("arrived", "tellers"),
        know.commensurate("served", "arrived", certain=False),
        know.bounds("served", 0),
        know.monotone("balked", "tellers", increasing=False),
    ]
    assert claims[10].distribution.mean() == 3


def test_what_is_written_reads_back_from_another_folder(file, tmp_path):
    goal, claims = read_knowledge(EVERY_KIND)
    claims += [know.strata('odd "name"\n', {-0.5: 1 / 3, 1e-7: 2 / 3})]
    again_goal, again = read_knowledge(file(knowledge_text(goal, claims, tmp_path)))
    assert again_goal == goal
    assert sorted(map(str, again)) == sorted(map(str, claims))
    assert all(claim in again for claim in claims if not hasattr(claim, "distribution"))


def test_a_value_with_decimals_needs_no_quotes(file):
    path = file('[strata]\noutput = "x"\nprobabilities = { 0.5 = 0.25, 0.75 = 0.25, 2 = 0.5 }')
    assert read_knowledge(path)[1] == [know.strata("x", {0.5: 0.25, 0.75: 0.25, 2: 0.5})]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("format = 2", "format = 1"),
        ('[[means]]\noutput = "x"', "Did you mean mean?"),
        (MEAN + "valeu = 1", "Did you mean value?"),
        (MEAN, "value is missing"),
        (MEAN + 'value = "1"', "without quotes"),
        (MEAN + "value = nan", "finite"),
        (MEAN + 'value = 1\ncertain = "no"', "true or false"),
        ("mean = 3", "[[mean]]"),
        ("[goal]\nruns = 5", "The keys are: n,"),
        ("[goal]\nrel_error = 5", "below 1"),
        ("[[identity]]\noutput = \"x\"\nexpression = \"open('f', 'w')\"", "not a linear expression"),
        ('[[conditional]]\noutput = "x"\nfunction = "f.py:g(1)"', "does not name a function"),
        ('[[proposal]]\ninput = "u"\ndistribution = { name = "describe" }', "not a scipy distribution"),
        ('[[proposal]]\ninput = "u"\ndistribution = { name = "norm", scale = -1 }', "loc, scale"),
        ('[[proposal]]\ninput = "u"\ndistribution = { name = "gamma" }', "a, loc, scale"),
    ],
)
def test_a_mistake_is_refused_with_a_remedy(file, text, complaint):
    with pytest.raises(AdvisorError, match=r"facts\.toml") as caught:
        read_knowledge(file(text))
    assert complaint in str(caught.value)


def test_a_stated_goal_beats_a_files(file):
    path = file("[goal]\nrel_error = 0.02\nconfidence = 0.9")
    assert collect_knowledge(Goal(), path)[0] == Goal(rel_error=0.02, confidence=0.9)
    assert collect_knowledge(Goal(n=50, confidence=0.99), [str(path)])[0] == Goal(n=50, confidence=0.99)
    with pytest.raises(AdvisorError, match="earlier file"):
        collect_knowledge(Goal(), [path, file("[goal]\nn = 50", "other.toml")])


@pytest.mark.parametrize(
    "claims",
    [
        [know.mean("x", 1), know.mean("x", 2)],
        [know.mean("x", 5), know.bounds("x", 0, 1)],
        [know.monotone("x", "u"), know.monotone("x", "u", increasing=False)],
        [know.untouched("u"), know.proposal("u", stats.norm())],
    ],
)
def test_contradictions_are_an_error(claims):
    with pytest.raises(AdvisorError, match="Two claims conflict"):
        collect_knowledge(Goal(), claims)


def test_a_repeat_counts_once_and_certainty_wins():
    sure = know.mean("x", 1)
    assert collect_knowledge(Goal(), [know.mean("x", 1, certain=False), sure], sure)[1] == [sure]


def test_a_function_is_loaded_only_by_a_run_that_needs_it(file):
    path = file('[[conditional]]\noutput = "y"\nfunction = "helpers.py:given_a"')
    experiment = Experiment(lambda a, b: a + b, inputs={"a": stats.norm(), "b": stats.norm(2, 9)})
    assert advise(experiment, n=100, seed=1, knowledge=path, use="CRUDE").technique == "CRUDE"
    with pytest.raises(AdvisorError, match=r"helpers\.py"):
        advise(experiment, n=100, seed=1, knowledge=path, use="CE")
    file("def given_a(a):\n    return a + 2\n", "helpers.py")
    estimate = advise(experiment, n=400, seed=1, knowledge=path, use="CE").result["y"]
    assert estimate.value == pytest.approx(2, abs=0.25) and estimate.variance_ratio > 20


def test_a_similar_system_in_a_file_is_run_and_tested(file):
    file("import numpy as np\n\ndef wave(a):\n    return np.sin(40 * a)\n", "helpers.py")
    experiment = Experiment(lambda a: np.sin(40 * a) + a / 9, inputs={"a": stats.norm()}, vectorized=True)
    entry = '[[similar]]\noutput = "y"\nmodel = "helpers.py:wave"\nmean = '
    right, wrong = (advise(experiment, n=2_000, seed=1, use="CV", knowledge=file(entry + m)) for m in "01")
    assert right.result.assumptions[0].sensitivity == pytest.approx(1, abs=0.1)
    assert "the mean of the similar system is" in wrong.warnings[0] and not wrong.result.assumptions


def test_an_expression_may_come_from_a_word_processor():
    assert parse_linear("a\xa0– 2×b") == {"a": 1, "b": -2}


@pytest.mark.parametrize("terms", [{"a": 1, "b": -1}, {"a b": -2.5, "": 3}, {"class": 1e-9, "c": 1, "": -1}])
def test_a_written_expression_parses_back(terms):
    assert parse_linear(write_linear(terms)) == terms
