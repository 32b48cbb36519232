"""The compiled loop that decides, on each path, which defects are filed and which are closed.

A step's closings go to the open defects in proportion to their hazards. Defects are kept oldest first, so a band of
age is a range of them, and a tree of their weights finds one within it. The weights are whole numbers, so
that sums stay exact as defects leave.
"""

from typing import NamedTuple

import numpy as np

from relmodels.core.kernel_types import Reals, RealTable, Seeds, ShortRealCube, ShortWholes, Wholes, WholeTable
from relmodels.core.kernels import kernel, part
from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.defects.kernels import scrambled, skip, uniform, uniform_at
from relmodels.forecasting.defects.sum_trees import empty_tree, find, set_weight, sum_before, sum_up

DAY_ENTRIES = 1024
_UNIT_WEIGHT = 1024
_DRAWS_AN_EVENT = 3
"""How many random numbers it takes to file a defect, and as many to close one."""
_VARIETY = 150
"""Roughly how many past defects a path's new ones are copied from.

The limit makes the share of any column's values vary between paths.
"""


class Totals(NamedTuple):
    """How many defects are filed, and how many of today's and of later ones are closed, as paths by steps."""

    new: WholeTable
    stock_closings: WholeTable
    later_closings: WholeTable
    old_pace: RealTable


class Mix(NamedTuple):
    """The arrays of `Kinds`, `Arrivals` and `Speeds`."""

    kinds: Wholes
    groups: WholeTable
    shares: Reals
    factors: ShortRealCube
    patterns: ShortWholes
    starts: Wholes
    speed_logs: RealTable
    speed_sds: Reals


class Ageing(NamedTuple):
    """The closing hazards by age band, and how defects move through the bands from step to step."""

    hazards: Reals
    young_bands: int
    stages: Wholes
    """The first band of each stage of life."""
    ages: Wholes
    """The first age of each band, in steps."""
    stock_ends: WholeTable
    """How many of today's open defects are in each band or an older one, as steps by bands."""
    days: WholeTable
    """A table for drawing a day within each step, as steps by DAY_ENTRIES.

    Days appear in order, each in proportion to the work done on it.
    """


class Queue(NamedTuple):
    """The defects of one path, oldest first: either those open today, or those filed later."""

    kinds: np.ndarray
    tree: np.ndarray
    """Each defect's weight in the draw of closings. It is zero once the defect is closed."""
    aged: np.ndarray
    """How many of the defects have been given the weight of each stage of life."""


class _Scratch(NamedTuple):
    """Arrays that each step writes anew. To allocate them there would take longer than a small tracker's step."""

    by_kind: np.ndarray
    by_day: np.ndarray
    heights: np.ndarray
    sums: np.ndarray
    hazards: np.ndarray
    chosen: np.ndarray


@kernel
def sample_paths(
    paths: Wholes, out: Futures, seeds: Seeds, totals: Totals, mix: Mix, ageing: Ageing, first_step: int
) -> None:
    """Fill in these paths of `out`, each from its own seed. The steps before `first_step` are in it already."""
    never = np.iinfo(out.closed.dtype).max
    stock_kinds = _taken(mix.kinds, out.stock)
    stock_aged = _taken(ageing.stock_ends[first_step], ageing.stages)
    steps = totals.new.shape[1]
    bands = len(ageing.ages)
    arrived = np.zeros(steps + 1, np.int64)
    later_ends = np.zeros(bands, np.int64)
    for path in paths:
        state, own = seeds[path : path + 1].copy(), slice(out.starts[path], out.starts[path + 1])
        rows, filed, closed, stock_closed = out.rows[own], out.filed[own], out.closed[own], out.stock_closed[path]
        speeds = _draw_speeds(state, mix)
        for step in range(steps):
            arrived[step + 1] = arrived[step] + totals.new[path, step]
        for step in range(first_step):
            events = totals.new[path, step] + totals.stock_closings[path, step] + totals.later_closings[path, step]
            skip(state, _DRAWS_AN_EVENT * events)
        scratch = _scratch(len(mix.shares), ageing.days[-1, -1] + 1, bands, max(len(rows), len(stock_closed)))

        stock = _queue(stock_kinds, stock_closed, never, stock_aged, speeds)
        later_kinds = np.zeros(len(rows), np.int64)
        for place in range(arrived[first_step]):
            later_kinds[place] = mix.kinds[rows[place]]
        for band in range(bands):
            later_ends[band] = arrived[max(first_step - ageing.ages[band], 0)]
        later = _queue(later_kinds, closed, never, _taken(later_ends, ageing.stages), speeds)
        for step in range(first_step, steps):
            days, pace, first, end = ageing.days[step], totals.old_pace[path, step], arrived[step], arrived[step + 1]
            if first < end:
                factors = mix.factors[path % len(mix.factors), step - first_step]
                kinds = later_kinds[first:end]
                _draw_kinds(state, mix, factors, kinds, scratch)
                _draw_new(state, seeds[path], mix, kinds, days, rows[first:end], filed[first:end], scratch.by_day)
            for place in range(first, end):
                set_weight(later.tree, place, speeds[0, later_kinds[place]])

            count = totals.stock_closings[path, step]
            _draw_closed(state, stock, ageing.stock_ends[step], ageing, speeds, pace, count, scratch)
            for turn in range(count):
                stock_closed[scratch.chosen[turn]] = days[int(uniform(state) * DAY_ENTRIES)]
            for band in range(bands):
                later_ends[band] = arrived[max(step + 1 - ageing.ages[band], 0)]
            count = totals.later_closings[path, step]
            _draw_closed(state, later, later_ends, ageing, speeds, pace, count, scratch)
            for turn in range(count):
                place = scratch.chosen[turn]
                closed[place] = max(filed[place], days[int(uniform(state) * DAY_ENTRIES)])


