"""The charts of a release review."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from relmodels.core.defect_dates import DefectDates
from relmodels.core.filters import items, merged
from relmodels.core.history import FailureHistory
from relmodels.core.priorities import most_urgent_first
from relmodels.core.quantiles import columns_of
from relmodels.core.wording import per_step, shortened
from relmodels.forecasting.backlog.result import Backlog
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.review.answers import PastRelease
from relmodels.forecasting.review.assessment import ALL_OPEN
from relmodels.forecasting.review.gate import Gate
from relmodels.report.charts.marks import ACCENT, ALERT, GOOD, INK, SERIES, Axis, Chart, Mark
from relmodels.report.forecast_charts import deadline_line, fan_marks, outline, target_line, thinned

_DATES = Axis(ticks="dates")
_MOST_PANELS, _MOST_BRANCHES, _MOST_POINTS = 6, 5, 40
_FEWEST_DAYS = 84
"""The fewest days of the past that a chart shows."""


def course(gate: Gate, criterion: Criterion, height: int) -> Chart:
    """Chart the count that a criterion limits, so far and up to the deadline. New defects are counted span by span."""
    past, seen, future, bands = _course(gate, replace(criterion, spans=1))
    today = _number(gate.history.as_of)
    marks = [Mark("line", today + past, seen, label="so far"), *fan_marks(today + future, bands)]
    if math.isfinite(criterion.limit):
        marks.append(replace(target_line(today + past[0], today + future[-1], criterion.limit), label="limit"))
    label = "open" if criterion.measure == "open" else f"new per {criterion.per}"
    return Chart([*marks, deadline_line(today + future[-1], marks)], _DATES, Axis(label, "whole", low=0), height)


def priority_slices(gate: Gate) -> list[Criterion]:
    """Return the slices to chart: each priority in use, with any limit that the gate sets, then the gate's others."""
    assert gate.defects is not None
    log, rows_where = gate.defects.log, gate.defects.tracker.rows_where
    own = [each for each in gate.criteria if each.measure == "open" and each.where]
    recent = log.rows.table.rows(log.days_closed > gate.history.days_seen - _FEWEST_DAYS)
    values, slices = [value for value, _ in merged(items(recent, str(log.priority_column)))], []
    for value in most_urgent_first(values)[:_MOST_PANELS] if len(values) > 1 else ():
        where = (f"{log.priority_column}={value}",)
        same = [each for each in own if np.array_equal(rows_where(each.where), rows_where(where))]
        own = [each for each in own if each not in same]
        slices.append(Criterion(value, "open", min((each.limit for each in same), default=math.inf), where))
    return [*slices, *(replace(each, text=" and ".join(each.where)) for each in own[:_MOST_PANELS])]


def courses(gate: Gate, criteria: Sequence[Criterion]) -> list[Chart]:
    """Chart each criterion in a low panel, whose legend names it."""
    panels = []
    for each in criteria:
        chart = course(gate, each, height=125)
        names = {"so far": shortened(each.text, 24), "limit": "limit"}
        panels.append(replace(chart, marks=[replace(mark, label=names.get(mark.label, "")) for mark in chart.marks]))
    return panels


def found_and_fixed(backlog: Backlog) -> Chart:
    history, reports, (new, closed) = backlog.history, backlog.history.reports, backlog.flows
    assert reports is not None
    count, shown = len(history), min(len(history), max(26, 2 * len(backlog.table)))
    edges = history.first_days(count + len(backlog.table) + 1)[count - shown :]
    found, x = history.values[-shown:], _number(history.start) + edges[1:] - 1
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
    x, question = np.array([_number(day) for day in chances["as_of"]]), chances[["target", "deadline"]].fillna("")
    marks = [Mark("dots", x, chances["chance"], ACCENT, "chance", 3.5)]
    for rows in chances.groupby((question != question.shift()).any(axis=1).cumsum()).indices.values():
        marks.append(Mark("line", x[rows], chances["chance"].iloc[rows], ACCENT))
    marks.append(Mark("dashed", [x.min(), x.max()], [confidence] * 2, ALERT, "asked"))
    return Chart(marks, _DATES, Axis("chance", "percent", -0.04, 1.04), 200)


def earlier_backlogs(history: FailureHistory, record: pd.DataFrame) -> Chart:
    """Chart the open defects, with a few of the forecasts of earlier runs branching off them."""
    assert history.reports is not None
    record, start, marks = record.dropna(), _number(history.start), list[Mark]()
    origins = np.unique(record["as_of"])[-_MOST_POINTS:]

    def open_on(days: np.ndarray) -> np.ndarray:
        assert history.reports is not None
        return history.reports.open_before(days - start + 1)

    for origin in origins[thinned(len(origins), _MOST_BRANCHES)]:
        made, named = record[record["as_of"] == origin], not marks
        x = np.array([_number(day) for day in (origin, *made["day"])])
        low, middle, high = (np.append(open_on(x[:1]), made[f"open_{q}"]) for q in ("q05", "q50", "q95"))
        marks += [
            Mark("area", *outline(x, low, high), ACCENT, "90%" * named, opacity=0.14),
            Mark("line", x, middle, ACCENT, "earlier forecast" * named, 1.5),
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


def _course(gate: Gate, criterion: Criterion) -> tuple[np.ndarray, np.ndarray, np.ndarray, pd.DataFrame]:
    """Return the past days with the criterion's count on them, and the coming days with its quantiles.

    Today is day 0.
    """
    assert gate.defects is not None
    tracker, last = gate.defects.tracker, gate.defects.last_day
    stride = criterion.span_days if criterion.measure == "new" else 1
    past = -np.arange(0, min(max(_FEWEST_DAYS, 2 * last), gate.history.days_seen - 1) + 1, stride)[::-1]
    past, future = past[thinned(len(past))], np.arange(last, 0, -max(stride, 7 if last > 28 else 1))[::-1]
    seen, future = tracker.past_counts(criterion, past), future[thinned(len(future), _MOST_POINTS)]
    paths = np.full((len(tracker.new), len(future) + 1), seen[-1])
    if len(future):
        paths[:, 1:] = tracker.counts_for(criterion, tracker.futures, future)
    return past, seen, np.append(0, future), pd.DataFrame(columns_of(paths, ""))


def _number(day: date | None) -> int:
    """Convert a date to a chart's coordinate, which is the number of days since 1970."""
    return int(np.datetime64(day, "D").astype(int))
