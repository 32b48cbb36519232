"""A release's modules with their metrics and defects, and a project's releases."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relmodels.core.wording import counted

LINES = "loc"
DAY, YEAR_DAYS = 86_400, 365
_FEWEST_MODULES = 5


@dataclass(frozen=True, eq=False)
class FileTimeline:
    """What a repository knows of a release, and a table doesn't."""

    time: int
    """Of its commit, in seconds since 1970."""
    days: float
    """How much history lies before it."""
    last_fixes: np.ndarray
    """The time of each module's last fix, or NaN."""
    origins: np.ndarray
    """The file that each module was split or copied from within the last two years, or ""."""


@dataclass(frozen=True, eq=False)
class Release:
    label: str
    modules: np.ndarray
    metrics: pd.DataFrame
    """Floats, NaN where missing. Lines of code, if known, are the column LINES."""
    defects: np.ndarray
    """NaN where unknown."""
    identities: np.ndarray
    """What ties a module to itself in other releases."""
    notes: tuple[str, ...] = ()
    timeline: FileTimeline | None = None

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.defects)

    @property
    def has_logic(self) -> np.ndarray:
        """Of a repository's files. One with no branch and no function holds declarations, imports or data."""
        return np.asarray(self.metrics.branches + self.metrics.functions > 0)

    def rows(self, keep: np.ndarray) -> Release:
        return replace(
            self,
            modules=self.modules[keep],
            metrics=self.metrics[keep].reset_index(drop=True),
            defects=self.defects[keep],
            identities=self.identities[keep],
        )


@dataclass(frozen=True, eq=False)
class ReleaseHistory:
    history: tuple[Release, ...]
    """Oldest first. Without any, the current release is ranked by cross-validation."""
    current: Release
    notes: tuple[str, ...] = ()
    wanted: np.ndarray | None = None
    """Which of the current modules to list, if not all."""

    @property
    def teachers(self) -> tuple[Release, ...]:
        return self.history or (self.current,)

    @property
    def defects(self) -> int:
        return int(sum(np.nansum(release.defects) for release in self.teachers))

    @property
    def shortfall(self) -> str | None:
        """Why no ranking can be learned, if none can."""
        modules = sum(release.known.sum() for release in self.teachers)
        defective = sum((release.defects > 0).sum() for release in self.teachers)
        if modules < _FEWEST_MODULES:
            return f"only {counted(modules, 'module')} with a defect count, and it takes {_FEWEST_MODULES} to learn"
        if defective < (1 if self.history else 2):
            return f"{counted(defective, 'module')} with a defect, too few to learn from"
        return None
