"""The range of a chart's axis, and the round values at which it has ticks."""

import math
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from relmodels.report.charts.marks import Axis

_EPOCH = date(1970, 1, 1)
_MARGIN = 0.04
_PREFIXES = ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k"))


def limits(axis: Axis, coordinates: Iterable[ArrayLike]) -> tuple[float, float]:
    values = np.concatenate([np.ravel(each) for each in coordinates]).astype(float)
    values = np.append(values[np.isfinite(values)], [end for end in (axis.low, axis.high) if end is not None])
    low, high = float(values.min()), float(values.max())
    if axis.ticks == "whole":
        high = max(high, low + 1)
    margin = _MARGIN * (high - low)
    if axis.ticks == "numbers" and high - low < 1e-3 * abs(high):  # Their labels would all be the same.
        margin = 0.5 * abs(high)
    margin = margin if margin > 1e-200 else 1.0
    return low - margin if axis.low is None else axis.low, high + margin if axis.high is None else axis.high


def ticks(axis: Axis, low: float, high: float, most: int) -> list[tuple[float, str]]:
    if axis.ticks == "none":
        return []
    if axis.ticks == "dates":
        return _date_ticks(math.ceil(low), math.floor(high), most)
    step = _round_step((high - low) / most, least=1.0 if axis.ticks == "whole" else 0.0)
    places = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    if axis.ticks == "percent":
        return [(place, f"{place:.0%}") for place in places]
    size, mark = next(((size, mark) for least, size, mark in _PREFIXES if high >= least), (1.0, ""))
    return [(place, f"{place / size:.5g}{mark}" if place else "0") for place in places]


def _round_step(smallest: float, least: float) -> float:
    power = 10.0 ** math.floor(math.log10(smallest))
    return max(least, next(power * factor for factor in (1, 2, 5, 10) if power * factor >= smallest * (1 - 1e-9)))


def _date_ticks(first: int, last: int, most: int) -> list[tuple[float, str]]:
    start, end = (_EPOCH + timedelta(days=day) for day in (first, last))
    for step in (1, 2, 7, 14):
        if last - first <= step * most:
            # Day 4 was a Monday.
            days = [day for day in range(first, last + 1) if (day - 4) % step == 0]
            return [(day, f"{_EPOCH + timedelta(days=day):%d %b}".lstrip("0")) for day in days]
    months = range(12 * start.year + start.month - (start.day == 1), 12 * end.year + end.month)
    step = next((n for n in (1, 2, 3, 6) if len(months) <= n * most), 0)
    step = step or 12 * int(_round_step(len(months) / 12 / most, least=1.0))
    firsts = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    return [((day - _EPOCH).days, f"{day:%Y}" if step >= 12 else f"{day:%b %Y}") for day in firsts]
