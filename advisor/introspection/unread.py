"""A vectorised model's draws by methods that cannot be captured. All its paths may share one."""

import functools
import inspect
import sys
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy.stats._multivariate import multi_rv_generic

from advisor.capture import hooks
from advisor.capture.calls import Method
from advisor.capture.seeding import Origin
from advisor.capture.session import subclasses

_TRIES = 20  # a discrete draw may come out the same again
_NOT_DRAWS = ("seed", "get_state", "set_state", "spawn", "bit_generator")


class Unread:
    """Counts the numbers drawn in one call of the model. Those of the `redrawn` routes get other values."""

    def __init__(self, redrawn: Collection[str] = ()) -> None:
        self.sizes: Counter[tuple[str, Origin]] = Counter()
        self._redrawn = redrawn

    def draw(self, route: str, origin: Origin, generator: Any, native: Callable[[], Any]) -> Any:
        value = native()
        if not isinstance(value, np.ndarray | np.generic | float | int):
            return value
        self.sizes[route, origin] += int(np.size(value))
        bits = getattr(generator, "_bit_generator", None)
        if route not in self._redrawn or bits is None:
            return value
        state = bits.state
        others = (native() for _ in range(_TRIES))
        other = next((item for item in others if not np.array_equal(item, value)), value)
        bits.state = state  # so that later draws are as they were
        return other


def shared_routes(blocks: Collection[Unread], is_fixed: Callable[[Origin], bool]) -> set[str]:
    """Those that draw as many numbers for a large block as for a small one."""
    totals: list[Counter[str]] = [Counter() for _ in blocks]
    for total, block in zip(totals, blocks, strict=True):
        for (route, origin), size in block.sizes.items():
            total[route] += 0 if is_fixed(origin) else size
    return {route for route, size in totals[0].items() if size and size == totals[-1][route]}


@functools.cache
def unread_patches() -> list[hooks.Patch]:
    """They let the survey see numpy's other methods, and scipy's multivariate laws."""
    captured = {(kind, name) for kind, name, _ in hooks.DRAW_PATCHES}
    methods = [
        (kind, name, _method_hook(getattr(kind, name), name))
        for kind in (hooks.Generator, hooks.RandomState)
        for name in dir(kind)
        if not name.startswith("_") and name not in _NOT_DRAWS and (kind, name) not in captured
    ]
    laws = [kind for kind in subclasses(multi_rv_generic) if "rvs" in vars(kind)]
    return [*methods, *((kind, "rvs", _rvs_hook(kind.rvs)) for kind in laws)]


def _method_hook(original: Callable[..., Any], name: str) -> Callable[..., Any]:
    @functools.wraps(original, assigned=("__name__",))
    def draw(generator: Any, /, *args: Any, **kwargs: Any) -> Any:
        return _announced(name, generator, functools.partial(original, generator, *args, **kwargs))

    return draw


def _rvs_hook(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def rvs(law: Any, /, *args: Any, **kwargs: Any) -> Any:
        native = functools.partial(original, law, *args, **kwargs)
        given = inspect.signature(original).bind(law, *args, **kwargs).arguments.get("random_state")
        # A generator that is passed in is seen when scipy draws from it. scipy's own is not.
        return _announced("rvs", law.random_state, native) if given is None else native()

    return rvs


def _announced(name: str, generator: Any, native: Callable[[], Any]) -> Any:
    if hooks.live.draws is None:
        return native()
    method = Method(name, lambda generator: native(), lambda: None)
    return hooks.live.draws.draw(method, generator, (), {}, sys._getframe(1))
