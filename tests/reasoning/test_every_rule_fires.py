"""Works backwards from each rule to facts that should fire it, and lets the engine confirm them."""

from itertools import count, islice
from pathlib import Path

import pytest

import advisor
from advisor.interview.catalogue import catalogue
from advisor.reasoning.atoms import Atom, is_variable
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, premise
from advisor.reasoning.loading import load_knowledge_base

BASE = load_knowledge_base()
DEEPEST, MOST_TRIES = 7, 300


def resolve(word, binding):
    while word in binding:
        word = binding[word]
    return word


def unify(one, other, binding):
    if one.predicate != other.predicate:
        return None
    for pair in zip(one.arguments, other.arguments, strict=True):
        left, right = sorted((resolve(word, binding) for word in pair), key=is_variable)
        if left != right:
            if not is_variable(right):
                return None
            binding = {**binding, right: left}
    return binding


def renamed(item, tag):
    return Atom(item.predicate, tuple(f"{word}_{tag}" if is_variable(word) else word for word in item[1]))


def proofs(base, goals, binding, tags, given=()):
    """Each set of given atoms from which the goals could follow, if no exception stopped them."""
    if not goals:
        found = [Atom(name, tuple(resolve(word, binding) for word in words)) for name, words in given]
        free = {word for item in found for word in item.variables}
        # Open variables all get different names, and then all the same.
        yield [item.bound({word: word[1:] for word in free}) for item in found]
        yield [item.bound(dict.fromkeys(free, "same")) for item in found]
        return
    (goal, depth), *rest = goals
    if base.predicates[goal.predicate].given or goal.predicate == "theorem":
        yield from proofs(base, rest, binding, tags, given + (goal,) * (goal.predicate != "theorem"))
        return
    for rule in base.rules if depth < DEEPEST else ():
        for conclusion in (item for item in rule.conclusions if item.predicate == goal.predicate):
            tag = next(tags)
            if (extended := unify(goal, renamed(conclusion, tag), binding)) is not None:
                needs = [(renamed(condition.pattern, tag), depth + 1) for condition in rule.conditions]
                yield from proofs(base, [*needs, *rest], extended, tags, given)


def can_fire(base, rule):
    goals = [(condition.pattern, 0) for condition in rule.conditions]
    return any(
        rule in Derivation(base, [premise(FactSource.MODEL, "supposed", "", *atoms)]).fired
        for atoms in islice(proofs(base, goals, {}, count()), MOST_TRIES)
    )


@pytest.mark.parametrize("rule", BASE.rules, ids=lambda rule: rule.name)
def test_every_shipped_rule_fires(rule):
    assert can_fire(BASE, rule)


def test_a_rule_that_its_own_conditions_block_is_found_out(tmp_path):
    path = tmp_path / "rules.toml"
    path.write_text(
        '[[rule]]\nname = "stuck"\nif = ["known_mean(?x)"]\nunless = ["control(?x)"]\nthen = "excluded(CV)"'
    )
    base = load_knowledge_base([path])
    assert not can_fire(base, next(rule for rule in base.rules if rule.name == "stuck"))


def test_every_given_predicate_has_a_source_in_the_code():
    code = "".join(path.read_text("utf-8") for path in Path(advisor.__file__).parent.rglob("*.py"))
    assert [name for name, item in BASE.predicates.items() if item.given and f'"{name}"' not in code] == []


def test_every_theorem_is_cited_by_a_rule():
    cited = {condition.pattern for rule in BASE.rules for condition in rule.conditions}
    assert [item.atoms[0] for item in BASE.theorems if item.atoms[0] not in cited] == []


def test_questions_use_the_vocabulary_of_the_rules():
    for template in catalogue().templates:
        assert set(template.techniques) <= set(BASE.techniques)
        for item in (*(one.pattern for one in template.rule.conditions), *template.rule.exceptions):
            assert len(item.arguments) == len(BASE.predicates[item.predicate].parameters)
