"""Finds the place in the model that asked for a draw, and names it alike in every process."""

import os
from functools import lru_cache
from itertools import islice
from types import CodeType, FrameType
from typing import NamedTuple

_PASSED_OVER = ("random", "numpy.", "scipy.", "advisor.capture.", "advisor.introspection.")
_MOST_REMEMBERED = 20_000
_PLACE_DEPTH = 3  # enough to see past a class that wraps a generator


class Site(NamedTuple):
    """One expression in a source file."""

    path: str
    function: str
    start: int  # the function's first line
    span: tuple[int, int, int, int]  # first and last line, first and last column
    name: str  # without the file's, which a function loses when it is pickled by value

    @property
    def location(self) -> str:
        return f"{os.path.basename(self.path)}:{self.span[0]}"


# An instruction's address is its code's id plus its offset. The code is kept, so the id is not used again.
_sites: dict[int, tuple[Site, CodeType]] = {}


def site_of(frame: FrameType) -> Site:
    code, offset = frame.f_code, frame.f_lasti
    known = _sites.get(id(code) + offset)
    if known:
        return known[0]
    first, last, left, right = (part or 0 for part in next(islice(code.co_positions(), offset // 2, None)))
    name = f"{code.co_qualname}:{first}:{left}-{right}"
    site = Site(code.co_filename, code.co_qualname, code.co_firstlineno, (first, last, left, right), name)
    if len(_sites) > _MOST_REMEMBERED:
        _sites.clear()
    _sites[id(code) + offset] = site, code
    return site


def asking_frame(frame: FrameType) -> FrameType:
    """The nearest frame that is not part of a random number library."""
    while frame.f_back and _is_passed_over(frame.f_globals.get("__name__")):
        frame = frame.f_back
    return frame


def is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("advisor.")


def caller(frame: FrameType, depth: int) -> str:
    """The name of the site `depth` frames up."""
    above: FrameType | None = frame
    while depth and above:
        above, depth = above.f_back, depth - 1
    return site_of(above).name if above else ""


def place_of(frame: FrameType) -> str:
    """The name of the asking site, with those of its nearest callers in the model."""
    names: list[str] = []
    above: FrameType | None = asking_frame(frame)
    while above and len(names) < _PLACE_DEPTH and not (names and is_ours(above)):
        names.append(site_of(above).name)
        above = above.f_back
    return " ".join(names)


def owner_of(frame: FrameType) -> object:
    """The object whose method is running, if any."""
    code = frame.f_code
    return frame.f_locals.get("self") if code.co_argcount and code.co_varnames[0] == "self" else None


@lru_cache(maxsize=4096)
def _is_passed_over(module: object) -> bool:
    return module == _PASSED_OVER[0] or str(module).startswith(_PASSED_OVER[1:])
