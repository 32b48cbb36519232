"""The charts of fitted growth models. A chart with bands gives one to its first model alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from relmodels.diagnostics.trend import LAPLACE_LIMIT, running_laplace
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ACCENT, INK, LINES, MUTED, Axis, Chart, Mark
from relmodels.report.forecast_charts import outline, stairs, step_places, thinned, values_axis
from relmodels.series.history import FailureHistory
from relmodels.series.units import per_step, time_unit
from relmodels.workbench.clock import ends_of, length_of
from relmodels.workbench.fitting import Fits, ModelFit

_MOST_LEADING = 3
_CURVE_POINTS = 80
_POINTS_IN_A_PANEL = 61
_RATE_STEPS = 14
_SEEN = "#6b7682"

Curve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""A model's mean value or intensity, as a function of the times, the point and the level."""


def leading(fits: Fits) -> list[ModelFit]:
    """The few models with the lowest AIC. One that only repeats another's curve is left out."""
    distinct: dict[float, ModelFit] = {}
    for each in fits.values():
        distinct.setdefault(round(each.log_likelihood, 6), each)
    return list(distinct.values())[:_MOST_LEADING]


def cumulative(fits: Sequence[ModelFit], most_points: int = 600) -> Chart:
    history = fits[0].history
    kept = thinned(len(history), most_points)
    totals = kept + 1 if history.kind == "intervals" else history.values.cumsum()[kept]
    x, axis = _placed(history, ends_of(history)[kept])
    seen = Mark("dots", x, totals, INK, "seen", _dot_size(len(kept)))
    lines = _lines(fits, _times(fits), lambda fit: fit.clock.mean_value)
    highest = min(max(np.nanmax(each.y, initial=0) for each in [seen, *lines]), 1.6 * totals[-1])
    return Chart([seen, *lines], axis, Axis(f"{history.noun}s so far", "whole", 0, 1.03 * highest), 300)


def each_curve(fits: Fits) -> list[Chart]:
    """A small chart of the cumulative failures for each model, all on one scale."""
    charts = [cumulative([each], _POINTS_IN_A_PANEL) for each in fits.values()]
    y = replace(charts[0].y, label="", high=max(each.y.high or 0 for each in charts))
    panels = []
    for name, chart in zip(fits, charts, strict=True):
        marks = [replace(mark, label="", name=mark.label, size=mark.size * 0.7) for mark in chart.marks]
        panels.append(Chart(marks, replace(chart.x, label=""), y, 170, name))
    return panels


