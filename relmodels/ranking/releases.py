"""A release's modules with their metrics and defects, and a project's releases."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relmodels.core.spelling import fold
from relmodels.core.wording import counted

LINES = "loc"
DAY = 86_400
YEAR_DAYS = 365
_FEWEST_MODULES = 5
_LOGIC = ("branches", "functions", "wmc", "nom", "numberofmethods", "totalmethodsqty", "countdeclmethod", "maxcc")
"""The names that our own mining and the usual tools for class metrics give to counts of branches and functions."""


@dataclass(frozen=True, eq=False)
class FileTimeline:
    """The facts from a repository's history about the files of a release, which a table of metrics lacks."""

    time: int
    """The time of the release's commit, in seconds since 1970."""
    days: float
    """The number of days of history before the release."""
    last_fixes: np.ndarray
    """The time of each module's last fix, or NaN."""
    origins: np.ndarray
    """The file that each module was split or copied from within the last two years, or ""."""


@dataclass(frozen=True, eq=False)
class Release:
    label: str
    modules: np.ndarray
    metrics: pd.DataFrame
    """The modules' metrics as floats, with NaN where one is missing. Lines of code, if known, are the column LINES."""
    defects: np.ndarray
    """The number of defects of each module, or NaN where it is unknown."""
    identities: np.ndarray
    """The key of each module, by which it is recognised in other releases."""
    notes: tuple[str, ...] = ()
    timeline: FileTimeline | None = None

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.defects)

    @property
    def has_logic(self) -> np.ndarray:
        """Whether each module has logic. A stub has no lines, or no branch and no function where these are counted."""
        counts = self.metrics[[name for name in self.metrics if fold(name) in _LOGIC]]
        is_stub = (counts == 0).all(axis=1) & (len(counts.columns) > 0)
        return np.asarray(~is_stub & (self.metrics.reindex(columns=[LINES])[LINES] != 0))

    def rows(self, keep: np.ndarray) -> Release:
        return replace(
            self,
            modules=self.modules[keep],
            metrics=self.metrics.iloc[np.asarray(keep)].reset_index(drop=True),
            defects=self.defects[keep],
            identities=self.identities[keep],
        )


@dataclass(frozen=True, eq=False)
class ReleaseHistory:
    history: tuple[Release, ...]
    """The earlier releases, oldest first. Without any, the current release is ranked by cross-validation."""
    current: Release
    notes: tuple[str, ...] = ()
    wanted: np.ndarray | None = None
    """A mask of the current modules to list, or None to list all."""

    @property
    def teachers(self) -> tuple[Release, ...]:
        return self.history or (self.current,)

    @property
    def defects(self) -> int:
        return int(sum(np.nansum(release.defects) for release in self.teachers))

    @property
    def shortfall(self) -> str | None:
        """The reason why no ranking can be learned from these releases, or None if one can."""
        modules = sum(release.known.sum() for release in self.teachers)
        defective = sum((release.defects > 0).sum() for release in self.teachers)
        if modules < _FEWEST_MODULES:
            return f"only {counted(modules, 'module')} with a defect count, and it takes {_FEWEST_MODULES} to learn"
        if defective < (1 if self.history else 2):
            return f"{counted(defective, 'module')} with a defect, too few to learn from"
        return None
