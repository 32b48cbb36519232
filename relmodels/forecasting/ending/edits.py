"""The edits by which an ending changes the simulated defects.

A defect's random numbers depend only on its place on its path, so they stay the same whatever the release's date is.
"""

import numpy as np

from relmodels.core.kernel_types import Reals, Seeds, Wholes
from relmodels.core.kernels import kernel, part
from relmodels.forecasting.defects.futures import Futures, on_every_core
from relmodels.forecasting.defects.kernels import path_seeds, uniform_at
from relmodels.models.base import generator


def with_arrivals(futures: Futures, weekly: np.ndarray, work: np.ndarray, rows: np.ndarray, seed: int) -> Futures:
    """A copy in which each path gets so many more defects a week. They are copies of these rows, and stay open."""
    counts = generator(seed, "moves in").poisson(np.outer(work, weekly))
    days, paths = (np.repeat(each, counts[counts > 0]) for each in np.nonzero(counts))
    copied = generator(seed, "defects moved in").choice(rows, len(days))
    order = np.argsort(paths, kind="stable")
    days, paths, copied = days[order], paths[order], copied[order]

    # The new defects of a path are kept in order of filing.
    times = np.repeat(np.arange(len(weekly)) * len(work), np.diff(futures.starts)) + futures.filed
    places = np.searchsorted(times, paths * len(work) + days, "right")
    return futures._replace(
        starts=futures.starts + np.append(0, counts.sum(axis=0).cumsum()),
        rows=np.insert(futures.rows, places, copied),
        filed=np.insert(futures.filed, places, days),
        closed=np.insert(futures.closed, places, futures.never),
    )


def leaving_steadily(futures: Futures, rates: np.ndarray, work: np.ndarray, seed: int, purpose: str) -> Futures:
    """A copy in which each open defect also leaves at its path's rate."""
    edited = futures.for_editing()
    on_every_core(_leave_steadily, edited, path_seeds(seed, purpose, len(rates)), rates, work.cumsum())
    return edited


def push_leads(futures: Futures, shares: np.ndarray, mean_days: float, seed: int) -> Futures:
    """Draw how many days before shipping the last push fixes each defect, in the place of its closing day.

    It takes a share of each path's defects, and the others have "never".
    """
    leads = futures.for_editing()
    on_every_core(_draw_leads, leads, path_seeds(seed, "push", len(shares)), shares, mean_days)
    return leads


def pushed(futures: Futures, leads: Futures, ship_days: np.ndarray) -> Futures:
    """A copy in which defects are fixed by their `push_leads` before each path ships."""
    edited = futures.for_editing()
    on_every_core(_push, edited, leads, ship_days)
    return edited


def swept(futures: Futures, shares: np.ndarray, days: np.ndarray, seed: int) -> Futures:
    """A copy in which a share of each path's defects leaves on its day, or on arriving if that is later."""
    edited = futures.for_editing()
    on_every_core(_sweep, edited, path_seeds(seed, "sweep", len(shares)), shares, days)
    return edited


@kernel
def _leave_steadily(paths: Wholes, futures: Futures, seeds: Seeds, rates: Reals, work_by: Reals) -> None:
    for path in paths:
        for first, filed, closed in _defects_on(futures, path):
            for place in range(len(closed)):
                work = work_by[filed[place]] - np.log1p(-uniform_at(seeds[path], first + place)) / rates[path]
                day = min(closed[place], len(work_by) - 1)
                if work_by[day] > work:
                    closed[place] = np.searchsorted(work_by, work, "right")


@kernel
def _draw_leads(paths: Wholes, leads: Futures, seeds: Seeds, shares: Reals, mean_days: float) -> None:
    never = np.iinfo(leads.closed.dtype).max
    for path in paths:
        for first, _, days in _defects_on(leads, path):
            for place in range(len(days)):
                luck = uniform_at(seeds[path], first + place) / shares[path]
                days[place] = min(int(-mean_days * np.log1p(-luck)), never) if luck < 1 else never


@kernel
def _push(paths: Wholes, futures: Futures, leads: Futures, ship_days: Wholes) -> None:
    never = np.iinfo(leads.closed.dtype).max
    for path in paths:
        ship_day = ship_days[path]
        for (_, filed, closed), (_, _, lead) in zip(_defects_on(futures, path), _defects_on(leads, path)):  # noqa: B905
            for place in range(len(closed)):
                day = ship_day - lead[place]
                # A fix that would have come before tomorrow, or before its defect, doesn't come.
                comes = (lead[place] < never) & (day >= max(filed[place], 1))
                closed[place] = min(closed[place], day if comes else never)


@kernel
def _sweep(paths: Wholes, futures: Futures, seeds: Seeds, shares: Reals, days: Wholes) -> None:
    for path in paths:
        for first, filed, closed in _defects_on(futures, path):
            for place in range(len(closed)):
                if uniform_at(seeds[path], first + place) < shares[path]:
                    closed[place] = min(closed[place], max(filed[place], days[path], 1))


@part
def _defects_on(futures: Futures, path: int) -> tuple[tuple[int, np.ndarray, np.ndarray], ...]:
    """A path's defects of today and its new ones, each as the number of the first, and the days of filing and closing.

    Those of today count as filed today.
    """
    stock_closed = futures.stock_closed[path]
    own = slice(futures.starts[path], futures.starts[path + 1])
    return (0, np.zeros_like(stock_closed), stock_closed), (len(stock_closed), futures.filed[own], futures.closed[own])
