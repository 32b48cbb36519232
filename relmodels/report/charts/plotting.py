"""Charts on matplotlib axes, for users who want to draw more on them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from relmodels.report.charts.marks import ACCENT, INK, Axis, Chart
from relmodels.report.charts.ticks import limits, ticks

_POINTS_A_PIXEL = 0.75
_LONGEST_NAME = 45
_FORMS = {"line": "-", "dashed": "--", "dotted": ":", "dash-dotted": "-.", "dots": "o", "crosses": "X", "dashes": "_"}


def plot(chart: Chart, ax: Axes | None) -> Axes:
    ax = ax or _new_axes()
    draw_marks(chart, ax, _POINTS_A_PIXEL)
    for axis, drawn in ((chart.x, ax.xaxis), (chart.y, ax.yaxis)):
        drawn.set_label_text(axis.label, parse_math=False)
        if axis.names or axis.is_log:
            places, texts = zip(*ticks(axis, *drawn.get_view_interval(), 8), strict=True)
            drawn.set_ticks(places, texts, parse_math=False)
        elif axis.ticks == "dates":
            drawn.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
            drawn.set_major_formatter(ConciseDateFormatter(locator))
        elif axis.ticks == "whole":
            drawn.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        elif axis.ticks == "percent":
            drawn.set_major_formatter(PercentFormatter(1))
    if any(mark.label for mark in chart.marks):
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderpad=0)
    return ax


def draw_marks(chart: Chart, ax: Axes, points_a_pixel: float) -> None:
    """Draw a chart's marks, and give the axes its scales and its vertical range."""
    low, high = limits(chart.y, [mark.y for mark in chart.marks])
    for mark in chart.marks:
        x = _coordinates(chart.x, mark.x)
        y = np.maximum(mark.y, low) if chart.y.is_log else np.asarray(mark.y)
        size = points_a_pixel * mark.size
        style: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "label": mark.label or None}
        if mark.shape == "area":
            ax.fill(x, y, linewidth=0, **style)
        elif mark.shape == "bars":
            half = len(x) // 2
            ax.vlines(x[:half], y[:half], y[half:], linewidth=size, **style)
        else:
            edge = 1.0 if mark.shape == "dashes" else 0.0
            ax.plot(x, y, _FORMS[mark.shape], linewidth=size, markersize=2 * size, markeredgewidth=edge, **style)
    for axis, set_scale, drawn in ((chart.x, ax.set_xscale, ax.xaxis), (chart.y, ax.set_yscale, ax.yaxis)):
        if axis.is_log:
            set_scale("log")
            drawn.set_minor_locator(NullLocator())
    ax.set_ylim(low, high)


def plot_ranking(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Plot a bar for each module's expected defects and a line for its range, with the first to test at the top."""
    ax, places = ax or _new_axes(), np.arange(len(table))
    ax.barh(places, table["expected_defects"], color=ACCENT, alpha=0.6)
    ax.hlines(places, table["q05"], table["q95"], color=INK, linewidth=1)
    names = [name if len(name) <= _LONGEST_NAME else f"...{name[3 - _LONGEST_NAME :]}" for name in table["module"]]
    ax.set_yticks(places, names, parse_math=False)
    ax.set(xlabel="expected defects, with the 90% range", ylim=(len(table) - 0.5, -0.5))
    return ax


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(figsize=(8.6, 3.6), layout="constrained").subplots()


def _coordinates(axis: Axis, values: object) -> np.ndarray:
    numbers = np.asarray(values, float)
    return (86_400 * numbers).astype("M8[s]") if axis.ticks == "dates" else numbers
