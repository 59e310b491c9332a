"""Sends a model to a worker, which may not have the user's files."""

import pickle
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from advisor.errors import AdvisorError
from advisor.runner.checkpoint import key_of

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_MOST_OPEN = 64
_opened: dict[str, Any] = {}  # in a worker, by token, the latest used last


@dataclass(frozen=True)
class Parcel:
    """A value pickled twice: with the user's modules named, and with them copied in.

    Importing a module is the more faithful, so a worker does that if it arrives at the same `digest`. It will
    not if it lacks the file, has another version of it, or if the user has changed a constant since.
    """

    token: str
    named: bytes = b""
    copied: bytes = b""
    digest: str = ""

    def label(self) -> "Parcel":
        """Enough for a worker that has opened it before."""
        return Parcel(self.token)


def pack(value: Any, users_code: Any) -> Parcel:
    """`users_code` is what a worker must have exactly as it is here."""
    try:
        parcel = Parcel(secrets.token_hex(), cloudpickle.dumps((value, users_code)))
    except Exception as error:
        raise AdvisorError(
            f"The model cannot be sent to other processes: {error}. Make such things (open files, locks, "
            "connections) inside the model's function, or run with one worker."
        ) from None
    with suppress(Exception), _users_modules_copied():  # they may hold things that cannot be pickled
        copied = cloudpickle.dumps((value, users_code))
        if copied != parcel.named:
            return replace(parcel, copied=copied, digest=key_of(pack, code=users_code))
    return parcel


def can_open(parcel: Parcel) -> bool:
    return bool(parcel.named) or parcel.token in _opened


def unpack(parcel: Parcel) -> Any:
    """Once in each worker."""
    _opened[parcel.token] = _opened.pop(parcel.token) if parcel.token in _opened else _load(parcel)
    if len(_opened) > _MOST_OPEN:
        del _opened[next(iter(_opened))]
    return _opened[parcel.token]


def _load(parcel: Parcel) -> Any:
    if parcel.copied:
        with suppress(Exception):
            value, users_code = pickle.loads(parcel.named)
            if key_of(pack, code=users_code) == parcel.digest:
                return value
    try:
        return pickle.loads(parcel.copied or parcel.named)[0]
    except Exception as error:
        raise AdvisorError(
            f"A worker could not load the model ({type(error).__name__}: {error}). Give the workers the same "
            "versions of Python, of vr-advisor and of the libraries that the model uses."
        ) from None


@contextmanager
def _users_modules_copied() -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [item for name, item in list(sys.modules.items()) if name not in already and _is_users(name)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(name: str) -> bool:
    about = getattr(sys.modules.get(name), "__dict__", {})
    path = str(about.get("__file__"))
    installed = path.startswith(_STANDARD_LIBRARY) or "-packages" in path or name.split(".")[0] == "advisor"
    return path.endswith(".py") and about.get("__name__") == name and not installed
