"""The clock of unattended runs. Tests speed it up with RELMODELS_CLOCK_SPEED, to shorten the pauses."""

import os
import time

_SPEED = float(os.environ.get("RELMODELS_CLOCK_SPEED", 1))


def now() -> float:
    """The monotonic time in seconds, scaled by the clock's speed."""
    return _SPEED * time.monotonic()


def seconds(usual: float) -> float:
    """How long a pause between polls or retries really takes."""
    return usual / _SPEED