@part
def _taken(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    taken = np.zeros(len(places), np.int64)
    for number in range(len(places)):
        taken[number] = values[places[number]]
    return taken


@part
def _scratch(kinds: int, days: int, bands: int, defects: int) -> _Scratch:
    return _Scratch(
        np.empty(kinds),
        np.zeros(days, np.int64),
        np.empty(defects),
        np.empty(bands, np.int64),
        np.empty(bands),
        np.empty(defects, np.int64),
    )


@part
def _draw_speeds(state: np.ndarray, mix: Mix) -> np.ndarray:
    """Draw one path's closing weights, as stages of life by kinds."""
    factors, speeds = np.empty(mix.speed_logs.shape), np.empty((len(mix.speed_logs), len(mix.groups)), np.int64)
    for group, sd in enumerate(mix.speed_sds):
        normal = np.sqrt(-2 * np.log(1 - uniform(state))) * np.cos(2 * np.pi * uniform(state))
        for stage in range(len(factors)):
            factors[stage, group] = np.exp(mix.speed_logs[stage, group] + sd * normal)
    for stage in range(len(factors)):
        for kind in range(len(mix.groups)):
            weight = float(_UNIT_WEIGHT)
            for column in range(mix.groups.shape[1]):
                weight *= factors[stage, mix.groups[kind, column]]
            speeds[stage, kind] = 1 + int(min(weight, 1e7))
    return speeds


@part
def _queue(kinds: np.ndarray, closed: np.ndarray, never: int, aged: np.ndarray, speeds: np.ndarray) -> Queue:
    """Build a queue of defects. The first `aged[0]` have been filed, and the first `aged[s]` have reached stage s."""
    tree = empty_tree(len(kinds))
    for stage in range(len(aged)):
        for place in range(aged[stage + 1] if stage + 1 < len(aged) else 0, aged[stage]):
            tree[0, place] = speeds[stage, kinds[place]] * (closed[place] == never)
    sum_up(tree)
    return Queue(kinds, tree, aged.copy())


@part
def _draw_kinds(state: np.ndarray, mix: Mix, factors: np.ndarray, kinds: np.ndarray, scratch: _Scratch) -> None:
    """Fill `kinds`, which has zeros, with those of a step's new defects, from the first random number of each."""
    running, heights, total = scratch.by_kind, scratch.heights, 0.0
    for kind in range(len(running)):
        share = mix.shares[kind]
        for column in range(mix.groups.shape[1]):
            share *= factors[np.uint64(mix.groups[kind, column])]
        total += share
        running[kind] = total
    for place in range(len(kinds)):
        heights[place] = (1 - uniform_at(state[0], _DRAWS_AN_EVENT * place + 1)) * total
    # All the bisections go in step, so that none waits for its last comparison.
    size = len(running)
    while size > 1:
        half = size >> 1
        for place in range(len(kinds)):
            kinds[place] += half * (running[np.uint64(kinds[place] + half - 1)] < heights[place])
        size -= half


@part
def _draw_new(
    state: np.ndarray,
    seed: np.uint64,
    mix: Mix,
    kinds: np.ndarray,
    days: np.ndarray,
    rows: np.ndarray,
    filed: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Draw a step's new defects of these kinds: fill `rows` with the row that each copies, and `filed` with its day."""
    before = state[0]
    skip(state, _DRAWS_AN_EVENT * len(rows))
    for place in range(len(rows)):
        kind = kinds[place]
        slot = int(uniform_at(before, _DRAWS_AN_EVENT * place + 2) * (3 + _VARIETY * mix.shares[kind]))
        pattern = scrambled(seed + np.uint64(kind * 2**20 + slot)) * (mix.starts[kind + 1] - mix.starts[kind])
        rows[place] = mix.patterns[mix.starts[kind] + int(pattern)]
    for place in range(len(rows)):
        counts[days[int(uniform_at(before, _DRAWS_AN_EVENT * place + 3) * DAY_ENTRIES)] - days[0]] += 1
    place = 0
    for day in range(days[-1] - days[0] + 1):
        for _ in range(counts[day]):
            filed[place] = days[0] + day
            place += 1
        counts[day] = 0


@part
def _draw_closed(
    state: np.ndarray,
    queue: Queue,
    ends: np.ndarray,
    ageing: Ageing,
    speeds: np.ndarray,
    pace: float,
    count: int,
    scratch: _Scratch,
) -> None:
    """Move `count` defects from the queue to `scratch.chosen`. Its first `ends[b]` are in band b or an older one."""
    kinds, tree, aged = queue
    sums, hazards, bands = scratch.sums, scratch.hazards, len(ends)
    for stage in range(1, len(aged)):
        for place in range(aged[stage], ends[ageing.stages[stage]]):
            set_weight(tree, place, speeds[stage, kinds[place]] * (tree[0, place] > 0))
        aged[stage] = ends[ageing.stages[stage]]
    whole = 0
    for band in range(bands - 1, -1, -1):
        hazards[band] = ageing.hazards[band] * (pace if band >= ageing.young_bands else 1.0)
        sums[band] = sum_before(tree, ends[band]) - whole
        whole += sums[band]
    for turn in range(count):
        total = 0.0
        for band in range(bands):
            total += hazards[band] * sums[band]
        left, picked, older = uniform(state) * total, 0, whole
        for band in range(bands):
            is_reached = left >= 0
            picked = max(picked, band * (is_reached & (sums[band] > 0)))
            older -= sums[band] * is_reached
            left -= hazards[band] * sums[band]
        place = find(tree, older + int(uniform(state) * sums[picked]))
        scratch.chosen[turn] = place
        sums[picked] -= tree[0, place]
        whole -= tree[0, place]
        set_weight(tree, place, 0)
