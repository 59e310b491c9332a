"""Keeps Dask's own threads off the model's random numbers.

They call `random` to size up messages and to time retries, at any moment. While a model runs in the same
process, such a call would take one of its numbers, or be taken for one of its inputs.
"""

import random
import sys
from functools import lru_cache, partial
from types import MethodType, SimpleNamespace

_PACKAGES = ("dask.", "distributed.", "tornado.")

# It has the methods as they are now, so the patches that a capture puts on `random.Random` do not reach it.
_METHODS = {name: getattr(random.Random, name) for name in dir(random.Random) if not name.startswith("__")}
_GENERATOR = type("Unpatched", (random.Random,), _METHODS)()
_OWN = {name: partial(getattr(_GENERATOR, name)) for name in random.__all__ if hasattr(_GENERATOR, name)}
_STAND_IN = SimpleNamespace(**(vars(random) | _OWN))


def give_dask_its_own_generator() -> None:
    _replace_among(len(sys.modules))


@lru_cache(maxsize=1)
def _replace_among(modules: int) -> None:
    """Only an import can give it more to do."""
    for name, module in list(sys.modules.items()):
        for key, value in list(vars(module).items()) if name.startswith(_PACKAGES) else ():
            if value is random:
                setattr(module, key, _STAND_IN)
            elif type(value) is MethodType and value is vars(random).get(key):
                setattr(module, key, _OWN[key])
