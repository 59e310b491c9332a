"""Matches the names that a user wrote to a table's columns, whatever their case and spaces."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from advisor.experiments.claims import (
    Claim,
    Commensurate,
    FunctionClaim,
    Identity,
    Independent,
    OutputClaim,
    Strata,
)
from advisor.experiments.expressions import CONSTANT, write_linear
from advisor.readers.column import array_column
from advisor.readers.table import Table
from advisor.space.statistic import Statistic, parse_statistic

_CALL = re.compile(r"\s*(?:p\s*\((.+?)[<>=]+[^<>=]+|quantile\s*\((.+),[^,]+|(?:mean|e)\s*\((.+))\)\s*", re.I)


def statistic_in(table: Table, label: str) -> Statistic:
    """A column's own name always means its mean. The label stays as it was written."""
    call = None if table.has(label) else _CALL.fullmatch(label)
    if call is None:
        return Statistic(label, table.column(label).name)
    written = (call[1] or call[2] or call[3]).strip()
    name = table.column(written).name
    return Statistic(label, name) if call[3] else replace(parse_statistic(label, (written,)), output=name)


def claim_in(table: Table, claim: Claim) -> Claim:
    """The same claim, in the table's own spelling."""
    if not isinstance(claim, OutputClaim) or (
        isinstance(claim, FunctionClaim) and not table.has(claim.output)
    ):
        return claim
    claim = replace(claim, output=table.column(claim.output).name)
    if isinstance(claim, Independent | Commensurate):
        return replace(claim, other=table.column(claim.other).name)
    if isinstance(claim, Identity) and not set(claim.terms) <= set(table.names):
        terms = {CONSTANT: claim.constant} if claim.constant else {}
        for written, factor in claim.terms.items():
            name = table.column(written).name
            terms[name] = terms.get(name, 0.0) + factor
        return replace(claim, expression=write_linear(terms))
    return claim


def with_words_numbered(table: Table, claims: Iterable[Claim]) -> Table:
    """Strata that are named in words get the numbers of their claim. Any other word gets −1."""
    columns = {column.name: column for column in table.columns}
    for claim in claims:
        if isinstance(claim, Strata) and claim.words:
            numbers = {word.casefold(): number for number, word in enumerate(claim.words)}
            cells = [numbers.get(cell.casefold(), -1) for cell in columns[claim.output].text]
            columns[claim.output] = array_column(claim.output, np.array(cells))
    return replace(table, columns=tuple(columns.values()))


def columns_of(claim: Claim, table: Table) -> list[str]:
    return [name for name in (*claim.outputs, *claim.subjects) if name in table.names]
