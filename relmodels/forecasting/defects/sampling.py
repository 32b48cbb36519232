"""The compiled loop that decides, on each path, which defects are filed and which are closed.

A step's closings go to the open defects in proportion to their hazards. Defects are kept oldest first, so a band of
age is a range of them, and a Fenwick tree of their weights finds one within it. The weights are whole numbers, so
that sums stay exact as defects leave.
"""

from typing import NamedTuple

import numpy as np

from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.defects.kernels import compiled, scrambled, uniform

DAY_ENTRIES = 1024
_UNIT_WEIGHT = 1024
_VARIETY = 150
"""A path's new defects are copies of about so many past ones, which gives a share by any column its doubt."""


class Totals(NamedTuple):
    """Paths by steps: how many are filed, and how many are closed of today's and of the later ones."""

    new: np.ndarray
    stock_closings: np.ndarray
    later_closings: np.ndarray
    old_pace: np.ndarray


class Mix(NamedTuple):
    """The arrays of `Kinds`, `Arrivals` and `Speeds`."""

    kinds: np.ndarray
    groups: np.ndarray
    shares: np.ndarray
    factors: np.ndarray
    patterns: np.ndarray
    starts: np.ndarray
    speed_logs: np.ndarray
    speed_doubt: np.ndarray


class Ageing(NamedTuple):
    hazards: np.ndarray
    young_bands: int
    ages: np.ndarray
    """The first age of each band, in steps."""
    stock_ends: np.ndarray
    """Steps by bands: how many of today's open defects are in that band or an older one."""
    days: np.ndarray
    """Steps by DAY_ENTRIES: the days of each step in order, each as often as its work deserves."""


@compiled
def sample_paths(paths: np.ndarray, out: Futures, seeds: np.ndarray, totals: Totals, mix: Mix, ageing: Ageing) -> None:
    """Fill in these paths of `out`, each from its own seed."""
    stock_kinds, steps, bands = mix.kinds[out.stock], totals.new.shape[1], len(ageing.ages)
    weights, ends = np.empty((2, len(mix.shares)), np.int64), np.zeros(bands + 1, np.int64)
    for path in paths:
        state, own = seeds[path : path + 1].copy(), slice(out.starts[path], out.starts[path + 1])
        rows, filed, closed, stock_closed = out.rows[own], out.filed[own], out.closed[own], out.stock_closed[path]
        _draw_speeds(state, mix, weights)
        stock, later = np.empty(len(stock_kinds), np.int64), np.zeros(len(rows), np.int64)
        stock_old, later_old = ageing.stock_ends[0, ageing.young_bands], 0
        for place in range(len(stock)):
            stock[place] = weights[int(place < stock_old), stock_kinds[place]]
        stock_tree, later_tree = _tree_of(stock), np.zeros(len(rows) + 1, np.int64)
        arrived = np.append(0, np.cumsum(totals.new[path]))
        for step in range(steps):
            days, pace, first, end = ageing.days[step], totals.old_pace[path, step], arrived[step], arrived[step + 1]
            if first < end:
                factors = mix.factors[path % len(mix.factors), step]
                _draw_new(state, seeds[path], mix, factors, days, rows[first:end], filed[first:end])
            for place in range(first, end):
                _append(later_tree, later, place, weights[0, mix.kinds[rows[place]]])

            ends[:bands] = ageing.stock_ends[step]
            for place in range(stock_old, ends[ageing.young_bands]):
                if stock[place]:
                    _set(stock_tree, stock, place, weights[1, stock_kinds[place]], len(stock))
            stock_old, count = ends[ageing.young_bands], totals.stock_closings[path, step]
            for place in _draw_closed(state, stock_tree, stock, ends, ageing, pace, count):
                stock_closed[place] = days[int(uniform(state) * DAY_ENTRIES)]

            for band in range(bands):
                ends[band] = arrived[max(step + 1 - ageing.ages[band], 0)]
            for place in range(later_old, ends[ageing.young_bands]):
                if later[place]:
                    _set(later_tree, later, place, weights[1, mix.kinds[rows[place]]], end)
            later_old, count = ends[ageing.young_bands], totals.later_closings[path, step]
            for place in _draw_closed(state, later_tree, later, ends, ageing, pace, count):
                closed[place] = max(filed[place], days[int(uniform(state) * DAY_ENTRIES)])


