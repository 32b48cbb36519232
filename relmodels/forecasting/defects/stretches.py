"""Counting the defects of a filter that depends on time, such as "age>30d" or "Created>=2027-01-01".

Such a filter is cut into stretches, within each of which it picks fixed rows of the log. A simulated defect is a copy
of such a row, with days of its own. Days are numbered as in `Timeline`, where today is day 0.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import Groups, ShortWholeCube, Wholes
from relmodels.core.kernels import inlined_part, kernel
from relmodels.core.progress import still_working
from relmodels.forecasting.defects.futures import Flows, Futures, on_every_core, spans_of

FOREVER = 10**8
"""More days than any defect lives."""
_BATCH = 2_000_000
"""About how many simulated defects are looked at together, to bound the memory."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """The defects that a filter picks among those filed in some days, while they have some ages."""

    filed: range
    ages: range
    old_rows: np.ndarray
    """Whether each row of the log is picked."""
    new_rows: np.ndarray
    """Whether a simulated copy of each row is picked."""

    def has_filed(self, days: np.ndarray) -> np.ndarray:
        return np.asarray((days >= self.filed.start) & (days < self.filed.stop))


class Picked(NamedTuple):
    """The defects that a stretch picks, as kernels take them. The first three arrays are of those open today."""

    places: Wholes
    filed: Wholes
    groups: Groups
    groups_of_copies: Groups
    """The group of a copy of each row of the log, or -1 if it is not picked."""
    first_day: int
    end_day: int
    """The days on which a new defect must be filed, as a range."""


def picked_by(stretch: Stretch, futures: Futures, filed: np.ndarray, groups: np.ndarray) -> Picked:
    """`filed` has the day on which each row of the log was filed, and `groups` its group, or -1."""
    places = np.flatnonzero((stretch.old_rows & stretch.has_filed(filed) & (groups >= 0))[futures.stock])
    rows = futures.stock[places]
    of_copies = np.where(stretch.new_rows, groups, -1).astype(np.int16)
    days = stretch.filed
    return Picked(places, filed[rows].astype(np.int64), groups[rows].astype(np.int16), of_copies, days.start, days.stop)


class Batch(NamedTuple):
    """Some simulated defects that a stretch picks, with one entry for each in every array."""

    paths: np.ndarray
    rows: np.ndarray
    filed: np.ndarray
    closed: np.ndarray
    """The day of closing, or FOREVER."""
    places: np.ndarray
    """The defect's place in the futures' arrays of new defects, or of their stock if it is open today."""
    is_new: bool
    ages: range


def batches(futures: Futures, filed: np.ndarray, stretches: Iterable[Stretch]) -> Iterator[Batch]:
    """Yield every simulated defect of the stretches. `filed` has the day on which each row of the log was filed."""
    count, width = futures.stock_closed.shape
    shares = np.array_split(np.arange(count), min(count, 1 + (count * width + len(futures.rows)) // _BATCH))

    def days(closed: np.ndarray) -> np.ndarray:
        return np.where(closed == futures.never, FOREVER, closed.astype(np.int32))

    for stretch in stretches:
        old = np.flatnonzero((stretch.old_rows & stretch.has_filed(filed))[futures.stock])
        for paths in shares:
            still_working()
            on_path = np.repeat(paths, len(old))
            places = np.tile(old, len(paths))
            rows = futures.stock[places]
            closed = days(futures.stock_closed[on_path, places])
            yield Batch(on_path, rows, filed[rows], closed, on_path * width + places, False, stretch.ages)

            own = slice(futures.starts[paths[0]], futures.starts[paths[-1] + 1])
            is_picked = stretch.new_rows[futures.rows[own]] & stretch.has_filed(futures.filed[own].astype(np.int32))
            places = own.start + np.flatnonzero(is_picked)
            on_path = np.repeat(paths, np.diff(futures.starts[paths[0] : paths[-1] + 2]))[is_picked]
            new_filed = futures.filed[places].astype(np.int32)
            yield Batch(
                on_path, futures.rows[places], new_filed, days(futures.closed[places]), places, True, stretch.ages
            )


def flows_in(
    futures: Futures, filed: np.ndarray, stretches: Iterable[Stretch], groups: np.ndarray, count: int, ends: np.ndarray
) -> Flows:
    """Count as `count_flows` does. A defect is new when it comes of a stretch's age, and closed when it outgrows it."""
    open_now = np.zeros(count, np.int64)
    new, closed = np.zeros((2, count, len(futures.stock_closed), len(ends) + 1), np.int32)
    spans = spans_of(futures, ends)
    for stretch in stretches:
        if not stretch.old_rows.any() and not stretch.new_rows.any():
            continue
        picked = picked_by(stretch, futures, filed, groups)
        ages = stretch.ages
        is_in_now = (picked.filed + ages.start <= 0) & (picked.filed + ages.stop > 0)
        open_now += np.bincount(picked.groups[is_in_now], minlength=count)
        on_every_core(_count_of_age, futures, picked, ages.start, ages.stop, spans, new, closed)
    return Flows(open_now, new[..., :-1], closed[..., :-1])


@kernel
def _count_of_age(
    paths: Wholes,
    futures: Futures,
    picked: Picked,
    first_age: int,
    end_age: int,
    spans: Wholes,
    new: ShortWholeCube,
    closed: ShortWholeCube,
) -> None:
    for path in paths:
        closing_days = futures.stock_closed[path]
        for number in range(len(picked.places)):
            enters, outgrows = picked.filed[number] + first_age, picked.filed[number] + end_age
            closing_day, group = closing_days[np.uint64(picked.places[number])], picked.groups[number]
            if outgrows > 0:
                is_ever_in = enters <= closing_day
                if enters > 0:
                    _add(new, group, path, spans, enters, is_ever_in)
                _add(closed, group, path, spans, min(closing_day, outgrows), is_ever_in)
        own = slice(futures.starts[path], futures.starts[path + 1])
        rows, filed_on, closed_on = futures.rows[own], futures.filed[own], futures.closed[own]
        for defect in range(len(rows)):
            filed, group = filed_on[defect], picked.groups_of_copies[np.uint32(rows[defect])]
            if group >= 0 and picked.first_day <= filed < picked.end_day:
                is_ever_in = filed + first_age <= closed_on[defect]
                _add(new, group, path, spans, filed + first_age, is_ever_in)
                _add(closed, group, path, spans, min(closed_on[defect], filed + end_age), is_ever_in)


@inlined_part
def _add(counts: np.ndarray, group: int, path: int, spans: np.ndarray, day: int, is_counted: bool) -> None:
    span = spans[np.uint64(min(day, len(spans) - 1))]
    counts[np.uint64(group), np.uint64(path), np.uint64(span)] += is_counted


def close_on_coming_of_age(futures: Futures, defects: Iterable[Batch], first_day: int) -> None:
    """Close these defects in `futures` as soon as they have their stretch's age, but not before `first_day`."""
    for batch in defects:
        day = np.maximum(batch.filed + batch.ages.start, first_day)
        is_sooner = day < np.minimum(np.minimum(batch.closed, batch.filed + batch.ages.stop), futures.never)
        np.put(futures.closed if batch.is_new else futures.stock_closed, batch.places[is_sooner], day[is_sooner])
