"""Where extra fixes go: to the oldest defects of the first criterion that is over its limit.

When a defect is fixed early, the fix that it would have had goes to another, so the extra fixes add to the total.
The order of the defects depends only on the future without the extra fixes. A team with more of them therefore fixes
all that a team with fewer does.
"""

from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import FlagTable, Wholes, WholeTable
from relmodels.core.kernels import kernel, part
from relmodels.forecasting.defects.futures import Futures, copy_into


class Queues(NamedTuple):
    """The criteria that extra fixes serve, in order of priority, and the fixes that are available."""

    counted: FlagTable
    """Whether each criterion counts each row of the log, as criteria by rows."""
    limits: Wholes
    fixes: WholeTable
    """The extra fixes, as paths by days. One row stands for all paths."""
    most_saved: int
    """The most unused fixes that can be carried over while no defect is open."""


@kernel
def fix_sooner(paths: Wholes, futures: Futures, queues: Queues) -> None:
    """Apply the extra fixes on these paths, by moving closing days in `futures` earlier in place."""
    criteria, _ = queues.counted.shape
    days = queues.fixes.shape[1]
    old = len(futures.stock)
    most_new = 0
    for path in paths:
        most_new = max(most_new, futures.starts[path + 1] - futures.starts[path])
    # Each criterion has a line of the defects that it counts, oldest first. Those of today are the same on every path.
    lines = np.empty((criteria, old + most_new + 1), np.uint32)
    open_today = np.zeros(criteria, np.int64)
    for each in range(criteria):
        open_today[each] = _line_up(futures.stock, queues.counted[each], 0, lines[each])
    for path in paths:
        own = slice(futures.starts[path], futures.starts[path + 1])
        rows = futures.rows[own]
        filed = futures.filed[own]
        planned = np.empty(old + len(rows), futures.closed.dtype)
        copy_into(futures.stock_closed[path], planned)
        copy_into(futures.closed[own], planned[old:])
        closed = planned.copy()
        freed = np.zeros(days, np.int64)
        # Each criterion walks along its line, and knows how many open defects it has yet to pass.
        places = np.zeros(criteria, np.int64)
        ahead = open_today.copy()
        changes = np.zeros((criteria, days + 1), np.int64)
        for each in range(criteria):
            new = lines[each, open_today[each] :]
            count = _line_up(rows, queues.counted[each], old, new)
            _add_by_day(filed, new[:count], old, 1, changes[each])
            _add_by_day(planned, lines[each, : open_today[each] + count], 0, -1, changes[each])
        fixes = queues.fixes[path % len(queues.fixes)]
        spare = 0
        for day in range(days):
            spare += fixes[day] + freed[day]
            for each in range(criteria):
                ahead[each] += changes[each, day]
            for turn in range(2 * criteria):  # Bring each criterion down to its limit first, and then toward zero.
                each = turn % criteria
                while spare and ahead[each] > (queues.limits[each] if turn < criteria else 0):
                    place = lines[each, places[each]]
                    places[each] += 1
                    if planned[place] <= day:
                        continue
                    ahead[each] -= 1
                    if planned[place] < days:
                        changes[each, planned[place]] += 1
                        freed[planned[place]] += closed[place] > day
                    if closed[place] > day:
                        closed[place] = day
                        spare = spare - 1
            spare = min(spare, queues.most_saved)
        copy_into(closed[:old], futures.stock_closed[path])
        copy_into(closed[old:], futures.closed[own])


@part
def _line_up(rows: np.ndarray, is_counted: np.ndarray, first: int, line: np.ndarray) -> int:
    """Write the places of the counted rows, numbered from `first`, into a line with room for one more; count them."""
    count = 0
    for place in range(len(rows)):
        line[np.uint64(count)] = first + place
        count += is_counted[np.uint32(rows[place])]
    return count


@part
def _add_by_day(days: np.ndarray, line: np.ndarray, first: int, change: int, changes: np.ndarray) -> None:
    """Add a change on the day of each defect in a line. The last entry of `changes` takes all later days."""
    beyond = len(changes) - 1
    for place in line:
        changes[np.uint64(min(days[np.uint64(place - first)], beyond))] += change
