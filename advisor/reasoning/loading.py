"""Reads the knowledge base and users' rule files."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from advisor.errors import AdvisorError
from advisor.readers.text import read_toml
from advisor.reasoning.atoms import Atom, atom, parse_atom
from advisor.reasoning.base import Condition, KnowledgeBase, Predicate, Rule, Stage, Technique, applicable
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.reasoning.validation import in_firing_order, validate
from advisor.shipped import shipped_folder

FORMAT = 1
_SUSPICION = "maybe "
# For each kind of entry: its required keys, then its optional ones.
_KEYS = {
    "predicate": ({"name"}, {"given", "says", "lacks"}),
    "theorem": ({"name", "statement"}, {"source"}),
    "technique": ({"name", "order", "title", "does", "needs", "source", "from"}, {"variants"}),
    "rule": ({"name", "if", "then"}, {"unless", "because"}),
}

Document = tuple[str, Mapping[str, Any]]


def load_knowledge_base(rule_files: Sequence[str | PathLike[str]] = ()) -> KnowledgeBase:
    if not rule_files:
        return _shipped_base()
    return _assemble([*_shipped_documents(), *((str(path), read_toml(path)) for path in rule_files)])


@cache
def _shipped_base() -> KnowledgeBase:
    return _assemble(_shipped_documents())


@cache
def _shipped_documents() -> tuple[Document, ...]:
    files = sorted(Path(shipped_folder("knowledge"), "base").glob("*.toml"))
    return tuple((path.name, read_toml(path)) for path in files)


def _assemble(documents: Sequence[Document]) -> KnowledgeBase:
    predicates = [_predicate(file, entry) for file, entry in _entries(documents, "predicate")]
    theorems = [_theorem(entry) for _, entry in _entries(documents, "theorem")]
    rules, techniques = [], {}
    for file, entry in sorted(_entries(documents, "technique"), key=_order):
        name, needs = entry["name"], [_condition(file, entry, text) for text in _texts(file, entry, "from")]
        uses = [need.pattern.arguments for need in needs if need.pattern.predicate == "transformation"]
        steps = tuple((use[0], use[-1]) for use in uses if use)
        title, does, wants, source = (str(entry[key]) for key in ("title", "does", "needs", "source"))
        variants = tuple(_texts(file, entry, "variants"))
        techniques[name] = Technique(name, title, does, wants, source, steps, variants)
        rules.append(
            Rule(f"{name} is made of its transformations", file, tuple(needs), (), (applicable(name),), "")
        )
    # Users' rules come last, and so are the ones named when a mistake involves several.
    rules += [read_rule(file, entry) for file, entry in _entries(documents, "rule")]
    base = KnowledgeBase(
        {item.name: item for item in predicates}, tuple(theorems), techniques, (Stage(tuple(rules)),)
    )
    validate(base)
    return KnowledgeBase(base.predicates, base.theorems, techniques, in_firing_order(rules))


def _order(found: Document) -> float:
    file, entry = found
    if not isinstance(entry["order"], int | float):
        raise AdvisorError(f"{file}: in {entry['name']!r}, order must be a number.")
    return entry["order"]


def _entries(documents: Sequence[Document], kind: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    required, optional = _KEYS[kind]
    seen: dict[str, str] = {}
    for file, document in documents:
        _check_document(file, document)
        for entry in document.get(kind, []):
            where = f"{file}: the {kind} {entry['name']!r}" if "name" in entry else f"{file}: a {kind}"
            if missing := required - set(entry):
                raise AdvisorError(f"{where} lacks {', '.join(sorted(missing))}. Add it.")
            if unknown := set(entry) - required - optional:
                allowed = ", ".join(sorted(required | optional))
                raise AdvisorError(f"{where} has the unknown key {min(unknown)!r}. The keys are: {allowed}.")
            name = str(entry["name"]).partition("(")[0] if kind == "predicate" else str(entry["name"])
            if name in seen:
                raise AdvisorError(f"{where} is already defined in {seen[name]}. Give it another name.")
            seen[name] = file
            yield file, entry


def _check_document(file: str, document: Mapping[str, Any]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise AdvisorError(
            f"{file} has format {document['format']!r}, and this version reads format = {FORMAT}. "
            "Correct that line, or upgrade vr-advisor."
        )
    for key, entries in document.items():
        is_list = isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
        if key != "format" and not (key in _KEYS and is_list):
            raise AdvisorError(
                f"{file}: {key!r} is not understood. A rule file holds [[rule]], [[predicate]] and "
                "[[theorem]] entries, each under its heading in double brackets."
            )


def _predicate(file: str, entry: Mapping[str, Any]) -> Predicate:
    head = _atom(file, entry, str(entry["name"]))
    says, lacks = (str(entry.get(key, "")) for key in ("says", "lacks"))
    return Predicate(head.predicate, head.arguments, bool(entry.get("given", False)), says, lacks)


def _theorem(entry: Mapping[str, Any]) -> Premise:
    statement, source = str(entry["statement"]), str(entry.get("source", ""))
    return premise(FactSource.MATHEMATICS, statement, source, atom("theorem", str(entry["name"])))


def read_rule(file: str, entry: Mapping[str, Any]) -> Rule:
    return Rule(
        str(entry["name"]),
        file,
        tuple(_condition(file, entry, text) for text in _texts(file, entry, "if")),
        tuple(_atom(file, entry, text) for text in _texts(file, entry, "unless")),
        tuple(_atom(file, entry, text) for text in _texts(file, entry, "then")),
        str(entry.get("because", "")),
    )


def _texts(file: str, entry: Mapping[str, Any], key: str) -> list[str]:
    value = entry.get(key, [])
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise AdvisorError(f"{file}: in {entry['name']!r}, {key} must be a string or a list of strings.")
    return texts


def _condition(file: str, entry: Mapping[str, Any], text: str) -> Condition:
    bare = text.strip()
    return Condition(_atom(file, entry, bare.removeprefix(_SUSPICION)), bare.startswith(_SUSPICION))


def _atom(file: str, entry: Mapping[str, Any], text: str) -> Atom:
    parsed = parse_atom(text)
    if parsed is None:
        raise AdvisorError(
            f"{file}: in {entry['name']!r}, {text!r} cannot be read. Write it as name(?variable, constant), "
            "with quotes around a constant that has commas or brackets."
        )
    return parsed
