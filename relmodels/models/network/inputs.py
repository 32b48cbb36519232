"""The network's input features, with a row for each history. Training and forecasting share this code."""

from dataclasses import dataclass

import numpy as np

SORTS = ("intervals", "counts", "week", "day")
WINDOW = 256
LONGEST_TAIL = 30.0
"""The longest failure-free tail that the network was trained on, in mean intervals."""
OLDEST = 400
_EDGES = np.array([*range(8), 8, 10, 12, 14, 17, 20, 24, 28, 34, 42, 52, 64, 80, 100, 128, 176])
"""The edges of the spans over which values are summed, in steps before now. Older spans are longer."""
_RECENT = 28
_NEWTON_STEPS, _RIDGE = 6, 0.3
_SCATTER_SPANS = (12, 48, WINDOW)


@dataclass(frozen=True, eq=False)
class Windows:
    """The latest values of a batch of histories, with a row for each history."""

    values: np.ndarray
    """Rows of WINDOW values, the newest first, and zeros where a history is shorter."""
    exposures: np.ndarray
    """The exposure of each value: a period's length times its weekday factor, 1 for an interval, or 0 for padding."""
    sorts: np.ndarray
    """The kind of each history, as an index into SORTS."""
    ages: np.ndarray
    tails: np.ndarray

    @property
    def counted(self) -> np.ndarray:
        return np.asarray(self.sorts != SORTS.index("intervals"))

    @property
    def levels(self) -> np.ndarray:
        """The recent mean value, in which the network's inputs and outputs are measured."""
        recent, whole = self.values[:, :_RECENT].sum(axis=1), self.values.sum(axis=1)
        unit = np.where(self.counted, 0.5, 1e-3 * np.where(whole > 0, whole, self.tails + 1e-9))
        return np.asarray((recent + unit) / self.exposures[:, :_RECENT].sum(axis=1))


def inputs(windows: Windows) -> np.ndarray:
    levels, counted, seen = windows.levels[:, None], windows.counted[:, None], windows.exposures > 0
    values = windows.values / levels
    # Adding half a failure, or a twentieth of an interval, avoids the logarithm of zero.
    little = np.where(counted, 0.5 / levels, 0.05)
    sums, exposures, present = (np.add.reduceat(each, _EDGES, axis=1) for each in (values, windows.exposures, 1 * seen))
    columns = [np.log((sums + little) / (exposures + little)), present / np.diff([*_EDGES, WINDOW])]

    roots, sizes = np.sqrt(values + little / 2), np.sqrt(windows.exposures + little / 2)
    for lag in (1, 4):
        # How far a value is from an earlier one tells noise from drift.
        new, old, both = np.s_[:, :-lag], np.s_[:, lag:], seen[:, lag:]
        gaps = (roots[new] * sizes[old] - roots[old] * sizes[new]) ** 2 / (sizes[new] ** 2 + sizes[old] ** 2)
        columns += [np.log(_mean(gaps, both, span) + 1e-3) / 2 for span in _SCATTER_SPANS]
    for measure in (np.log(roots / sizes), (values < little) * 1.0):
        columns += [_mean(measure, seen, span) for span in _SCATTER_SPANS]
    columns += [
        *_steady_trend(sums, exposures, present, levels, counted),
        np.where(counted, np.log(np.minimum(levels, 1000)), 0.0) / 2,
        np.log(np.minimum(windows.ages, OLDEST) / 60)[:, None],
        np.log1p(np.minimum(windows.tails[:, None] / levels, LONGEST_TAIL)),
        np.eye(len(SORTS))[windows.sorts],
    ]
    return np.clip(np.hstack(columns), -6, 6).astype(np.float32)


def _steady_trend(
    sums: np.ndarray, exposures: np.ndarray, present: np.ndarray, levels: np.ndarray, counted: np.ndarray
) -> list[np.ndarray]:
    """Features of an exponential trend fitted to the spans: its current level, its slope, and how well it fits.

    The fit is relative to a Poisson process's variance, so the network can tell a clean trend from a passing swing.
    """
    back = (_EDGES + (present - 1) / 2) / present.sum(axis=1, keepdims=True)
    design, coefficients = np.stack([np.ones_like(back), back], axis=2), np.zeros((len(sums), 2, 1))
    for _ in range(_NEWTON_STEPS):
        expected = exposures * np.exp(design @ coefficients)[..., 0] + 1e-9
        weights = np.where(counted, levels * expected, present)
        weighted = (design * weights[..., None]).transpose(0, 2, 1)
        gradient = weighted @ (sums / expected - 1)[..., None] - _RIDGE * coefficients
        coefficients += np.clip(np.linalg.solve(weighted @ design + _RIDGE * np.eye(2), gradient), -1, 1)
    scores = np.sqrt(weights) * (sums / expected - 1)
    now, rise, spans = coefficients[:, 0], -coefficients[:, 1], present > 0
    return [
        now,
        rise,
        np.arcsinh(30 * rise / present.sum(axis=1, keepdims=True)),
        np.log(_mean(scores**2, spans, len(_EDGES)) + 0.1),
        np.log(_mean(scores[:, 8:] ** 2, spans[:, 8:], len(_EDGES)) + 0.1),
        np.arcsinh(_mean(scores[:, 1:] * scores[:, :-1], spans[:, 1:], len(_EDGES))),
    ]


def _mean(measure: np.ndarray, seen: np.ndarray, span: int) -> np.ndarray:
    total = np.sum(measure[:, :span] * seen[:, :span], axis=1, keepdims=True)
    return np.asarray(total / np.maximum(seen[:, :span].sum(axis=1, keepdims=True), 1))
