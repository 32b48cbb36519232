"""Forecast origins on a fixed grid, so that successive runs need the same earlier forecasts and can reuse them."""

import math
from functools import cache

from relmodels.core.limits import FEWEST_OBSERVATIONS

SCORED_STEPS = 10
"""The horizon of the earlier forecasts that a model learns from."""
FARTHEST_BACK = 128
"""None of the usual earlier origins lies further back than this."""


@cache
def earlier_origins(length: int, count: int = 16) -> tuple[int, ...]:
    """The latest `count` origins before `length`, on a grid that thins from every value to every eighth."""
    origins: list[int] = []
    origin = length - 1
    while origin >= FEWEST_OBSERVATIONS and len(origins) < count:
        if origin % min(8, 2 ** max(0, origin.bit_length() - 5)) == 0:
            origins.append(origin)
        origin -= 1
    return tuple(reversed(origins))


def tuning_origin(length: int) -> int:
    """The length of history at which learners were last tuned. They are tuned each time it grows by a quarter."""
    origin = FEWEST_OBSERVATIONS
    while (following := math.ceil(1.25 * origin)) <= length:
        origin = following
    return origin
