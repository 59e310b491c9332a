"""Linear expressions in output names. They are parsed, never executed."""

import ast
import keyword
import math
import re
from collections.abc import Mapping

from advisor.errors import AdvisorError

CONSTANT = ""  # the key of the constant term
_LONGEST = 2_000
_AS_TYPED = str.maketrans("−–×\xa0", "--* ")  # what word processors put in their place
_QUOTED = re.compile(r"`([^`]+)`")


def parse_linear(text: str) -> dict[str, float]:
    """The coefficient of each name in an expression such as `2 * a - b + 5`. Odd names go in backticks."""
    try:
        if len(text) > _LONGEST:
            raise ValueError(text)
        plain = _QUOTED.sub(lambda name: repr(name[1]), text.strip().translate(_AS_TYPED))
        terms = _terms(ast.parse(plain, mode="eval").body)
        if not all(map(math.isfinite, terms.values())):
            raise ValueError(text)
        return terms
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise AdvisorError(
            f"{text[:80]!r} is not a linear expression. Use outputs, numbers, + and -, and * or / by a "
            "number, as in 'arrived - balked'. Put a name that has spaces in backticks."
        ) from None


def write_linear(terms: Mapping[str, float]) -> str:
    """The inverse of `parse_linear`, with what is added before what is taken away."""
    text = ""
    for name, factor in sorted(terms.items(), key=lambda term: (term[0] == CONSTANT, term[1] < 0)):
        size = f"{abs(factor):.10g}"
        word = name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
        term = size if name == CONSTANT else word if size == "1" else f"{size} * {word}"
        text += f" {'-' if factor < 0 else '+'} {term}"
    return text.removeprefix(" + ").strip()


def _terms(node: ast.expr) -> dict[str, float]:
    match node:
        case ast.Constant(value=str(name)) | ast.Name(id=name):
            return {name: 1.0}
        case ast.Attribute(value=ast.Name() | ast.Attribute()):
            return {ast.unparse(node): 1.0}
        case ast.Constant(value=int(number) | float(number)):
            return {CONSTANT: float(number)}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _scaled(_terms(operand), -1.0 if isinstance(sign, ast.USub) else 1.0)
        case ast.BinOp(left=left, op=operation, right=right):
            return _combined(_terms(left), operation, _terms(right))
    raise ValueError(node)


def _combined(left: dict[str, float], operation: ast.operator, right: dict[str, float]) -> dict[str, float]:
    if isinstance(operation, ast.Add | ast.Sub):
        right = _scaled(right, -1.0 if isinstance(operation, ast.Sub) else 1.0)
        return {name: left.get(name, 0.0) + right.get(name, 0.0) for name in left | right}
    if isinstance(operation, ast.Mult) and list(left) == [CONSTANT]:
        return _scaled(right, left[CONSTANT])
    if isinstance(operation, ast.Mult | ast.Div) and list(right) == [CONSTANT]:
        return _scaled(left, right[CONSTANT] if isinstance(operation, ast.Mult) else 1 / right[CONSTANT])
    raise ValueError(operation)


def _scaled(terms: dict[str, float], factor: float) -> dict[str, float]:
    return {name: factor * coefficient for name, coefficient in terms.items()}
