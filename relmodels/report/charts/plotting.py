"""Charts on matplotlib axes, for users who want to draw more on them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter

from relmodels.report.charts.marks import ACCENT, INK, Axis, Chart
from relmodels.report.charts.ticks import limits

_POINTS_A_PIXEL = 0.75
_LONGEST_NAME = 45


def plot(chart: Chart, ax: Axes | None) -> Axes:
    ax = ax or _new_axes()
    for mark in chart.marks:
        x, y, size = _coordinates(chart.x, mark.x), np.asarray(mark.y), _POINTS_A_PIXEL * mark.size
        style: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "label": mark.label or None}
        if mark.shape == "area":
            ax.fill(x, y, linewidth=0, **style)
        elif mark.shape == "bars":
            half = len(x) // 2
            ax.vlines(x[:half], y[:half], y[half:], linewidth=size, **style)
        else:
            form = {"line": "-", "dashed": "--", "dots": "o", "crosses": "X", "dashes": "_"}[mark.shape]
            ax.plot(x, y, form, linewidth=size, markersize=2 * size, **style)
    ax.set_ylim(*limits(chart.y, [mark.y for mark in chart.marks]))
    for axis, drawn in ((chart.x, ax.xaxis), (chart.y, ax.yaxis)):
        drawn.set_label_text(axis.label, parse_math=False)
        if axis.ticks == "dates":
            drawn.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
            drawn.set_major_formatter(ConciseDateFormatter(locator))
        elif axis.ticks == "whole":
            drawn.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        elif axis.ticks == "percent":
            drawn.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderpad=0)
    return ax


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
    return pyplot.figure(figsize=(8.6, 3.6), layout="constrained").subplots()


def _coordinates(axis: Axis, values: object) -> np.ndarray:
    numbers = np.asarray(values, float)
    return (86_400 * numbers).astype("M8[s]") if axis.ticks == "dates" else numbers
