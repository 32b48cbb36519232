"""The parts of a chart: its marks, axes and colours. A date is given as the number of days since 1970."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

INK, ACCENT, MUTED, ALERT, GRID = "#1f2933", "#1f6feb", "#8a94a0", "#c2410c", "#e8ebef"
GOOD = "#15803d"
SERIES = ("#a8b0ba", "#b45309", "#7c3aed", GOOD)
"""The colours of lines that stand side by side."""

Shape = Literal["line", "dashed", "dotted", "dash-dotted", "area", "bars", "dots", "crosses", "dashes"]
LINES: tuple[tuple[Shape, str], ...] = (("line", ACCENT), ("dashed", ALERT), ("dash-dotted", GOOD), ("dotted", INK))
"""The shapes and colours of lines that must be told apart in grey too."""


@dataclass(frozen=True, eq=False)
class Mark:
    """One line, area, set of dots or set of bars in a chart.

    An area is the polygon through the points. Bars join each point of the first half to its twin in the second.
    A line has a gap at a point that is not a number.
    """

    shape: Shape
    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    label: str = ""
    size: float = 2.0
    """The width of a line or a bar, or the radius of a dot, in pixels."""
    opacity: float = 1.0
    name: str = ""
    """What a figure's table of data calls a mark that has no label in the legend."""


@dataclass(frozen=True)
class Axis:
    label: str = ""
    ticks: Literal["numbers", "whole", "dates", "percent", "none"] = "numbers"
    low: float | None = None
    high: float | None = None
    """The upper end of the axis. An end that is not given is fitted to the marks."""
    is_log: bool = False
    """Whether the scale is logarithmic. What is not positive is then drawn at its lower end."""
    names: tuple[str, ...] = ()
    """The names of the places 0, 1, 2 and so on, for an axis of categories."""


@dataclass(frozen=True, eq=False)
class Chart:
    marks: list[Mark]
    x: Axis
    y: Axis
    height: int = 270
    title: str = ""
    """The name of a panel among several."""
