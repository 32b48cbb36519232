"""A series as an experiment takes it, split into training and test, and the papers' own series."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd

from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    history: FailureHistory
    split: int
    """How many values are for training. The rest are the test."""
    skipped: int = 0
    """How many earlier values were left out."""
    is_the_users: bool = False
    """Whether the user gave it. No published figure then applies, whatever its name."""
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        return self.history.exposure_adjusted

    @property
    def test(self) -> np.ndarray:
        return self.values[self.split :]

    @property
    def numbers(self) -> np.ndarray:
        """The number of each failure or period, counted from the start of the whole series."""
        return self.skipped + 1 + np.arange(len(self.values))

    def on_zeros(self, measures: str) -> list[str]:
        """The note on how many test values these relative errors leave out, if any."""
        zeros = int((self.test == 0).sum())
        note = f"{self.name}: the test values that are zero, {zeros} of {len(self.test)}, are left out of {measures}."
        return [note] if zeros else []


def sample_table(folder: str, name: str) -> pd.DataFrame:
    with (files("relmodels.data") / folder / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def musa(name: str) -> np.ndarray:
    table = sample_table("musa", name)
    return np.asarray(table["time"][table["indicator"] == 1], dtype=float)


def in_seconds(name: str, values: np.ndarray, split: int) -> Series:
    return Series(name, FailureHistory("intervals", values, unit="seconds"), split)
