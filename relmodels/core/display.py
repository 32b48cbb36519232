"""How a result shows itself in a notebook or on matplotlib axes.

Results are in a lower layer than the report, so they import their charts and text as pandas imports its plotting
backend: by name, and only when a result is displayed.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BACKEND = "relmodels.report.notebook"


class Displayable:
    """A base class that gives a result `plot`, a text summary, and an HTML view for notebooks."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the main chart, and return its axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Examples
        --------
        >>> import relmodels
        >>> relmodels.read([9, 7, 8, 5, 6], kind="counts").plot().get_ylabel()
        'failures per period'
        """
        return import_module(_BACKEND).view_of(self).plot(ax)

    def __repr__(self) -> str:
        return str(import_module(_BACKEND).view_of(self).text())

    def _repr_html_(self) -> str:
        return str(import_module(_BACKEND).view_of(self).html())
