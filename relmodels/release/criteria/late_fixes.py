"""The compiled loop that counts the simulated defects under a limit on the fix time, and those that are late."""

import math
from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import Reals, ShortWholeCube, Wholes
from relmodels.core.kernels import inlined_part, kernel
from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.defects.stretches import FOREVER, Picked


class Rule(NamedTuple):
    """How long a fix may take, and for how many days it is then counted."""

    days: int
    allowances: Reals
    """The days that stand for `days` among the new defects of each path."""
    window: int


@kernel
def count_late(
    paths: Wholes,
    futures: Futures,
    picked: Picked,
    rule: Rule,
    spans: Wholes,
    late: ShortWholeCube,
    counted: ShortWholeCube,
) -> None:
    """Add each span's change in the late defects, and in all that are counted, to groups by paths by spans."""
    never = len(spans) - 1
    for path in paths:
        for number, place in enumerate(picked.places):
            filed, closed = picked.filed[number], futures.stock_closed[path, place]
            first, end, is_late = _fate(filed, closed, rule.days, rule.window, never)
            _add(late, counted, picked.groups[number], path, spans[first], spans[end], is_late)
        for defect in range(futures.starts[path], futures.starts[path + 1]):
            row, filed = futures.rows[defect], futures.filed[defect]
            group = picked.groups_of_copies[np.uint32(row)]
            if group >= 0 and picked.first_day <= filed < picked.end_day:
                # A fraction of a day is allowed to that share of the defects. The row and the day decide which.
                mixed = row * 0.618034 + filed * 0.414214 + path * 0.732051
                allowed = math.floor(rule.allowances[path] + (mixed - math.floor(mixed)))
                first, end, is_late = _fate(filed, futures.closed[defect], allowed, rule.window, never)
                _add(late, counted, group, path, spans[first], spans[end], is_late)


@inlined_part
def _fate(filed: int, closed: int, allowed: int, window: int, never: int) -> tuple[int, int, bool]:
    """A defect is counted from the day on which it is closed or overdue, until it drops out of the window."""
    closed = FOREVER if closed == never else closed
    overdue = filed + allowed + 1
    return min(max(min(closed, overdue), 0), never), min(closed + window, never), closed >= overdue


@inlined_part
def _add(late: np.ndarray, counted: np.ndarray, group: int, path: int, first: int, end: int, is_late: bool) -> None:
    counted[group, path, first] += 1
    counted[group, path, end] -= 1
    late[group, path, first] += is_late
    late[group, path, end] -= is_late
