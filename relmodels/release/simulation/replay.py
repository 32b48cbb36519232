"""Replaying what-ifs on simulated defects. The random numbers stay the same, so only the change affects the result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.kernel_types import Bytes, Days, Flags, Reals, Seeds, Wholes, WholeTable
from relmodels.core.kernels import kernel
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.outlook import GOLDEN_RATIO
from relmodels.forecasting.defects.futures import Futures, on_every_core
from relmodels.forecasting.defects.kernels import path_seeds, uniform_at
from relmodels.forecasting.defects.sizes import refuse_too_many
from relmodels.forecasting.defects.stretches import close_on_coming_of_age
from relmodels.forecasting.defects.timeline import Timeline
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.release.named_defects import rows_with_ids
from relmodels.release.remedy import extra_fixes_by
from relmodels.release.simulation.extra_fixes import Queues, fix_sooner
from relmodels.release.what_ifs import Defer, DeferIds, DeferRows, Fixes, Freeze, Inflow, Pause, Scenario
from relmodels.series.filters.terms import Filter, filter_text


class Limit(NamedTuple):
    """A criterion on open defects: which rows of the log it counts, and how many may be open."""

    rows: np.ndarray
    most: int


class _Pace(NamedTuple):
    """How many fewer and how many more fixes one group has had by each day, as paths by days.

    One row stands for all paths.
    """

    rows: np.ndarray
    fewer: np.ndarray
    more: np.ndarray
    most_saved: int
    """The most extra fixes that wait for a defect, which are those of one week."""


def replay(tracker: SimulatedTracker, scenario: Scenario, limits: Sequence[Limit]) -> Futures:
    """The futures under a scenario. Extra fixes go to the defects that the limits count, in the limits' order."""
    futures = tracker.futures
    timeline = tracker.timeline
    paused = timeline.pausing([(each.first, each.last) for each in scenario.of_kind(Pause)])
    if any(isinstance(each, Pause | Inflow | Freeze) for each in scenario.changes):
        inflow = _inflow_by_day(scenario, timeline, futures.never)
        futures = _refiled(futures, _postponed_days(timeline, paused, futures), inflow, tracker)
    else:
        futures = futures.for_editing()

    deferred_on = np.full(len(tracker.log), futures.never, futures.closed.dtype)
    deferred_in_time = []
    for each in scenario.of_kind(Defer):
        if (rows := tracker.fixed_rows(each.where)) is None:
            deferred_in_time.append(each)
        else:
            np.minimum(deferred_on, min(timeline.day_of(each.start), futures.never), out=deferred_on, where=rows)
    groups = dict.fromkeys(each.where for each in scenario.of_kind(Fixes))
    paces = [_pace(tracker, futures, scenario, where, paused) for where in groups]
    for pace in paces:
        if pace.fewer.any():
            on_every_core(_fix_later, futures, pace.rows, pace.fewer)
    named = [DeferRows(rows_with_ids(tracker.log, each.ids), each.start) for each in scenario.of_kind(DeferIds)]
    for chosen in (*scenario.of_kind(DeferRows), *named):
        is_chosen = np.isin(futures.stock, chosen.rows)
        day = min(timeline.day_of(chosen.start), futures.never)
        np.minimum(futures.stock_closed, day, out=futures.stock_closed, where=is_chosen)
    for pace in paces:
        if pace.more.any():
            # Nobody spends an extra fix on a defect that is going to be deferred.
            on_every_core(fix_sooner, futures, _queues(pace, limits, kept=deferred_on > timeline.last_day))
    if (deferred_on <= timeline.last_day).any():
        np.minimum(futures.stock_closed, deferred_on[futures.stock], out=futures.stock_closed)
        np.minimum(futures.closed, np.maximum(futures.filed, deferred_on[futures.rows]), out=futures.closed)
    for each in deferred_in_time:
        close_on_coming_of_age(futures, tracker.defects(futures, each.where), timeline.day_of(each.start))
    return futures


def rows_to_fix(tracker: SimulatedTracker, where: Filter) -> np.ndarray:
    """The rows of the log whose fixes a what-if changes, with all their copies."""
    if (rows := tracker.fixed_rows(where)) is None:
        raise InputError(
            f"The fixes can't be changed for {quoted(filter_text(where))}, since that depends on an age or a date. "
            "Name a group, like 'fixes=+3/week where Component=API'. Extra fixes go to its oldest defects first."
        )
    return rows


def _inflow_by_day(scenario: Scenario, timeline: Timeline, never: int) -> np.ndarray:
    """The factor on new defects for each day. The last entry stands for "never", and is zero."""
    factors = np.append(np.ones(never), 0)
    for change in scenario.of_kind(Inflow):
        factors[timeline.day_of(change.start) :] *= change.factor
    for freeze in scenario.of_kind(Freeze):
        factors[timeline.day_of(freeze.start) :] = 0
    return factors


def _postponed_days(plain: Timeline, paused: Timeline, futures: Futures) -> np.ndarray:
    """Map each day to the day by which the same work is done if the team pauses."""
    days = np.full(futures.never + 1, futures.never, futures.closed.dtype)
    later = np.searchsorted(paused.work.cumsum(), plain.work.cumsum() - plain.work / 2)
    later = np.maximum(later, np.arange(len(later)))
    days[: len(later)] = np.where(later <= plain.last_day, later, futures.never)
    return days


