"""The day on which each defect is filed and closed, on every path, and how to count any set of them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import Days, DayTable, Groups, ShortWholeCube, ShortWholes, Wholes
from relmodels.core.kernels import kernel
from relmodels.core.progress import still_working

_WORTH_THREADS = 500_000
_MOST_THREADS = 8


class Futures(NamedTuple):
    """The simulated filing and closing days of every defect on every path.

    Days are numbered as in `Timeline`. A defect that is never closed has the largest value of the array's dtype.
    """

    stock: Wholes
    """The rows of the log that are open today, oldest first."""
    stock_closed: DayTable
    """The day on which each of those rows is closed, as paths by rows."""
    starts: Wholes
    """The offset at which each path's new defects begin in the next three arrays, and then the end of the last."""
    rows: ShortWholes
    """The row of the log that each new defect copies, in order of filing."""
    filed: Days
    closed: Days

    @property
    def never(self) -> int:
        return int(np.iinfo(self.closed.dtype).max)

    def for_editing(self) -> "Futures":
        """A copy whose closing days can be changed in place."""
        return self._replace(stock_closed=self.stock_closed.copy(), closed=self.closed.copy())


def on_every_core(kernel: Callable[..., None], futures: Futures, *arguments: object) -> None:
    """Run a kernel in parallel, with the paths split among the cores. A path's result doesn't depend on the split."""
    still_working()
    large = futures.stock_closed.size + len(futures.rows) > _WORTH_THREADS
    threads = min(os.cpu_count() or 1, _MOST_THREADS) if large else 1
    with ThreadPoolExecutor(threads) as pool:
        shares = np.array_split(np.arange(len(futures.stock_closed)), threads)
        list(pool.map(lambda paths: kernel(paths, futures, *arguments), shares))


@dataclass(frozen=True, eq=False)
class Flows:
    """The counts of defects filed and closed from today on. `new` and `closed` are groups by paths by spans of days."""

    open_now: np.ndarray
    new: np.ndarray
    closed: np.ndarray

    @property
    def open(self) -> np.ndarray:
        """The number of open defects at the end of each span, as groups by paths by spans."""
        return np.asarray(self.open_now[:, None, None] + np.cumsum(self.new - self.closed, axis=2, dtype=np.int32))


def count_flows(futures: Futures, groups: np.ndarray, count: int, ends: np.ndarray) -> Flows:
    """Count the flows of `count` groups in the spans that end on `ends`. `groups` has each log row's group, or -1."""
    spans = np.searchsorted(ends, np.arange(futures.never + 1))
    new, closed = np.zeros((2, count, len(futures.stock_closed), len(ends) + 1), np.int32)
    in_stock = groups[futures.stock]
    on_every_core(_count, futures, groups.astype(np.int16), np.flatnonzero(in_stock >= 0), spans, new, closed)
    return Flows(np.bincount(in_stock[in_stock >= 0], minlength=count), new[..., :-1], closed[..., :-1])


@kernel
def _count(
    paths: Wholes,
    futures: Futures,
    groups: Groups,
    chosen: Wholes,
    spans: Wholes,
    new: ShortWholeCube,
    closed: ShortWholeCube,
) -> None:
    beyond = new.shape[2] - 1
    chosen_groups = groups[futures.stock[chosen]]
    for path in paths:
        days = futures.stock_closed[path]
        for place in range(len(chosen)):
            span = spans[days[chosen[place]]]
            if span < beyond:
                closed[chosen_groups[place], path, span] += 1
        own = slice(futures.starts[path], futures.starts[path + 1])
        rows, filed_on, closed_on = futures.rows[own], futures.filed[own], futures.closed[own]
        for defect in range(len(rows)):
            group = groups[np.uint32(rows[defect])]
            if group >= 0:
                new[group, path, spans[filed_on[defect]]] += 1
                closed[group, path, spans[closed_on[defect]]] += 1
