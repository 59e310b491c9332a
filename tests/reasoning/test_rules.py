import pytest
from click.testing import CliRunner

from advisor import AdvisorError, advise
from advisor.cli.main import main
from advisor.reasoning import explanation
from advisor.reasoning.atoms import parse_atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, premise
from advisor.reasoning.loading import load_knowledge_base


def derive(*texts, suspected=(), rules=()):
    facts = [premise(FactSource.MODEL, text, "", parse_atom(text)) for text in texts]
    facts += [premise(FactSource.PILOT, text, "", parse_atom(text), certain=False) for text in suspected]
    return Derivation(load_knowledge_base(rules), facts)


def holds(derivation, text):
    return derivation.holds(parse_atom(text))


@pytest.fixture
def rule_file(tmp_path):
    def write(text):
        (tmp_path / "mine.toml").write_text(text)
        return tmp_path / "mine.toml"

    return write


def test_a_suspicion_never_gives_a_control():
    assert holds(derive("known_mean(x)"), "candidate(CV)")
    doubted = derive(suspected=["known_mean(x)"])
    assert not holds(doubted, "candidate(CV)")
    assert "it is only suspected that known_mean(x)" in explanation.obstacles(doubted, ["CV"])


def test_why_not_names_the_missing_fact():
    derivation = derive("target(y, mean)", "linked(y, a)", "linked(y, b)")
    assert [text.split(";")[0] for text in explanation.obstacles(derivation, ["INDIR"])] == [
        "no exact mean is known for a",
        "no exact mean is known for b",
    ]


def test_why_not_names_both_sides_of_a_conflict():
    (reason,) = explanation.obstacles(derive("stable(u)", "stratifiable(u)"), ["STRAT", "LHS"])
    assert "STRAT needs runs that are independent" in reason and "LHS" in reason


def test_result_1_needs_every_settable_input_to_be_monotone():
    facts = ["target(y, mean)", "stable(u)", "stable(v)", "monotone(y, u)", "conditional(y)"]
    assert not holds(derive(*facts), "dominates(CE+LHS, CE)")
    assert holds(derive(*facts), "dominates(CE+LHS, LHS)")
    assert holds(derive(*facts, suspected=["monotone(y, v)"]), "dominates(CE+LHS, CE)")
    assert holds(derive(*facts, "untouched(v)"), "dominates(CE+LHS, CE)")


def test_proposition_2_needs_an_input_that_the_controls_spare():
    facts = ["target(y, mean)", "stable(u)", "known_law(u)", "monotone(y, u)"]
    assert not holds(derive(*facts), "dominates(CV+LHS, CV)")
    assert holds(derive(*facts, "spared(u)"), "dominates(CV+LHS, CV)")


def test_proposition_4_needs_a_bounded_response():
    facts = ["stable(u)", "all_stable", "separable_controls"]
    assert not holds(derive(*facts, "target(y, mean)"), "dominates(LHS, CV)")
    assert holds(derive(*facts, "target(y, mean)", "finite_range(y)"), "dominates(LHS, CV)")
    assert holds(derive(*facts, "target(y, probability)"), "dominates(LHS, CV)")


def test_rules_may_build_on_their_own_conclusions(rule_file):
    path = rule_file("""
        [[predicate]]
        name = "reaches(a, b)"
        [[predicate]]
        name = "circle(a)"
        [[rule]]
        name = "step"
        if = "linked(?a, ?b)"
        then = "reaches(?a, ?b)"
        [[rule]]
        name = "walk"
        if = ["reaches(?a, ?b)", "linked(?b, ?c)"]
        then = "reaches(?a, ?c)"
        [[rule]]
        name = "return"
        if = "reaches(?a, ?a)"
        then = "circle(?a)"
    """)
    links = [f"linked({a}, {b})" for a, b in ("ab", "bc", "cd", "db")]
    circles = derive(*links, rules=[path]).matching(parse_atom("circle(?x)"))
    assert {item.arguments[0] for item in circles} == set("bcd")


def test_a_users_rule_changes_the_advice(rule_file):
    path = rule_file("""
        [[rule]]
        name = "no controls on single draws"
        if = ["stable(?input)"]
        then = ["excluded(CV)", "caution('Controls are off.')"]
        because = "we never correct for {input}"
    """)
    advice = advise(lambda rng: rng.normal(), n=200, seed=1, rules=[path], apply=False)
    assert all("CV" not in item.technique for item in advice.candidates)
    assert "we never correct for " in advice.explain("CV") and "{" not in advice.explain("CV")
    assert "Controls are off." in advice.warnings


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ('if = "known_men(?x)"\nthen = "control(?x)"', "Did you mean known_mean"),
        ('if = "known_mean(?x)"\nthen = "control(?y)"', "unbound variable ?y"),
        ('if = "theorem(none)"\nthen = "control(x)"', "can never fire"),
        ('if = "few_runs"\nunless = "few_runs"\nthen = "control(x)"', "can never fire"),
        ('if = "known_mean(?x, ?y)"\nthen = "control(?x)"', "takes known_mean(output)"),
        ('if = "few_runs"\nthen = "excluded(MAGIC)"', "unknown technique"),
        ('if = "few_runs"\nunless = "candidate(CV)"\nthen = "control(x)"', "circle"),
        ('if = "few_runs"\nthen = []', "concludes nothing"),
        ('if = "few_runs"\nthen = "control(x"', "cannot be read"),
        ('if = "few_runs"\nthen = "control(x)"\nelse = 1', "unknown key 'else'"),
    ],
)
def test_a_mistake_is_named_with_its_file(rule_file, body, complaint):
    with pytest.raises(AdvisorError, match=r"mine\.toml") as caught:
        load_knowledge_base([rule_file(f'[[rule]]\nname = "mine"\n{body}')])
    assert complaint in str(caught.value)


def test_the_command_prints_the_knowledge_base():
    def printed(*words):
        result = CliRunner().invoke(main, ["explain", *words])
        return result.exit_code, " ".join(result.output.split())

    code, text = printed()
    assert code == 0
    for expected in ("stratified sampling = SA + EI", "external control = DI + AI + EI", "Proposition 5"):
        assert expected in text
    assert all(f"{name}: " in text for name in load_knowledge_base().techniques)
    assert "CE+LHS = DI + AI + EI" in printed("lhs+ce")[1]
    assert "known_mean(output): the mean of <output> is known" in printed("--predicates")[1]
    assert printed("magic")[0] == 2
