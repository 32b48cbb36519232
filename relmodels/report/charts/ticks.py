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
    if axis.names:
        return -0.6, len(axis.names) - 0.4
    values = np.concatenate([np.ravel(each) for each in coordinates]).astype(float)
    values = np.append(values[np.isfinite(values)], [end for end in (axis.low, axis.high) if end is not None])
    if axis.is_log:
        return _log_limits(axis, values[values > 0])
    low, high = float(values.min()), float(values.max())
    if axis.ticks == "whole":
        high = max(high, low + 1)
    margin = _MARGIN * (high - low)
    if axis.ticks == "numbers" and high - low < 1e-3 * abs(high):  # Their labels would all be the same.
        margin = 0.5 * abs(high)
    margin = margin if margin > 1e-200 else 1.0
    return low - margin if axis.low is None else axis.low, high + margin if axis.high is None else axis.high


def _log_limits(axis: Axis, values: np.ndarray) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    margin = (high / low) ** _MARGIN if high > 4 * low else 2.0
    return low / margin if axis.low is None else axis.low, high * margin if axis.high is None else axis.high


def ticks(axis: Axis, low: float, high: float, most: int) -> list[tuple[float, str]]:
    if axis.ticks == "none":
        return []
    if axis.names:
        return list(enumerate(axis.names))
    if axis.is_log:
        return _log_ticks(low, high, most)
    if axis.ticks == "dates":
        return _date_ticks(math.ceil(low), math.floor(high), most)
    step = _round_step((high - low) / most, least=1.0 if axis.ticks == "whole" else 0.0)
    places = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    if len(places) < 2 and step > 1.0 * (axis.ticks == "whole"):  # One tick gives no scale.
        return ticks(axis, low, high, most + 1)
    if axis.ticks == "percent":
        return [(place, f"{place:.0%}") for place in places]
    size, mark = next(((size, mark) for least, size, mark in _PREFIXES if max(high, -low) >= least), (1.0, ""))
    if axis.ticks == "whole" and mark == "k" and step < 100:  # Failure 19,992 is not called 19.992k.
        return [(place, f"{place:,.0f}") for place in places]
    return [(place, f"{place / size:.5g}{mark}" if place else "0") for place in places]


def _log_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        places = [factor * 10.0**power for power in powers for factor in factors]
        places = [place for place in places if low <= place <= high]
        if len(places) <= most:
            break
    return [(place, _short(place)) for place in places[:: math.ceil(len(places) / most) or 1]]


def _short(place: float) -> str:
    size, mark = next(((size, mark) for least, size, mark in _PREFIXES if place >= least), (1.0, ""))
    return f"{place / size:.5g}{mark}"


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
