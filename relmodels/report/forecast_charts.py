"""The charts of a forecast."""

import numpy as np
import pandas as pd

from relmodels.diagnostics.trend import running_mean
from relmodels.forecasting.backlog.result import Backlog
from relmodels.models.fitting.hybrid_fits import HybridSteps
from relmodels.release.moments import Moment
from relmodels.release.readiness import Readiness
from relmodels.report.charts.marks import ACCENT, ALERT, INK, MUTED, Axis, Chart, Mark
from relmodels.series.defect_dates import DefectDates
from relmodels.series.history import FailureHistory
from relmodels.series.units import per_step, step_name, time_unit

_FAN_LEVELS = ("q05", "q25", "q50", "q75", "q95")
_MOST_POINTS = 600
_MOST_BRANCHES = 5
_FARTHEST_BACK = 40
"""The most steps that the chart of earlier forecasts goes back. Over more, their ranges would be too small to see."""


def whole_history(history: FailureHistory) -> Chart:
    x, axis = step_places(history, 0, len(history))
    kept = thinned(len(history))
    return Chart(
        [Mark("line", x[kept], history.exposure_adjusted[kept], label="seen", size=1.3)], axis, values_axis(history)
    )


def fan(history: FailureHistory, table: pd.DataFrame, readiness: Readiness | None = None) -> Chart:
    shown = min(len(history), max(52, 3 * len(table)))
    x, axis = step_places(history, len(history) - shown, shown + len(table))
    if history.start is not None:  # Each period is drawn on its last day, so that the forecast reaches a deadline.
        x = step_places(history, len(history) - shown + 1, shown + len(table))[0] - 1
    seen = x[:shown], history.exposure_adjusted[-shown:]
    ahead = {level: table[level].to_numpy() for level in _FAN_LEVELS}
    if history.kind == "counts":  # The median of a count hops between whole numbers, so the line is the mean.
        ahead["q50"] = np.minimum(table["mean"].to_numpy(), ahead["q95"])
    marks = [Mark("line", *seen, label="seen", size=1), Mark("dots", *seen), *fan_marks(x[shown:], ahead)]
    if history.partial_period:
        marks.append(Mark("crosses", [x[shown]], [history.partial_period.count], INK, "so far", 3))
    if readiness and readiness.target and (rate := readiness.target.rate):
        marks.append(target_line(x[0], x[-1], rate if history.kind == "counts" else 1 / rate))
    if readiness and readiness.deadline and history.kind == "counts":
        marks.append(deadline_line(_place_of(history, readiness.deadline), marks))
    return Chart(marks, axis, values_axis(history), 300)


def cumulative(history: FailureHistory, table: pd.DataFrame, readiness: Readiness) -> Chart:
    count = len(history)
    kept = thinned(len(history))
    so_far = Axis(f"{history.noun}s so far", "whole", low=0)
    totals = history.values.cumsum()
    if history.kind == "counts":
        x, axis = step_places(history, 0, count + len(table))
        ahead = {level: totals[-1] + np.append(0, table[f"total_{level}"].to_numpy()) for level in _FAN_LEVELS}
        marks = fan_marks(x[count - 1 :], ahead)
        return Chart([Mark("line", x[kept], totals[kept], label="seen"), *marks], axis, so_far)
    end = totals[-1] + history.tail
    numbers = count + np.arange(len(table) + 1)
    low, middle, high = (end + np.append(0, table[f"total_{q}"]) for q in ("q05", "q50", "q95"))
    marks = [
        Mark("line", *stairs([0, *totals[kept], end], [0, *(kept + 1), count]), label="seen"),
        Mark("line", middle, numbers, ACCENT, "forecast"),
        Mark("area", *outline(numbers, low, high)[::-1], ACCENT, "90%", opacity=0.18),
    ]
    if readiness.deadline:
        marks.append(deadline_line(end + readiness.deadline.after, marks))
    return Chart(marks, Axis(time_unit(history)), so_far)


