"""The charts of a release review."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from relmodels.core.quantiles import columns_of
from relmodels.core.wording import shortened
from relmodels.forecasting.backlog.result import Backlog
from relmodels.release.answers import PastRelease
from relmodels.release.criteria.base import DefectCount
from relmodels.release.criteria.open_defects import ALL_OPEN, OpenLimit
from relmodels.release.gate import Gate
from relmodels.report.charts.marks import ACCENT, ALERT, GOOD, INK, MUTED, SERIES, Axis, Chart, Mark
from relmodels.report.forecast_charts import deadline_line, fan_marks, outline, target_line, thinned
from relmodels.series.defect_dates import DefectDates
from relmodels.series.history import FailureHistory
from relmodels.series.units import per_step

_DATES = Axis(ticks="dates")
_MOST_PANELS = 6
_MOST_BRANCHES = 5
_MOST_POINTS = 40
_FEWEST_DAYS = 84
"""The fewest days of the past that a chart shows."""


def course(gate: Gate, criterion: DefectCount, height: int) -> Chart:
    """Chart the count that a criterion limits, so far and up to the deadline. New defects are counted span by span."""
    past, seen, future, bands = _course(gate, criterion.for_a_chart())
    today = _number(gate.history.as_of)
    marks = [Mark("line", today + past, seen, label="so far"), *fan_marks(today + future, bands)]
    if math.isfinite(criterion.limit):
        marks.append(replace(target_line(today + past[0], today + future[-1], criterion.limit), label="limit"))
    y_axis = Axis(criterion.chart_label, "whole", low=0)
    return Chart([*marks, deadline_line(today + future[-1], marks)], _DATES, y_axis, height)


def about_course(name: str) -> str:
    return f"{name}: the course so far and to come. Half of all outcomes lie in the darker band, 90% in the lighter."


def beside_the_plan(plan: Chart, changed: Chart) -> Chart:
    """Draw a `course` under a what-if over that of the plan, of which the median and the wider band stay, in grey."""
    names = {"forecast": "as things are", "90%": ""}
    kept = [replace(each, colour=MUTED, label=names[each.label]) for each in plan.marks if each.label in names]
    kept = [replace(each, shape="dashed", colour=INK) if each.shape == "line" else each for each in kept]
    own = [replace(each, label="what if") if each.label == "forecast" else each for each in changed.marks]
    return replace(changed, marks=[*kept, *own])


def priority_slices(gate: Gate) -> list[OpenLimit]:
    """The slices of the backlog that get a panel each."""
    return gate.priority_slices(_FEWEST_DAYS, _MOST_PANELS)


def courses(gate: Gate, criteria: Sequence[DefectCount]) -> list[Chart]:
    """Chart each criterion in a low panel, whose legend names it."""
    panels = []
    for each in criteria:
        chart = course(gate, each, height=125)
        names = {"so far": shortened(each.text, 24), "limit": "limit"}
        panels.append(replace(chart, marks=[replace(mark, label=names.get(mark.label, "")) for mark in chart.marks]))
    return panels


def found_and_fixed(backlog: Backlog) -> Chart:
    history = backlog.history
    reports = backlog.history.reports
    new, closed = backlog.flows
    assert reports is not None
    count = len(history)
    shown = min(len(history), max(26, 2 * len(backlog.table)))
    edges = history.first_days(count + len(backlog.table) + 1)[count - shown :]
    found = history.values[-shown:]
    x = _number(history.start) + edges[1:] - 1
    if isinstance(reports, DefectDates):
        fixed = np.diff(np.searchsorted(np.sort(reports.closed[~reports.rejected]), edges[: shown + 1]))
    else:
        fixed = np.maximum(found - np.diff(reports.open_before(edges[: shown + 1])), 0)
    whole = int(history.partial_period is not None)  # The flows of a period under way are only those of its last days.
    marks = []
    for label, colour, seen, coming in (("found", ALERT, found, new), ("fixed", GOOD, fixed, closed)):
        marks += [
            Mark("line", x[:shown], seen, colour, label, 1.6),
            Mark("dashed", x[shown + whole :], coming.mean(axis=0)[whole:], colour, f"to be {label}"),
        ]
    x_axis = replace(_DATES, low=_number(history.start) + edges[0] - 1, high=x[-1])
    return Chart(marks, x_axis, Axis(per_step(history), "whole", low=0), 200)


def chance_over_runs(chances: pd.DataFrame, confidence: float) -> Chart:
    x = np.array([_number(day) for day in chances["as_of"]])
    question = chances[["target", "deadline"]].fillna("")
    marks = [Mark("dots", x, chances["chance"], ACCENT, "chance", 3.5)]
    for rows in chances.groupby((question != question.shift()).any(axis=1).cumsum()).indices.values():
        marks.append(Mark("line", x[rows], chances["chance"].iloc[rows], ACCENT))
    marks.append(Mark("dashed", [x.min(), x.max()], [confidence] * 2, ALERT, "asked"))
    return Chart(marks, _DATES, Axis("chance", "percent", -0.04, 1.04), 200)


def earlier_backlogs(history: FailureHistory, record: pd.DataFrame) -> Chart:
    """Chart the open defects, with a few of the forecasts of earlier runs branching off them."""
    assert history.reports is not None
    record = record.dropna()
    start = _number(history.start)
    marks = list[Mark]()
    origins = np.unique(record["as_of"])[-_MOST_POINTS:]

    def open_on(days: np.ndarray) -> np.ndarray:
        assert history.reports is not None
        return history.reports.open_before(days - start + 1)

    for origin in origins[thinned(len(origins), _MOST_BRANCHES)]:
        made = record[record["as_of"] == origin]
        named = not marks
        x = np.array([_number(day) for day in (origin, *made["day"])])
        low, middle, high = (np.append(open_on(x[:1]), made[f"open_{q}"]) for q in ("q05", "q50", "q95"))
        marks += [
            Mark("area", *outline(x, low, high), ACCENT, "90%" if named else "", opacity=0.14),
            Mark("line", x, middle, ACCENT, "earlier forecast" if named else "", 1.5),
            Mark("dots", x[:1], middle[:1], ACCENT, size=4),
        ]
    days = np.arange(max(start, _number(origins[0]) - 21), _number(history.as_of) + 1)
    days = days[thinned(len(days))]
    return Chart(
        [*marks, Mark("line", days, open_on(days), label="what happened")], _DATES, Axis("open defects", "whole")
    )


def beside_releases(gate: Gate, releases: Sequence[PastRelease]) -> Chart:
    past, seen, future, bands = _course(gate, ALL_OPEN)
    marks = [
        Mark("line", -np.arange(len(each.open_before)), each.open_before, colour, shortened(each.name, 16), 1.5)
        for each, colour in zip(releases, SERIES, strict=False)
    ]
    near = (past - future[-1]) / 7 >= 1 - max(len(each.open_before) for each in releases)
    marks.append(Mark("line", (past[near] - future[-1]) / 7, seen[near], INK, "this one", 2.5))
    marks += fan_marks((future - future[-1]) / 7, bands)
    return Chart(marks, Axis("weeks to shipping", "whole"), Axis("open defects", "whole", low=0), 300)


def _course(gate: Gate, criterion: DefectCount) -> tuple[np.ndarray, np.ndarray, np.ndarray, pd.DataFrame]:
    """Return the past days with the criterion's count on them, and the coming days with its quantiles.

    Today is day 0.
    """
    counts = gate.course(criterion)
    assert counts is not None
    last = counts.last_day
    stride = criterion.chart_stride
    past = -np.arange(0, min(max(_FEWEST_DAYS, 2 * last), gate.history.days_seen - 1) + 1, stride)[::-1]
    past = past[thinned(len(past))]
    seen = counts.so_far(past)
    future = np.arange(last, 0, -max(stride, 7 if last > 28 else 1))[::-1]
    future = future[thinned(len(future), _MOST_POINTS)]
    paths = np.full((len(gate.totals.simulation.paths), len(future) + 1), seen[-1])
    if len(future):
        paths[:, 1:] = counts.to_come(future)
    return past, seen, np.append(0, future), pd.DataFrame(columns_of(paths, ""))


def _number(day: date | None) -> int:
    """Convert a date to a chart's coordinate, which is the number of days since 1970."""
    return int(np.datetime64(day, "D").astype(int))
