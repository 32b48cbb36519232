"""Public series for fitting and checking, from a folder laid out as below. They are not part of relmodels.

intervals/, counts/    failure logs
events/                fixed bugs, one a row
trackers/, campaigns/  one defect a row, with `created`, and for trackers `closed`
"""

from pathlib import Path

import numpy as np
import pandas as pd

import relmodels

DATED = {"trackers": ("week", (1, 4, 13, 26)), "campaigns": ("day", (1, 7, 14, 28))}


def load(root: Path, folder: str) -> list[relmodels.FailureHistory]:
    return [
        _dated(path, DATED[folder][0]) if folder in DATED else _plain(path)
        for path in sorted((root / folder).glob("*.csv"))
    ]


def _plain(path: Path) -> relmodels.FailureHistory:
    history = relmodels.read(path, period="week") if path.parent.name == "events" else relmodels.read(path)
    return history.head(len(history))


def _dated(path: Path, period: str) -> relmodels.FailureHistory:
    """Its busy part: stray early and late rows would make most origins idle."""
    first, last = pd.to_datetime(pd.read_csv(path)["created"]).quantile([0.03, 0.99]).dt.date
    history = relmodels.read(path, period=period, since=str(first), as_of=str(last))
    return history.head(len(history))


def origins(history: relmodels.FailureHistory, first: int, horizon: int, count: int) -> np.ndarray:
    return np.unique(np.linspace(first, len(history) - horizon, count).astype(int))


def evolve(loss, size: int, generations: int, pull: float) -> np.ndarray:
    """An evolution strategy from zero, which `pull` holds it near. `loss(point, generation)` may be noisy."""
    rng, point, weights = np.random.default_rng(0), np.zeros(size), np.log(5.5) - np.log(np.arange(1, 6))
    later = []
    for generation in range(generations):
        moves = 0.5 * rng.standard_normal((5, size))
        moves = np.vstack([moves, -moves])
        losses = [loss(point + move, generation) + pull * np.sum((point + move) ** 2) for move in moves]
        point = point + weights / weights.sum() @ moves[np.argsort(losses)[:5]]
        later += [point] * (generation >= generations // 2)
    return np.mean(later, axis=0)
