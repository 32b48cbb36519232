"""The small results of earlier fits, each under a hash of all that went into it.

A forecast is a pure function, so such a result holds for good. The ledger stores them from one run to the next.
"""

import hashlib
from typing import Any

from relmodels import __version__
from relmodels.core.history import FailureHistory

PastForecasts = dict[str, Any]
"""Plain JSON values, by `entry_key`."""


def entry_key(what: str, model: object, past: FailureHistory, *others: object) -> str:
    """The reprs of `model` and of `others` must say everything else on which the result depends."""
    return hashlib.sha256(repr((__version__, what, model, past.digest, others)).encode()).hexdigest()[:32]