def burn_down(backlog: Backlog, readiness: Readiness | None = None) -> Chart:
    history = backlog.history
    table = backlog.table
    assert history.reports is not None
    origin = step_places(history, 0, 1)[0][0] - 1
    shown = min(len(history), max(26, 2 * len(table)))
    ends = np.array([history.days_before(k) for k in range(len(history) - shown, len(history) + len(table) + 1)])
    past = np.append(ends[: shown + 1], history.days_seen)
    future = origin + np.append(history.days_seen, ends[shown + 1 :])
    ahead = {level: np.append(backlog.open_now, table[f"open_{level}"].to_numpy()) for level in _FAN_LEVELS}
    marks = [
        Mark("line", origin + past, history.reports.open_before(past), label="open"),
        *fan_marks(future, ahead),
    ]
    if isinstance(history.reports, DefectDates):  # Without ages, nothing tells which defects are closed.
        marks.append(Mark("dashed", future, [backlog.open_now, *table["old_q50"]], INK, "left of today's", 1.3))
    if readiness and readiness.target and (most := readiness.target.open) is not None:
        marks.append(target_line(origin + past[0], future[-1], most))
    if readiness and readiness.deadline:
        marks.append(deadline_line(_place_of(history, readiness.deadline), marks))
    return Chart(marks, Axis(ticks="dates"), Axis("open defects", "whole", low=0), 320)


def target(history: FailureHistory, readiness: Readiness) -> Chart:
    assert readiness.target is not None
    outlook = readiness.target
    deadline = readiness.deadline
    times = np.array(outlook.times)
    chances = np.array(outlook.chances)
    if last := deadline or outlook.confident or outlook.likely:  # What lies far beyond was not asked about.
        ship_times = [moment.after for moment in outlook.ship_dates.values() if moment]
        shown = max(np.searchsorted(times, max([2 * last.after, *ship_times]), "right"), 12)
        times = times[:shown]
        chances = chances[:shown]
    x = np.append(times, deadline.after if deadline else 0)
    axis = Axis(f"{time_unit(history)} from now")
    if history.start is not None:
        starts, axis = step_places(history, len(history), int(x.max()) + 2)
        x = np.interp(x, np.arange(len(starts)), starts - 1)
    marks = [
        Mark("line", x[:-1], chances, ACCENT, "chance"),
        Mark("dashed", [x.min(), x.max()], [outlook.confidence] * 2, ALERT, "asked"),
    ]
    if deadline:
        marks.append(Mark("line", [x[-1]] * 2, [0, 1], ALERT, "deadline", 1.3))
    return Chart(marks, axis, Axis("chance", "percent", -0.02, 1.02), 240)


def earlier_forecasts(history: FailureHistory, record: pd.DataFrame) -> Chart:
    """Chart the running total of failures, with a few of the forecasts of earlier runs branching off it."""
    origins = np.unique(record.dropna(subset="total_actual")["origin"])
    origins = origins[origins >= origins[-1] - _FARTHEST_BACK]
    origins = origins[thinned(len(origins), _MOST_BRANCHES)]
    first = max(origins[0] - 3, 0)
    # A total is drawn where its step ends, which is where the next begins.
    x, axis = step_places(history, first, len(history) - first + 1)
    x = x if history.start is not None else x - 1
    totals = np.append(0, history.exposure_adjusted[first:].cumsum())
    marks = []
    for origin in origins:
        made = record[record["origin"] == origin].dropna()
        start = origin - first
        named = origin == origins[0]
        low, middle, high = (totals[start] + np.append(0, made[f"total_{q}"]) for q in ("q05", "q50", "q95"))
        span = x[start : start + len(middle)]
        marks += [
            Mark("area", *outline(span, low, high), ACCENT, "90%" if named else "", opacity=0.14),
            Mark("line", span, middle, ACCENT, "earlier forecast" if named else "", 1.5),
            Mark("dots", span[:1], middle[:1], ACCENT, size=4),
        ]
    what = Axis(f"{history.noun}s, added up", "whole", low=0)
    what = what if history.kind == "counts" else Axis(f"{time_unit(history)}, added up", low=0)
    return Chart([*marks, Mark("line", x, totals, label="what happened")], axis, what, 300)


def past_forecasts(history: FailureHistory, rows: pd.DataFrame) -> Chart:
    """Chart a backtest's forecast totals against what happened. `rows` has one total for each origin."""
    places, axis = step_places(history, 0, len(history) + 1)
    x = places[rows["origin"].to_numpy()]
    actual, low, middle, high = (rows[f"total_{name}"].to_numpy() for name in ("actual", "q05", "q50", "q95"))
    inside = (low <= actual) & (actual <= high)
    marks = [
        Mark("bars", np.tile(x, 2), np.append(low, high), ACCENT, "90% range", 9, 0.25),
        Mark("dashes", x, middle, ACCENT, size=4.5),
        Mark("dots", x[inside], actual[inside], INK, "outcome", 3),
        Mark("crosses", x[~inside], actual[~inside], ALERT, "outside", 3.5),
    ]
    counts = history.kind == "counts"
    return Chart(marks, axis, Axis(f"{history.noun}s", "whole") if counts else Axis(time_unit(history)))


