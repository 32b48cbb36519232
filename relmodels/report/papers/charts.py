"""What the figures of several experiments share. Each way of predicting has one kind of line in all of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from relmodels.papers.results import PROTOCOL, PUBLISHED, WALKING, WAYS, Reproduction
from relmodels.papers.series import Series
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ACCENT, ALERT, INK, MUTED, Axis, Chart, Mark, Shape
from relmodels.series.units import step_name

POINTS: dict[str, tuple[Shape, str]] = {PROTOCOL: ("crosses", ALERT), WALKING: ("dots", ACCENT)}
FILLS = {PROTOCOL: (-0.21, ALERT, 0.3), WALKING: (0.21, ACCENT, 1.0)}
"""For bars and boxes that stand side by side: the shift from their place, their colour and its opacity."""
_MOST_DOTS = 60

Panels = Callable[[Reproduction, Series], Sequence[Chart]]


def for_each_series(result: Reproduction, name: str, caption: str, panels: Panels) -> Iterator[Figure]:
    """A figure for each series. The name of a user's series stays out of the names of files."""
    for series in result.series:
        prefix = "" if series.is_the_users else f"{series.name}-"
        yield Figure(caption, partial(panels, result, series), f"{prefix}{name}")


def rows_of(result: Reproduction, table: str, series: Series, **cells: str) -> pd.DataFrame:
    """The rows of a table that belong to the series, and have these cells."""
    rows = result.tables[table]
    for column, value in {"series": series.name, **cells}.items():
        rows = rows[rows[column] == value]
    return rows


def number_axis(series: Series) -> Axis:
    return Axis(f"{step_name(series.history)} number", "whole")


def dot_size(rows: pd.DataFrame) -> float:
    """The radius of a dot, which is less where there are many."""
    return float(np.clip(18 / np.sqrt(len(rows)), 0.9, 2.8))


def actual_marks(rows: pd.DataFrame, label: str = "actual") -> list[Mark]:
    return [Mark("dots", rows["number"], rows["actual"], INK, label, dot_size(rows), name="actual")]


def way_marks(rows: pd.DataFrame, labels: Mapping[str, str]) -> list[Mark]:
    """The lines of both protocols. The paper's is wide and pale, so that it shows where the two are the same."""
    size = 1.6 if len(rows) <= _MOST_DOTS else 1.0
    x = rows["number"]
    return [
        Mark("dashed", x, rows[PROTOCOL], ALERT, labels.get(PROTOCOL, ""), 2 * size, 0.5, WAYS[PROTOCOL]),
        Mark("line", x, rows[WALKING], ACCENT, labels.get(WALKING, ""), size, name=WAYS[WALKING]),
    ]


def forecasts(series: Series, rows: pd.DataFrame, title: str, *, is_first: bool, is_last: bool) -> Chart:
    """One panel of forecasts under both protocols. The first has the legend, and the last names the axis."""
    marks = way_marks(rows, WAYS if is_first else {})
    if PUBLISHED in rows:
        label = PUBLISHED if is_first else ""
        marks.append(Mark("crosses", rows["number"], rows[PUBLISHED], MUTED, label, 4.5, name=PUBLISHED))
    marks += actual_marks(rows, "actual" if is_first else "")
    x = number_axis(series) if is_last else Axis(ticks="whole")
    return Chart(marks, x, Axis(unit_of(series)), 120, title)


def unit_of(series: Series) -> str:
    """The name of the values, short enough for a low panel."""
    history = series.history
    return f"{history.noun}s" if history.kind == "counts" else history.unit or "interval"


def forecasts_by_model(result: Reproduction, series: Series) -> list[Chart]:
    models = list(rows_of(result, "predictions", series)["model"].unique())
    return [
        forecasts(
            series,
            rows_of(result, "predictions", series, model=model),
            model,
            is_first=model == models[0],
            is_last=model == models[-1],
        )
        for model in models
    ]


def relative_errors(
    series: Series, rows: pd.DataFrame, errors: dict[str, dict[str, pd.Series]], y: Axis
) -> list[Chart]:
    """A panel for each protocol, with the errors of the paper's model as dots and those of its rival as crosses.

    Both have one logarithmic scale, and an error below its lower end is drawn there.
    """
    largest = max(each.max() for models in errors.values() for each in models.values())
    y = replace(y, high=max(2 * largest, 100 * (y.low or 1)), is_log=True)
    tested = series.numbers[series.split :]
    x = replace(number_axis(series), low=tested[0] - 0.6, high=tested[-1] + 0.6)
    size = dot_size(rows)
    panels: list[Chart] = []
    for way, models in errors.items():
        (name, own), (rival, theirs) = models.items()
        marks = [
            Mark("crosses", rows["number"], theirs, MUTED, "" if panels else rival, 1.5 * size, name=rival),
            Mark("dots", rows["number"], own, INK, "" if panels else name, size, name=name),
        ]
        panels.append(Chart(marks, x if panels else replace(x, label=""), y, 140, WAYS[way]))
    return panels


def block(x: float, half: float, low: float, high: float, colour: str, label: str, name: str, opacity: float) -> Mark:
    """A rectangle about `x`, as a bar or as the box of a box plot."""
    return Mark(
        "area", [x - half, x + half, x + half, x - half], [low, low, high, high], colour, label, 0, opacity, name
    )