def _pace(tracker: SimulatedTracker, futures: Futures, scenario: Scenario, where: Filter, timeline: Timeline) -> _Pace:
    """Add up a scenario's changes to the fixes of one group. A share is one of each path's own closings."""
    rows = rows_to_fix(tracker, where)
    days = np.arange(timeline.last_day + 1)
    rates, shares = np.zeros((2, len(days)))
    for change in scenario.of_kind(Fixes):
        if change.where == where:
            rates[timeline.day_of(change.start) :] += change.weekly
            shares[timeline.day_of(change.start) :] += change.share

    fewer, more = np.zeros((2, 1, len(days)), np.int64)
    for rate in np.unique(rates):
        done = fewer if rate < 0 else more
        done += extra_fixes_by(abs(rate), np.cumsum(timeline.work * (rates == rate)))
    if shares.any():
        closings = tracker.flows(futures, where, days).closed[0]
        fewer = fewer + _running_total(closings * np.maximum(-shares, 0))
        more = more + _running_total(closings * np.maximum(shares, 0))
    return _Pace(rows, fewer, more, int(np.ceil(max(rates.max(), 0))))


def _running_total(fixes: np.ndarray) -> np.ndarray:
    """Sum fractions of fixes, as paths by days, to whole ones. A fraction is rounded up on that share of the paths."""
    dither = np.arange(len(fixes)) * GOLDEN_RATIO % 1
    return np.asarray(fixes.cumsum(axis=1) + dither[:, None], np.int64)


def _queues(pace: _Pace, limits: Sequence[Limit], kept: np.ndarray) -> Queues:
    """Line up the defects that a group's extra fixes go to: those of each limit, and then the rest of the group."""
    queues = [Limit(limit.rows & pace.rows & kept, limit.most) for limit in limits]
    if not limits or not pace.rows.all():
        # A limit that is never reached leaves the rest of the group for last.
        queues.append(Limit(pace.rows & kept, np.iinfo(np.int32).max))
    counted = np.array([each.rows for each in queues])
    most = np.array([each.most for each in queues])
    return Queues(counted, most, np.diff(pace.more, prepend=0), pace.most_saved)


def _refiled(futures: Futures, days: np.ndarray, inflow: np.ndarray, tracker: SimulatedTracker) -> Futures:
    """A copy in which each day is moved to its entry of `days`, and new defects come `inflow` times as often."""
    seeds = path_seeds(tracker.seed, "inflow", len(futures.stock_closed))
    copies = np.empty(len(futures.rows), np.uint8)
    counts = np.zeros(len(seeds) + 1, np.int64)
    on_every_core(_draw_copies, futures, inflow[days], seeds, copies, counts[1:])
    starts = counts.cumsum()
    if inflow.max() > 1:
        refuse_too_many(f"Under the what-if, {tracker.log.name}", len(futures.stock), starts[-1] / len(seeds))
    new = (np.empty(starts[-1], each.dtype) for each in (futures.rows, futures.filed, futures.closed))
    out = Futures(futures.stock, np.empty_like(futures.stock_closed), starts, *new)
    on_every_core(_copy, futures, days, copies, out)
    return out


@kernel
def _draw_copies(paths: Wholes, futures: Futures, inflow: Reals, seeds: Seeds, copies: Bytes, counts: Wholes) -> None:
    for path in paths:
        own = slice(futures.starts[path], futures.starts[path + 1])
        filed, own_copies, seed, count = futures.filed[own], copies[own], seeds[path], 0
        for defect in range(len(filed)):
            own_copies[defect] = int(min(inflow[filed[defect]] + uniform_at(seed, defect + 1), 255))
            count += own_copies[defect]
        counts[path] = count


@kernel
def _copy(paths: Wholes, futures: Futures, days: Days, copies: Bytes, out: Futures) -> None:
    for path in paths:
        before, after = futures.stock_closed[path], out.stock_closed[path]
        for number in range(len(before)):
            after[number] = days[before[number]]
        defect, place, end = np.uint64(futures.starts[path]), np.uint64(out.starts[path]), out.starts[path + 1]
        while place < np.uint64(end):
            # A defect without a copy is written too, and then overwritten, which is quicker than to decide.
            row, filed, closed = futures.rows[defect], days[futures.filed[defect]], days[futures.closed[defect]]
            out.rows[place], out.filed[place], out.closed[place] = row, filed, closed
            for further in range(place + np.uint64(1), place + np.uint64(copies[defect])):
                out.rows[further], out.filed[further], out.closed[further] = row, filed, closed
            place += np.uint64(copies[defect])
            defect += np.uint64(1)


@kernel
def _fix_later(paths: Wholes, futures: Futures, chosen: Flags, fewer_by_path: WholeTable) -> None:
    """Delay the closings of the chosen rows in place and in their order, until so many fewer are done by each day."""
    never = np.iinfo(futures.closed.dtype).max
    stock = futures.stock.astype(np.int32)
    for path in paths:
        fewer = fewer_by_path[path % len(fewer_by_path)]
        own = slice(futures.starts[path], futures.starts[path + 1])
        both = (stock, futures.stock_closed[path]), (futures.rows[own], futures.closed[own])
        ranks = np.zeros(len(fewer) + 1, np.int64)
        for rows, days in both:
            for place, day in enumerate(days):
                if day < len(fewer) and chosen[rows[place]]:
                    ranks[day + 1] += 1
        for day in range(len(fewer)):
            ranks[day + 1] += ranks[day]
        day_by_rank = np.full(ranks[-1], never)
        done = 0
        for day in range(len(fewer)):
            day_by_rank[done : max(done, ranks[day + 1] - fewer[day])] = day
            done = max(done, ranks[day + 1] - fewer[day])
        for rows, days in both:
            for place, day in enumerate(days):
                if day < len(fewer) and chosen[rows[place]]:
                    days[place] = day_by_rank[ranks[day]]
                    ranks[day] += 1