def intensity(fits: Sequence[ModelFit]) -> Chart:
    history = fits[0].history
    ends = ends_of(history)
    if history.kind == "counts":
        kept = thinned(len(history))
        times = (ends - history.lengths / 2)[kept]
        x, axis = _placed(history, times)
        seen = Mark("dots", x, history.exposure_adjusted[kept], _SEEN, "seen", _dot_size(len(kept)))
    else:
        last = thinned(len(history) + 1, min(_RATE_STEPS, len(history) // 3) + 1)
        edges, places = np.unique(np.append(0, ends)[last], return_index=True)
        rates = np.diff(last[places]) / np.diff(edges)
        times = _times(fits)[1:]
        x, axis = _placed(history, np.repeat(edges, 2)[1:-1])
        seen = Mark("line", x, np.repeat(rates, 2), _SEEN, "seen", 1.2)
    lines = _lines(fits, times, lambda fit: fit.clock.intensity)
    label = f"{history.noun}s {per_step(history)}"
    # Some curves rise without bound at the start, and some fall to nothing, so the data sets the range.
    highest = float(np.max(seen.y, initial=len(history) / length_of(history)))
    if history.kind == "counts":
        y = Axis(label, "whole", -0.02 * highest, 1.1 * highest)
    else:
        y = Axis(label, low=float(np.min(seen.y, initial=highest)) / 5, high=2.5 * highest, is_log=True)
    return Chart([seen, *lines], axis, y, 300)


def times_between_failures(fits: Sequence[ModelFit]) -> Chart:
    history = fits[0].history
    kept = thinned(len(history))
    marks = [Mark("dots", kept + 1, history.values[kept], _SEEN, "seen", _dot_size(len(kept)))]
    for fit, (shape, colour) in zip(fits, LINES, strict=False):
        likelihood = fit.clock.likelihood
        with np.errstate(all="ignore"):
            waits = likelihood.mean_waits(fit.region.point) * likelihood.failures.span
        waits = np.pad(waits, (len(history) - len(waits), 0), constant_values=np.nan)
        marks.append(Mark(shape, kept + 1, waits[kept], colour, fit.name))
    positive = history.values[history.values > 0]
    y = replace(values_axis(history), low=positive.min() / 2, high=positive.max() * 2, is_log=True)
    return Chart(marks, step_places(history, 0, 1)[1], y, 300)


def laplace_figure(history: FailureHistory) -> Figure:
    caption = "The Laplace factor after each value. Below the band, failures are becoming rarer, and above it commoner."
    return Figure(caption, lambda: [_laplace(history)], "laplace")


def _laplace(history: FailureHistory) -> Chart:
    x, axis = step_places(history, 0, len(history))
    kept = thinned(len(history))
    limits = outline(x[[0, -1]], np.full(2, -LAPLACE_LIMIT), np.full(2, LAPLACE_LIMIT))
    marks = [
        Mark("area", *limits, MUTED, "no trend, at the 5% level", opacity=0.25),
        Mark("line", x[kept], running_laplace(history)[kept], ACCENT, "Laplace factor"),
    ]
    return Chart(marks, axis, Axis("Laplace factor"), 240)


def uniformity(fits: Sequence[ModelFit], which: str) -> Chart:
    """The u-plot or the y-plot of the models that have predictions."""
    marks = [Mark("line", [0, 1], [0, 1], MUTED, "ideal", 1)]
    for fit, (shape, colour) in zip(fits, LINES, strict=False):
        if fit.predictions:
            points = np.sort(fit.predictions.u if which == "u" else fit.predictions.y)
            shares = np.arange(len(points) + 1) / len(points)
            marks.append(Mark(shape, *stairs([0, *points, 1], [*shares, 1]), colour, fit.name, 1.6))
    return Chart(marks, Axis(which), Axis("share of predictions"), 320)


def _lines(fits: Sequence[ModelFit], times: np.ndarray, curve_of: Callable[[ModelFit], Curve]) -> list[Mark]:
    first = fits[0]
    x, _ = _placed(first.history, times)
    marks = []
    for fit, (shape, colour) in zip(fits, LINES, strict=False):
        values = curve_of(fit)(times, fit.region.point, 1.0)
        marks.append(Mark(shape, x, np.where(np.isfinite(values), values, np.nan), colour, fit.name))
    low, high = first.region.band(partial(curve_of(first), times))
    known = np.isfinite(low + high)
    label = f"{first.region.confidence:.0%} band"
    band = Mark("area", *outline(x[known], low[known], high[known]), ACCENT, label, opacity=0.18)
    return [marks[0], band, *marks[1:]]


def _times(fits: Sequence[ModelFit]) -> np.ndarray:
    """The times at which curves are drawn. They lie closer at the start, where most curves bend."""
    history = fits[0].history
    if history.kind == "counts":
        return np.append(0, ends_of(history)[thinned(len(history), 2 * _CURVE_POINTS)])
    return length_of(history) * np.linspace(0, 1, _CURVE_POINTS) ** 1.5


def _placed(history: FailureHistory, times: np.ndarray) -> tuple[np.ndarray, Axis]:
    if history.start is None:
        return times, Axis(time_unit(history), low=0)
    starts, axis = step_places(history, 0, len(history) + 1)
    return np.interp(times, np.append(0, ends_of(history)), starts), axis


def _dot_size(count: int) -> float:
    return 2.5 if count <= 60 else 1.8 if count <= 200 else 1.2
