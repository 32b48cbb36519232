"""What to forecast and how, as the command line or a [[series]] table of relmodels.toml gives it."""

import hashlib
from dataclasses import dataclass, field

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.forecasting.goals import Goal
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


def input_hash(history: FailureHistory) -> str:
    """Of what was understood, so the same data saved another way has the same hash."""
    return hashlib.sha256(f"{history.digest} {history.start}".encode()).hexdigest()
