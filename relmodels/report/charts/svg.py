"""Charts as SVG. Labels are escaped, since they may hold the user's text."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from relmodels.report.charts.marks import GRID, INK, MUTED, Axis, Chart, Mark
from relmodels.report.charts.ticks import limits, ticks

_LEFT, _RIGHT, _LINE = 66, 30, 19
_LETTER = 6.6
"""The width of an average letter, in pixels."""
_DIGIT = 8.3
_NARROWEST_PANEL = 170
_DASHES = {"dashed": "6 4", "dotted": "2 3", "dash-dotted": "8 3 2 3"}


def svg(panels: Sequence[Chart], width: int, columns: int = 1) -> str:
    """Draw charts as one SVG picture, in rows of so many `columns` if the width allows."""
    columns = max(1, min(columns, width // _NARROWEST_PANEL))
    each = width // columns
    parts, top = [], 0
    for first in range(0, len(panels), columns):
        row = panels[first : first + columns]
        for place, panel in enumerate(row):
            parts.append(f'<g transform="translate({place * each} {top})">{"".join(_panel(panel, each))}</g>')
        top += max(panel.height for panel in row)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" viewBox="0 0 {width} {top}" '
        f'font-family="system-ui, sans-serif" font-size="13" fill="{INK}">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _panel(chart: Chart, width: int) -> Iterator[str]:
    legend, legend_lines = _legend(chart.marks, width, bool(chart.title))
    is_small = width < 2 * _NARROWEST_PANEL
    right = width - (_RIGHT // 2 if is_small else _RIGHT)
    top = 6 + _LINE * legend_lines
    bottom = chart.height - 4 - _LINE * ((chart.x.ticks != "none") + bool(chart.x.label))
    (x_low, x_high) = limits(chart.x, [mark.x for mark in chart.marks])
    (y_low, y_high) = limits(chart.y, [mark.y for mark in chart.marks])

    y_ticks = ticks(chart.y, y_low, y_high, min(6, max(2, (bottom - top) // 22)))
    letters = max((len(text) for _, text in y_ticks), default=0)
    left = max(_LEFT, round(_LINE + 6 + _DIGIT * letters)) - _LINE * (is_small and not chart.y.label)

    def across(x: object) -> np.ndarray:
        return _placed(chart.x, x, (x_low, x_high), (left, right))

    def up(y: object) -> np.ndarray:
        return _placed(chart.y, y, (y_low, y_high), (bottom, top))

    yield _text(max(0, min(left, width - _DIGIT * len(chart.title))), 14, chart.title, "start")
    fewest = 2 if is_small else 3 if chart.x.ticks == "dates" else 5
    for place, text in ticks(chart.x, x_low, x_high, max(fewest, (right - left) // 85)):
        x = float(across(place))
        yield f'<path d="M{x:.1f} {top}V{bottom}" stroke="{GRID}"/>'
        yield _text(x, bottom + 18, text)
    for place, text in y_ticks:
        y = float(up(place))
        yield f'<path d="M{left} {y:.1f}H{right}" stroke="{GRID}"/>'
        yield _text(left - 6, y + 4, text, "end")
    yield f'<path d="M{left} {top}V{bottom}H{right}" stroke="{MUTED}" fill="none"/>'
    yield _text((left + right) / 2, chart.height - 5, chart.x.label)
    if chart.y.ticks == "none":
        yield _text(left - 6, (top + bottom) / 2 + 4, chart.y.label, "end")
    else:
        yield f'<g transform="rotate(-90)">{_text(-(top + bottom) / 2, 13, chart.y.label)}</g>'
    for mark in chart.marks:
        yield _mark(mark, across(mark.x), up(mark.y))
    yield legend


def _placed(axis: Axis, values: object, ends: tuple[float, float], pixels: tuple[int, int]) -> np.ndarray:
    numbers = np.asarray(values, float)
    if axis.is_log:
        return np.interp(np.log(np.maximum(numbers, ends[0])), np.log(ends), pixels)
    return np.interp(numbers, ends, pixels)


def _mark(mark: Mark, x: np.ndarray, y: np.ndarray) -> str:
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    size, half = mark.size, len(points) // 2
    is_known = np.isfinite(x + y)
    if not is_known.any():
        return ""
    if mark.shape == "area":
        return f'<path d="M{"L".join(points)}Z" fill="{mark.colour}" opacity="{mark.opacity}"/>'
    width, style = size, 'stroke-linejoin="round"'
    if mark.shape == "bars":
        path = "".join(f"M{low}L{high}" for low, high in zip(points[:half], points[half:], strict=True))
    elif mark.shape == "dots":
        path, width, style = "".join(f"M{point}h0" for point in points), 2 * size, 'stroke-linecap="round"'
    elif mark.shape == "crosses":
        cross = f"m{-size} {-size}l{2 * size} {2 * size}m0 {-2 * size}l{-2 * size} {2 * size}"
        path, width = "".join(f"M{point}{cross}" for point in points), 2.2
    elif mark.shape == "dashes":
        path, width = "".join(f"M{point}m{-size} 0h{2 * size}" for point in points), 1.6
    else:
        goes_on = np.append(False, is_known[:-1])
        path = "".join(("L" if goes_on[at] else "M") + points[at] for at in np.flatnonzero(is_known))
        if mark.shape in _DASHES:
            style += f' stroke-dasharray="{_DASHES[mark.shape]}"'
    return (
        f'<path d="{path}" fill="none" stroke="{mark.colour}" stroke-width="{width}" opacity="{mark.opacity}" {style}/>'
    )


def _legend(marks: Sequence[Mark], width: int, has_title: bool) -> tuple[str, int]:
    """Return the legend of the labelled marks, and the number of lines that it and the title take."""
    parts, x, lines = [], float(width), int(has_title)
    for mark in marks:
        if not mark.label or not np.size(mark.x):
            continue
        room = 42 + _LETTER * len(mark.label)
        if x + room > width:
            x, lines = _LEFT, lines + 1
        y = _LINE * lines - 9
        shapes = {
            "area": ([0, 15, 15, 0], [-5, -5, 5, 5]),
            "bars": ([7, 7], [-6, 6]),
            **dict.fromkeys(["line", *_DASHES], ([0, 16], [0, 0])),
        }
        along, down = shapes.get(mark.shape, ([7], [0]))
        parts += [_mark(mark, x + np.array(along), y + np.array(down)), _text(x + 20, y + 4, mark.label, "start")]
        x += room
    return "".join(parts), lines


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return text and f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