def u_plot(u: np.ndarray) -> Chart:
    marks = [
        Mark("line", *stairs([0, *np.sort(u), 1], [*np.arange(len(u) + 1) / len(u), 1]), ACCENT, "forecasts"),
        Mark("dashed", [0, 1], [0, 1], MUTED, "ideal"),
    ]
    return Chart(marks, Axis("forecast chance of a value under the outcome"), Axis("share of forecasts"))


def components(history: FailureHistory, hybrid: HybridSteps, horizon: int) -> list[Chart]:
    panels = []
    for (name, values), forecast in zip(hybrid.components.items(), hybrid.forecasts, strict=True):
        seen = values[-200:]
        ahead = forecast.values[:horizon]
        last = forecast is hybrid.forecasts[-1]
        x, axis = step_places(history, len(history) - len(seen), len(seen) + len(ahead))
        marks = [
            Mark("line", x[: len(seen)], seen, size=1),
            Mark("line", x[len(seen) - 1 :], [seen[-1], *ahead], ACCENT),
        ]
        panels.append(Chart(marks, axis if last else Axis(ticks="none"), Axis(name, "none"), 95 if last else 62))
    return panels


def repairs(history: FailureHistory, hybrid: HybridSteps) -> Chart:
    x, axis = step_places(history, 0, len(history))
    kept = thinned(len(history))
    places = hybrid.cleaned.outliers
    marks = [
        Mark("line", x[kept], history.exposure_adjusted[kept], MUTED, size=1),
        Mark("crosses", x[places], history.exposure_adjusted[places], ALERT, "as seen", 3.5),
        Mark("dots", x[places], hybrid.cleaned.values[places], ACCENT, "repaired", 3.5),
    ]
    return Chart(marks, axis, values_axis(history))


def mean_so_far(history: FailureHistory) -> Chart:
    x, axis = step_places(history, 0, len(history))
    kept = thinned(len(history))
    return Chart([Mark("line", x[kept], running_mean(history)[kept])], axis, values_axis(history), 230)


def last_steps(table: pd.DataFrame) -> pd.DataFrame:
    """Return, for each origin of a table of past forecasts, the row of the last step whose outcome is known."""
    origins = table["origin"].to_numpy()
    known = np.flatnonzero(~np.isnan(table["total_actual"].to_numpy()))
    last_row_of = dict(zip(origins[known], known, strict=True))
    return table.take(sorted(last_row_of.values()))


def fan_marks(x: np.ndarray, table: pd.DataFrame | dict[str, np.ndarray]) -> list[Mark]:
    marks = [Mark("dots" if len(x) == 1 else "line", x, table["q50"], ACCENT, "forecast")]
    for low, high, opacity, label in (("q25", "q75", 0.35, "50%"), ("q05", "q95", 0.16, "90%")):
        polygon = outline(x, np.asarray(table[low]), np.asarray(table[high]))
        marks.append(Mark("bars" if len(x) == 1 else "area", *polygon, ACCENT, label, 10, opacity))
    return marks


def outline(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the polygon of a range, which runs along its lower edge and back along its upper one."""
    return np.append(x, x[::-1]), np.append(low, high[::-1])


def target_line(start: float, end: float, level: float) -> Mark:
    return Mark("dashed", [start, end], [level, level], ALERT, "target")


def deadline_line(place: float, marks: list[Mark]) -> Mark:
    return Mark("line", [place, place], [0, max(np.max(mark.y) for mark in marks)], ALERT, "deadline", 1.3)


def _place_of(history: FailureHistory, moment: Moment) -> float:
    return float(np.datetime64(moment.date).astype(float)) if moment.date else len(history) + moment.after


def step_places(history: FailureHistory, first: int, count: int) -> tuple[np.ndarray, Axis]:
    if (dates := history.dates(first, count)) is not None:
        return dates.to_numpy().astype("M8[D]").astype(float), Axis(ticks="dates")
    return np.arange(first + 1.0, first + count + 1), Axis(f"{step_name(history)} number", "whole")


def values_axis(history: FailureHistory) -> Axis:
    if history.kind == "counts":
        return Axis(f"{history.noun}s {per_step(history)}", "whole", low=0)
    return Axis(f"{time_unit(history)} between failures", low=0)


def stairs(x: list[float], y: list[float]) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]


def thinned(count: int, most: int = _MOST_POINTS) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
