import time

import numpy as np
import pytest
from scipy import stats

from advisor import AdvisorError, Experiment, Question, advise, know
from advisor.experiments.goal import Goal
from advisor.interview.replies import read_claims, read_goal

KNOWING = {"identity:sold": "yes", "mean:came": "40", "independent:came:clerks": "y"}


def shop(rng):
    clerks = rng.choice([1, 2], p=[0.3, 0.7])
    came = rng.poisson(rng.gamma(20, 2))
    left = rng.binomial(came, 0.5 / clerks**2)
    return {"sold": came - left, "came": came, "left": left, "wages": 100 * clerks}


def hidden_regime(rng):
    """The regime comes from two draws, so introspection cannot know its chances."""
    rush = int(rng.normal() * rng.normal() > 0)
    return {"cost": 10 * rush + rng.normal(), "rush": rush}


class User:
    """A list gives the replies to one question in turn, and then its last for ever."""

    def __init__(self, replies=()):
        self.replies = {
            key: [one] if isinstance(one, str) else list(one) for key, one in dict(replies).items()
        }
        self.asked = []

    def __call__(self, question):
        self.asked.append(question)
        waiting = self.replies.get(question.key, [None])
        return waiting.pop(0) if len(waiting) > 1 else waiting[0]

    @property
    def keys(self):
        return [question.key for question in self.asked]

    def hints(self, key):
        return [question.hint for question in self.asked if question.key == key]


def consult(replies=(), model=shop, **arguments):
    user = User(replies)
    return user, advise(model, ask=user, seed=4, **{"n": 300, **arguments})


def stated(advice):
    return [fact for fact in advice.facts if fact.source == "PI.E"]


def test_follow_ups_come_in_order_and_nothing_prints(capsys):
    user, advice = consult(KNOWING)
    assert user.keys[-3:] == list(KNOWING)
    assert all(isinstance(item, Question) and item.why and "{" not in item.text for item in user.asked)
    assert user.asked[-3].choices == ("yes", "no") and "sold = came - left" in user.asked[-3].text
    assert "INDIR" in [item.technique for item in advice.candidates]
    assert capsys.readouterr() == ("", "")


def test_knowing_nothing_is_the_same_as_not_being_asked():
    user, advice = consult()
    assert dict(advice.result) == dict(advise(shop, n=300, seed=4).result)
    assert not any("wages" in key or key == "goal" for key in user.keys)


def test_answers_give_the_numbers_that_the_same_claims_give():
    _, advice = consult({**KNOWING, "goal": "2%", "untouched": "left"}, n=None)
    claims = [know.independent("came", "clerks"), know.mean("came", 40), know.untouched("left")]
    again = advise(shop, rel_error=0.02, seed=4, knowledge=[*claims, know.identity("sold", "came - left")])
    assert dict(advice.result) == dict(again.result)


def test_strata_learned_after_the_pilot_replay_exactly():
    user, advice = consult({"strata:rush": "0: 1/2, 1: 50%"}, hidden_regime)
    assert "PSTRAT" in advice.technique and "mean:rush" not in user.keys
    again = advise(hidden_regime, n=300, seed=4, knowledge=[know.strata("rush", {0: 0.5, 1: 0.5})])
    assert dict(advice.result) == dict(again.result)


def test_what_is_known_or_cannot_help_is_not_asked():
    assert "mean:came" not in consult(knowledge=[know.mean("came", 40)])[0].keys
    assert consult(use="CRUDE")[0].keys == []
    assert consult(n=20)[0].keys == []


def test_answers_can_supply_what_a_forced_technique_needs():
    assert consult(KNOWING, use="INDIR")[1].technique == "INDIR"
    with pytest.raises(AdvisorError, match="no identity"):
        consult(use="INDIR")


def test_a_mistyped_answer_and_why_bring_the_question_back():
    user, advice = consult({"mean:came": ["forty", "why", "40"]})
    first, mistyped, why = user.hints("mean:came")
    assert not first and "'forty' is not a number" in mistyped and "control" in why
    assert [fact.statement for fact in stated(advice)] == ["the mean of came is 40"]


