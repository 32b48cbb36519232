"""The day on which each defect is filed and closed, on every path, and how to count any set of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import Days, DayTable, Flags, Groups, ShortWholeCube, ShortWholes, Wholes
from relmodels.core.kernels import kernel, part
from relmodels.core.threads import CORES, in_threads

_WORTH_THREADS = 500_000
_MOST_AT_ONCE = 4_000_000
"""About how many simulated defects a thread takes at once. The work can be cancelled between two such shares."""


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
    defects = futures.stock_closed.size + len(futures.rows)
    count = CORES * math.ceil(defects / CORES / _MOST_AT_ONCE) if defects > _WORTH_THREADS else 1
    shares = np.array_split(np.arange(len(futures.stock_closed)), count)
    in_threads(lambda paths: kernel(paths, futures, *arguments), shares, CORES)


def continued(shorter: Futures, out: Futures) -> None:
    """Copy a simulation into the start of each path of a longer one, in which nothing has happened yet."""
    if shorter.never != out.never:
        widened = np.append(np.arange(shorter.never), out.never).astype(out.closed.dtype)
        days = {name: widened[getattr(shorter, name)] for name in ("stock_closed", "filed", "closed")}
        shorter = shorter._replace(**days)
    np.copyto(out.stock_closed, shorter.stock_closed)
    on_every_core(_copy_the_new, shorter, out)


@kernel
def _copy_the_new(paths: Wholes, futures: Futures, out: Futures) -> None:
    for path in paths:
        own, theirs = slice(futures.starts[path], futures.starts[path + 1]), slice(out.starts[path], len(out.rows))
        copy_into(futures.rows[own], out.rows[theirs])
        copy_into(futures.filed[own], out.filed[theirs])
        copy_into(futures.closed[own], out.closed[theirs])


@part
def copy_into(source: np.ndarray, target: np.ndarray) -> None:
    """Copy an array to the start of another. This compiles far sooner than an assignment to a slice."""
    for place in range(len(source)):
        target[place] = source[place]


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
    new, closed = np.zeros((2, count, len(futures.stock_closed), len(ends) + 1), np.int32)
    in_stock = groups[futures.stock]
    if count == len(ends) == 1:
        on_every_core(_count_up_to, futures, groups >= 0, in_stock >= 0, int(ends[0]), new, closed)
    else:
        chosen = np.flatnonzero(in_stock >= 0)
        on_every_core(_count, futures, groups.astype(np.int16), chosen, spans_of(futures, ends), new, closed)
    return Flows(np.bincount(in_stock[in_stock >= 0], minlength=count), new[..., :-1], closed[..., :-1])


def spans_of(futures: Futures, ends: np.ndarray) -> np.ndarray:
    """The span in which each day lies, up to "never". A day after the last of `ends` lies in one more."""
    return np.searchsorted(ends, np.arange(futures.never + 1))


@kernel
def _count_up_to(
    paths: Wholes,
    futures: Futures,
    is_chosen: Flags,
    in_stock: Flags,
    day: int,
    new: ShortWholeCube,
    closed: ShortWholeCube,
) -> None:
    """Count one group in one span, as every try of a search does. Such sums vectorise, unlike those of `_count`."""
    takes_all = is_chosen.all()
    for path in paths:
        days = futures.stock_closed[path]
        own = slice(futures.starts[path], futures.starts[path + 1])
        rows, filed_on, closed_on = futures.rows[own], futures.filed[own], futures.closed[own]
        filings, closings = 0, 0
        for place in range(len(days)):
            closings += in_stock[place] & (days[place] <= day)
        if takes_all:
            for defect in range(len(rows)):
                filings += filed_on[defect] <= day
                closings += closed_on[defect] <= day
        else:
            for defect in range(len(rows)):
                if is_chosen[np.uint32(rows[defect])]:
                    filings += filed_on[defect] <= day
                    closings += closed_on[defect] <= day
        new[0, path, 0], closed[0, path, 0] = filings, closings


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
