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
    in_time: ShortWholeCube,
    late: ShortWholeCube,
) -> None:
    """Add each span's change in the counted defects to two arrays of groups by paths by spans."""
    never = len(spans) - 1
    changes = np.zeros((2, len(late), late.shape[2]), np.int32)
    for path in paths:
        closing_days = futures.stock_closed[path]
        for number in range(len(picked.places)):
            closed = closing_days[np.uint64(picked.places[number])]
            fate = _fate(picked.filed[number], closed, rule.days, rule.window, never)
            _add(changes, picked.groups[number], spans, fate)
        own = slice(futures.starts[path], futures.starts[path + 1])
        rows, filed_on, closed_on = futures.rows[own], futures.filed[own], futures.closed[own]
        allowance = rule.allowances[path]
        for defect in range(len(rows)):
            row, filed = rows[defect], filed_on[defect]
            group = picked.groups_of_copies[np.uint32(row)]
            if group >= 0 and picked.first_day <= filed < picked.end_day:
                # A fraction of a day is allowed to that share of the defects. The row and the day decide which.
                mixed = row * 0.618034 + filed * 0.414214 + path * 0.732051
                allowed = math.floor(allowance + (mixed - np.floor(mixed)))
                _add(changes, group, spans, _fate(filed, closed_on[defect], allowed, rule.window, never))
        for group in range(len(late)):
            for span in range(late.shape[2]):
                in_time[group, path, span] += changes[0, group, span]
                late[group, path, span] += changes[1, group, span]
                changes[0, group, span], changes[1, group, span] = 0, 0


@inlined_part
def _fate(filed: int, closed: int, allowed: int, window: int, never: int) -> tuple[int, int, bool]:
    """A defect is counted from the day on which it is closed or overdue, until it drops out of the window."""
    closed += FOREVER * (closed == never)
    overdue = filed + allowed + 1
    return min(max(min(closed, overdue), 0), never), min(closed + window, never), closed >= overdue


@inlined_part
def _add(changes: np.ndarray, group: int, spans: np.ndarray, fate: tuple[int, int, bool]) -> None:
    first, end, is_late = fate
    changes[np.uint64(is_late), np.uint64(group), np.uint64(spans[np.uint64(first)])] += 1
    changes[np.uint64(is_late), np.uint64(group), np.uint64(spans[np.uint64(end)])] -= 1
