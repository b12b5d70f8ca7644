"""Costly arrays that patients under one probe share, kept by a digest of what they came from.

They last as long as the process. The workflow stores them for a sheet's jobs.
"""

import hashlib
import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

MOST_BYTES = 1e9
KEPT: dict[str, list[Any]] = {}
_CHANGING = threading.Lock()


def remembered(name: str, inputs: Iterable[Any], compute: Callable[[], list[Any]]) -> list[Any]:
    """What `compute` gives, which must depend on the arrays `inputs` alone. Do not change it."""
    digest = hashlib.sha256()
    for array in map(np.ascontiguousarray, inputs):
        digest.update(repr((array.shape, array.dtype.str)).encode() + array.tobytes())
    key = f"{name}_{digest.hexdigest()[:16]}"
    found = KEPT.get(key) or compute()
    with _CHANGING:
        KEPT.pop(key, None)
        KEPT[key] = found
        while sum(x.nbytes for arrays in KEPT.values() for x in arrays) > MOST_BYTES:
            del KEPT[next(iter(KEPT))]  # the one that was used longest ago
    return found
