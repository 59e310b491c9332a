"""Exact values as one compressed string, so that the rest of a saved file stays readable."""

import base64
import json
import zlib
from collections.abc import Callable
from typing import Any

from advisor.errors import AdvisorError
from advisor.runner.codec import Codec
from advisor.saved.tags import SAVED_TAGS


def pack(value: Any, name: Callable[[Any], Any] | None = None) -> str:
    """`name` says what to store in place of a value that is not ours."""
    codec = Codec(SAVED_TAGS) if name is None else Codec(SAVED_TAGS, name=name)
    text = json.dumps(codec.encode(value), separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode())).decode()


def unpack(packed: str, supply: Callable[[Any], Any] | None = None) -> Any:
    """`supply` gives back the values that `name` named."""
    codec = Codec(SAVED_TAGS) if supply is None else Codec(SAVED_TAGS, supply=supply)
    try:
        return codec.decode(json.loads(zlib.decompress(base64.b64decode(packed))))
    except (ValueError, TypeError, zlib.error) as error:
        raise AdvisorError(
            f"The saved file holds something that this version cannot read ({error}). If a newer version "
            "wrote it, upgrade vr-advisor."
        ) from None
