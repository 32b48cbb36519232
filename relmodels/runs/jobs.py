"""What to forecast and how, as the command line or a [[series]] table of relmodels.toml gives it."""

import hashlib
from dataclasses import dataclass, field, replace

import pandas as pd

from relmodels import __version__
from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.filters import only_columns
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.forecasting.checks import flaws_of
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.review.requirements import columns_of
from relmodels.models.base import series_seed
from relmodels.models.registry import resolve
from relmodels.reading.options import ReadOptions


@dataclass(frozen=True)
class SeriesJob:
    name: str
    source: str
    reading: ReadOptions = field(default_factory=ReadOptions)
    goal: Goal = field(default_factory=Goal)
    model: str = "auto"
    horizon: int = 10
    seed: int = 0

    def __post_init__(self) -> None:
        whole_number(self.horizon, "horizon", 1, MOST_HORIZON)
        checked_seed(self.seed)
        resolve(self.model)

    def seed_for(self, history: FailureHistory) -> int:
        return series_seed(self.seed, history)

    def for_the_night(self) -> "SeriesJob":
        """Return the job as the nightly run does it: "auto" becomes "all", since there is time for the slow models."""
        return replace(self, model="all") if self.model == "auto" else self


def input_hash(history: FailureHistory) -> str:
    """Return a hash of the parsed history, so that the same data saved another way has the same hash."""
    return hashlib.sha256(
        f"{history.digest} {history.start} {history.reports and history.reports.digest}".encode()
    ).hexdigest()


def log_hash(history: FailureHistory, goal: Goal) -> str:
    """A hash of what a review reads in a tracker beyond its counts, such as priorities and titles."""
    if history.defect_log is None or not goal.needs_the_log:
        return ""
    log = history.defect_log()
    table, volatile = log.rows.table, log.meaning.columns_for("updated")
    named = [table.named(name, "a filter") for name in columns_of(goal)]
    columns = [*(each.column for each in log.meaning.columns if each.column not in volatile), *named]
    rows = pd.util.hash_pandas_object(only_columns(table, columns).cells, index=False)
    return hashlib.sha256(rows.to_numpy().tobytes() + repr(sorted(log.shipped.items())).encode()).hexdigest()


def run_key(history: FailureHistory, job: SeriesJob) -> str:
    """Return a hash of everything on which the answers of a run depend.

    The reader's notes are left out: they count rows in the whole source, and so change whenever another group does.
    """
    inputs = (
        __version__,
        job,
        resolve(job.model),
        history.name,
        history.unit,
        history.noun,
        input_hash(history),
        log_hash(history, job.goal),
        [each.message for each in flaws_of(history, job.goal.criteria)],
    )
    return hashlib.sha256(repr(inputs).encode(errors="replace")).hexdigest()
