"""The cached results of earlier fits, each under a hash of all that went into it.

A forecast is a pure function, so such a result never expires. The store keeps them from one run to the next.
"""

import hashlib
from typing import Any

from relmodels import __version__
from relmodels.core.history import FailureHistory

PastForecasts = dict[str, Any]
"""The cached results as plain JSON values, each under its `entry_key`."""


def entry_key(what: str, model: object, past: FailureHistory, *others: object) -> str:
    """Hash a result's inputs into its cache key. The reprs of `model` and `others` must hold all else it depends on."""
    return hashlib.sha256(repr((__version__, what, model, past.digest, others)).encode()).hexdigest()[:32]
