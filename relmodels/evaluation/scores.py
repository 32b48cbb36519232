"""The scores of past forecasts: pinball loss and coverage, by which models are judged, and the papers' measures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.quantiles import LEVELS, pinball


@dataclass(frozen=True, eq=False)
class Ends:
    """The columns of a backtest's table at the first and at the last step from each origin, which are those scored."""

    first: dict[str, np.ndarray]
    last: dict[str, np.ndarray]

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Ends":
        columns = {name: column.to_numpy() for name, column in table.items()}
        origins = columns["origin"]
        firsts = np.sort(np.unique(origins, return_index=True)[1])
        lasts = np.sort(len(origins) - 1 - np.unique(origins[::-1], return_index=True)[1])
        return cls(*({name: column[rows] for name, column in columns.items()} for rows in (firsts, lasts)))

    @property
    def losses(self) -> dict[str, np.ndarray]:
        """The pinball loss of the next value and of the total over its steps, at each origin."""
        of_next = np.array([self.first[level] for level in LEVELS]).T
        of_total = np.array([self.last[f"total_{level}"] for level in LEVELS]).T
        return {
            "next": pinball(self.first["total_actual"], of_next),
            "total": pinball(self.last["total_actual"], of_total),
        }

    @property
    def mean_losses(self) -> np.ndarray:
        return np.array([each.mean() for each in self.losses.values()])

    def loss_relative_to(self, baseline: "Ends") -> float:
        """The geometric mean of both losses as ratios to the baseline's.

        Under 1 is better, and NaN means it had no loss.
        """
        theirs = baseline.mean_losses
        return float(np.sqrt((self.mean_losses / theirs).prod())) if (theirs > 0).all() else float("nan")

    def coverage(self, low: str, high: str) -> float:
        """How often the next value and the total over the steps fell in their range, ends included."""
        return float(np.mean([_held(rows, "total", low, high) for rows in (self.first, self.last)]))

    def backlog_scores(self) -> dict[str, float]:
        """Score the backlog forecast at the last step from each origin, beside the forecast that nothing changes."""
        actual = self.last["open_actual"]
        return {
            "backlog_error": float(np.abs(actual - self.last["open_q50"]).mean()),
            "backlog_error_unchanged": float(np.abs(actual - self.last["open_before"]).mean()),
            "backlog_coverage90": float(_held(self.last, "open", "q05", "q95").mean()),
        }


def losses(table: pd.DataFrame) -> pd.DataFrame:
    """Return both losses of a backtest as a table, with a row for each origin."""
    ends = Ends.of(table)
    return pd.DataFrame(ends.losses, index=pd.Index(ends.first["origin"], name="origin"))


def squared_errors(table: pd.DataFrame) -> pd.DataFrame:
    """Return the squared error of a backtest's mean, one step ahead, as a table with a row for each origin."""
    first = Ends.of(table).first
    return pd.DataFrame({"next": (first["total_actual"] - first["mean"]) ** 2}, index=first["origin"])


def _held(rows: dict[str, np.ndarray], measure: str, low: str, high: str) -> np.ndarray:
    actual = rows[f"{measure}_actual"]
    return np.asarray((rows[f"{measure}_{low}"] <= actual) & (actual <= rows[f"{measure}_{high}"]))


def kolmogorov_distance(u: np.ndarray) -> float:
    """The Kolmogorov distance of a u-plot, which is its largest gap from the diagonal."""
    gaps = np.arange(1, len(u) + 1) / len(u) - np.sort(u)
    return float(max(gaps.max(), 1 / len(u) - gaps.min()))


@dataclass(frozen=True)
class PointErrors:
    """The papers' measures of point forecasts.

    AE, MSPE and REF leave out the outcomes of zero, which `zeros` counts.
    """

    mse: float
    rmse: float
    r2: float
    ae: float
    mspe: float
    ref: float
    zeros: int


def point_errors(actual: np.ndarray, predicted: np.ndarray) -> PointErrors:
    errors, kept, undefined = actual - predicted, actual != 0, float("nan")
    mse, shares = float(np.mean(errors**2)), np.abs(errors[kept] / actual[kept])
    ref = float(shares.mean()) if kept.any() else undefined
    return PointErrors(
        mse=mse,
        rmse=mse**0.5,
        r2=1 - mse / float(actual.var()) if actual.var() > 0 else undefined,
        ae=100 * ref,
        mspe=float(np.linalg.norm(shares) / len(shares)) if kept.any() else undefined,
        ref=ref,
        zeros=int((~kept).sum()),
    )


def relative_error_reduction(rmse: float, reference: float) -> float:
    """The relative error reduction (RER) of Sun et al., in percent."""
    return 100 * (reference - rmse) / reference if reference > 0 else float("nan")
