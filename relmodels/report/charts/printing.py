"""Figures for print: one column of a journal wide, with text of its size, drawn by matplotlib.

The margins are set here, since matplotlib's own layout draws each figure twice.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relmodels.report.charts.marks import GRID, Chart
from relmodels.report.charts.plotting import draw_marks
from relmodels.report.charts.ticks import limits, ticks

# Lengths are in inches.
_WIDTH = 3.45
_INCHES_A_PIXEL = 1 / 140
_LINE = 0.135
_LETTER = 0.06
_GAP = 0.07
_POINTS_A_PIXEL = 0.55
_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelpad": 2,
    "grid.color": GRID,
    "grid.linewidth": 0.5,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.3,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "text.parse_math": False,  # Labels may hold the user's text.
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "relmodels",
}
_NO_DATE = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
"""The metadata that is left out, so that the same figure is the same file."""


def save(panels: Sequence[Chart], columns: int, path: Path) -> None:
    """Write the panels as one figure, in the format that the path's ending names."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _figure(panels, columns).savefig(path, dpi=600, metadata=_NO_DATE.get(path.suffix))


def _figure(panels: Sequence[Chart], columns: int) -> Figure:
    rows = [panels[first : first + columns] for first in range(0, len(panels), columns)]
    # Panels that stand side by side are shrunk to half their height, since they are narrow too.
    scale = _INCHES_A_PIXEL if columns == 1 else _INCHES_A_PIXEL / 2
    heights = [scale * max(panel.height for panel in row) for row in rows]
    above = [max(map(_room_above, row)) for row in rows]
    below = [max(map(_room_below, row)) for row in rows]
    lefts = [max(map(_room_left, panels[column::columns])) for column in range(min(columns, len(panels)))]
    width = (_WIDTH - sum(lefts) - _GAP * (columns + 1)) / columns
    whole = sum(heights) + sum(above) + sum(below)

    figure = Figure(figsize=(_WIDTH, whole))
    top = whole
    for row, height, room_above, room_below in zip(rows, heights, above, below, strict=True):
        top -= room_above + height
        for column, panel in enumerate(row):
            left = sum(lefts[: column + 1]) + column * (width + _GAP)
            ax = figure.add_axes((left / _WIDTH, top / whole, width / _WIDTH, height / whole))
            _draw(panel, ax, width, height)
        top -= room_below
    return figure


def _draw(chart: Chart, ax: Axes, width: float, height: float) -> None:
    # Dates stay numbers here, since `ticks` gives their labels.
    draw_marks(replace(chart, x=replace(chart.x, ticks="numbers")), ax, _POINTS_A_PIXEL)
    ax.set_xlim(*limits(chart.x, [mark.x for mark in chart.marks]))
    across = max(2, int(width / (0.7 if chart.x.ticks == "dates" else 0.42)))
    for axis, drawn, most in ((chart.x, ax.xaxis, across), (chart.y, ax.yaxis, min(6, max(3, int(height / 0.14))))):
        low, high = drawn.get_view_interval()
        labelled = ticks(axis, low, high, most)
        drawn.set_ticks([place for place, _ in labelled], [text for _, text in labelled])
        drawn.set_label_text(axis.label)
    if chart.x.names:
        ax.xaxis.grid(False)
    if _has_slanted_names(chart):
        ax.tick_params("x", labelrotation=90)
    if chart.title:
        overhang = max(0.0, _LETTER * len(chart.title) - width) / width
        pad = 2 + 72 * _LINE * _legend_shape(chart)[0]
        ax.set_title(chart.title, fontsize=7 if overhang == 0 else 6, loc="left", x=-overhang / 2, y=1, pad=pad)
    if legend_columns := _legend_shape(chart)[1]:
        ax.legend(loc="lower left", bbox_to_anchor=(-0.02, 1), ncols=legend_columns)


def _legend_shape(chart: Chart) -> tuple[int, int]:
    """The lines and the columns of a chart's legend."""
    labels = [mark.label for mark in chart.marks if mark.label]
    if not labels:
        return 0, 0
    lengths = np.array([len(label) for label in labels])
    columns = len(labels)
    # matplotlib fills one column after another, and each is as wide as its own longest label.
    while columns > 1 and sum(0.34 + _LETTER * each.max() for each in np.array_split(lengths, columns)) > _WIDTH - 0.25:
        columns -= 1
    return math.ceil(len(labels) / columns), columns


def _has_slanted_names(chart: Chart) -> bool:
    names = chart.x.names
    return bool(names) and len(names) * _LETTER * (1 + max(map(len, names))) > _WIDTH - 0.5


def _room_above(chart: Chart) -> float:
    return _GAP + _LINE * (_legend_shape(chart)[0] + bool(chart.title))


def _room_below(chart: Chart) -> float:
    if _has_slanted_names(chart):
        return _GAP + _LETTER * max(map(len, chart.x.names)) + _LINE * bool(chart.x.label)
    return 0.02 + _LINE * ((chart.x.ticks != "none") + bool(chart.x.label))


def _room_left(chart: Chart) -> float:
    labelled = ticks(chart.y, *limits(chart.y, [mark.y for mark in chart.marks]), 6)
    letters = max((len(text) for _, text in labelled), default=0)
    return _LINE * bool(chart.y.label) + (_GAP + _LETTER * letters if letters else 0.02)