@pytest.mark.parametrize("reply", ["nonsense", "why", "back"])
def test_no_reply_goes_on_for_ever(reply):
    advice = advise(shop, n=100, seed=4, ask=lambda question: reply)
    assert advice.result.replications == 100 and not stated(advice)
    assert any("no usable answer" in warning for warning in advice.warnings)


def test_back_undoes_an_answer():
    user, advice = consult({"identity:sold": ["yes", "no"], "mean:came": ["back", ""]})
    assert user.keys.count("identity:sold") == 2 and not stated(advice)


def test_back_past_the_pilot_starts_over():
    _, advice = consult({"untouched": ["clerks", "no"], "identity:sold": ["back", ""]})
    assert dict(advice.result) == dict(advise(shop, n=300, seed=4).result)


def test_done_ends_every_stage():
    assert consult({"goal": "done"}, n=None, apply=False)[0].keys == ["goal"]


def test_a_doubtful_answer_centres_nothing():
    _, advice = consult({"mean:came": "40?"})
    assert [fact.certain for fact in stated(advice)] == [False] and not advice.result.assumptions


def test_a_refuted_answer_raises_no_follow_up():
    user, advice = consult({**KNOWING, "mean:came": "50"})
    assert "independent:came:clerks" not in user.keys
    assert any("the mean of came is 50 was dropped" in warning for warning in advice.warnings)


def test_time_to_think_is_not_charged(monkeypatch):
    clock, thought = time.perf_counter, []
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 1_000 * len(thought))
    result = advise(shop, n=100, seconds=500, seed=4, ask=lambda question: thought.append(question)).result
    assert thought and result.converged and result.seconds < 500


def test_a_function_is_checked_as_it_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def good(a):\n    return a * a\n\ndef bad(c):\n    return c\n")
    inputs = {"a": stats.norm(), "b": stats.norm()}
    model = Experiment(lambda a, b: a * a + 9 * np.sin(40 * a * b), inputs=inputs, vectorized=True)
    user, advice = consult({"conditional:y": ["mine.py:god", "mine.py:bad", "mine.py:good"]}, model, n=2_000)
    assert "god" in user.hints("conditional:y")[1] and "'c'" in user.hints("conditional:y")[2]
    assert "CE" in advice.technique


@pytest.mark.parametrize(
    ("text", "goal"),
    [
        ("±1%", Goal(rel_error=0.01)),
        ("+/- 0.5", Goal(half_width=0.5)),
        ("1,500 runs", Goal(n=1_500)),
        ("2 min", Goal(seconds=120)),
        ("1% within 30 s", Goal(rel_error=0.01, seconds=30)),
    ],
)
def test_goals_are_read(text, goal):
    assert read_goal(text) == goal


@pytest.mark.parametrize("text", ["0.5", "5", "soon", "1% and 2%", "3 weeks", "30 ms", "1e999"])
def test_unclear_goals_are_refused(text):
    with pytest.raises(AdvisorError):
        read_goal(text)


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("mean", "about 1,200.5", "the mean of x is 1200.5"),
        ("bounds", "-1 to 2", "y lies between -1 and 2"),
        ("bounds", "at least 0", "y is never below 0"),
        ("monotone", "Down", "y never rises as u grows"),
        ("commensurate", "maybe", "y and x are in the same units"),
        ("proposal", "u = norm(3, scale=2)", "u should be sampled from norm(3, scale=2)"),
    ],
)
def test_claims_are_read(kind, text, said):
    (claim,) = read_claims(kind, text, {"x": "x", "y": "y", "input": "u"})
    assert str(claim) == said and claim.certain == (not text.startswith(("about", "maybe")))


@pytest.mark.parametrize(
    ("kind", "text"),
    [("mean", "247,5"), ("mean", "0,500"), ("mean", "1/0"), ("strata", "1: 0.5"), ("proposal", "u = f(g())")],
)
def test_unclear_claims_are_refused(kind, text):
    with pytest.raises(AdvisorError):
        read_claims(kind, text, {"x": "x"})