@compiled
def _draw_speeds(state: np.ndarray, mix: Mix, weights: np.ndarray) -> None:
    """Each kind's weight for closing on one path, while young and while old."""
    factors = np.empty_like(mix.speed_logs)
    for group, doubt in enumerate(mix.speed_doubt):
        normal = np.sqrt(-2 * np.log(1 - uniform(state))) * np.cos(2 * np.pi * uniform(state))
        for side in range(2):
            factors[side, group] = np.exp(mix.speed_logs[side, group] + doubt * normal - doubt**2 / 2)
    for side in range(2):
        for kind in range(len(mix.groups)):
            weight = float(_UNIT_WEIGHT)
            for column in range(mix.groups.shape[1]):
                weight *= factors[side, mix.groups[kind, column]]
            weights[side, kind] = 1 + int(min(weight, 1e7))


@compiled
def _draw_new(
    state: np.ndarray,
    seed: np.uint64,
    mix: Mix,
    factors: np.ndarray,
    days: np.ndarray,
    rows: np.ndarray,
    filed: np.ndarray,
) -> None:
    """The row that each of a step's new defects copies, and its day."""
    ladder, total = np.empty(len(mix.shares)), 0.0
    for kind in range(len(ladder)):
        share = mix.shares[kind]
        for column in range(mix.groups.shape[1]):
            share *= factors[mix.groups[kind, column]]
        total += share
        ladder[kind] = total
    counts = np.zeros(days[-1] - days[0] + 1, np.int64)
    for place in range(len(rows)):
        kind = np.searchsorted(ladder, (1 - uniform(state)) * total)
        slot = int(uniform(state) * (3 + _VARIETY * mix.shares[kind]))
        pattern = scrambled(seed + np.uint64(kind * 2**20 + slot)) * (mix.starts[kind + 1] - mix.starts[kind])
        rows[place] = mix.patterns[mix.starts[kind] + int(pattern)]
        counts[days[int(uniform(state) * DAY_ENTRIES)] - days[0]] += 1
    filed[:] = np.repeat(days[0] + np.arange(len(counts)), counts)


@compiled
def _draw_closed(
    state: np.ndarray, tree: np.ndarray, weights: np.ndarray, ends: np.ndarray, ageing: Ageing, pace: float, count: int
) -> np.ndarray:
    """Take `count` defects out of the tree. Band b holds those from `ends[b + 1]` up to `ends[b]`."""
    bands, chosen = len(ageing.hazards), np.empty(count, np.int64)
    if not count:
        return chosen
    sums, hazards = np.empty(bands, np.int64), ageing.hazards.copy()
    hazards[ageing.young_bands :] *= pace
    for band in range(bands):
        sums[band] = _sum_before(tree, ends[band]) - _sum_before(tree, ends[band + 1])
    for turn in range(count):
        total, whole = 0.0, 0
        for band in range(bands):
            total += hazards[band] * sums[band]
            whole += sums[band]
        left, picked, before = uniform(state) * total, 0, 0
        for band in range(bands):
            whole -= sums[band]
            if sums[band]:
                picked, before = band, whole
                left -= hazards[band] * sums[band]
                if left < 0:
                    break
        chosen[turn] = place = _find(tree, before + int(uniform(state) * sums[picked]), ends[0])
        sums[picked] -= weights[place]
        _set(tree, weights, place, 0, ends[0])
    return chosen


@compiled
def _tree_of(weights: np.ndarray) -> np.ndarray:
    running, tree = np.zeros(len(weights) + 1, np.int64), np.zeros(len(weights) + 1, np.int64)
    for node in range(1, len(tree)):
        running[node] = running[node - 1] + weights[node - 1]
        tree[node] = running[node] - running[node & (node - 1)]
    return tree


@compiled
def _append(tree: np.ndarray, weights: np.ndarray, place: int, weight: int) -> None:
    weights[place], node, child = weight, place + 1, place
    while child > node & (node - 1):
        weight += tree[child]
        child &= child - 1
    tree[node] = weight


@compiled
def _set(tree: np.ndarray, weights: np.ndarray, place: int, weight: int, size: int) -> None:
    change, node = weight - weights[place], place + 1
    weights[place] = weight
    while node <= size:
        tree[node] += change
        node += node & -node


@compiled
def _sum_before(tree: np.ndarray, end: int) -> int:
    total = 0
    while end:
        total += tree[end]
        end &= end - 1
    return total


@compiled
def _find(tree: np.ndarray, amount: int, size: int) -> int:
    """The first place at which the running sum of the weights is above `amount`."""
    place, stride = 0, 1
    while 2 * stride <= size:
        stride *= 2
    while stride:
        if place + stride <= size:
            below = tree[place + stride]
            passed = below <= amount
            place, amount = place + stride * passed, amount - below * passed
        stride >>= 1
    return place
