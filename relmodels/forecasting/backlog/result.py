"""The backlog forecast that is returned to the user."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.caching import cached_property
from relmodels.core.display import Displayable
from relmodels.core.errors import InputError
from relmodels.core.quantiles import columns_of
from relmodels.forecasting.backlog.outlook import BacklogOutlook, outlook
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.forecasting.tables import forecast_table
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False, repr=False)
class Backlog(Displayable):
    """A forecast of the number of open defects, as sample paths and as a table."""

    history: FailureHistory
    model: str
    _paths: BacklogPaths

    @property
    def open_now(self) -> int:
        return self.history.reports.open_now if self.history.reports else 0

    @property
    def paths(self) -> np.ndarray:
        """The number of defects open at the end of each step, as paths by steps."""
        return self._paths.open

    @property
    def flows(self) -> tuple[np.ndarray, np.ndarray]:
        """The new defects and the closed ones from today on, each as paths by steps."""
        return self._paths.new, self._paths.new - np.diff(self.paths, prepend=self.open_now)

    @property
    def outlook(self) -> BacklogOutlook:
        return outlook(self.history, self._paths, self.paths.shape[1], None)

    @cached_property
    def table(self) -> pd.DataFrame:
        return forecast_table(self.history, backlog_columns(self._paths))


def backlog_columns(paths: BacklogPaths) -> dict[str, list[float]]:
    return columns_of(paths.open, "open_") | columns_of(paths.old, "old_")


def require_closing_dates(history: FailureHistory, other_remedy: str = "") -> None:
    if history.reports is None:
        usual = (
            "it is not counted from a tracker export. Give one with a row for each defect, "
            "and columns such as 'Created' and 'Resolved'."
        )
        why = f"{history.source.why_no_reports or usual} {other_remedy}".strip()
        raise InputError(f"The backlog of {history.name} can't be forecast, since {why}")
