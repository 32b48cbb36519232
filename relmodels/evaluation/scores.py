"""The scores of past forecasts: pinball loss and coverage, by which models are judged, and the papers' measures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.quantiles import LEVELS, pinball


def losses(table: pd.DataFrame) -> pd.DataFrame:
    """Return the pinball loss of the next value and of the total over its steps, at each origin of a backtest."""
    first, last = table.groupby("origin").head(1), table.groupby("origin").tail(1)
    return pd.DataFrame(
        {
            "next": pinball(first["total_actual"].to_numpy(), first[list(LEVELS)].to_numpy()),
            "total": pinball(last["total_actual"].to_numpy(), last[[f"total_{q}" for q in LEVELS]].to_numpy()),
        },
        index=first["origin"],
    )


def relative_loss(table: pd.DataFrame, baseline: pd.DataFrame) -> float:
    """The geometric mean of both losses as ratios to the baseline's.

    Under 1 is better, and NaN means it had no loss.
    """
    ours, theirs = losses(table).mean(), losses(baseline).mean()
    return float(np.sqrt((ours / theirs).prod())) if (theirs > 0).all() else float("nan")


def coverage(table: pd.DataFrame, low: str, high: str) -> float:
    """How often the next value and the total over the steps fell in their range, ends included."""
    rows = pd.concat([table.groupby("origin").head(1), table.groupby("origin").tail(1)])
    return float(rows["total_actual"].between(rows[f"total_{low}"], rows[f"total_{high}"]).mean())


def backlog_scores(table: pd.DataFrame) -> dict[str, float]:
    """Score the backlog forecast at the last step from each origin, beside the forecast that nothing changes."""
    last = table.groupby("origin").tail(1)
    return {
        "backlog_error": float((last["open_actual"] - last["open_q50"]).abs().mean()),
        "backlog_error_unchanged": float((last["open_actual"] - last["open_before"]).abs().mean()),
        "backlog_coverage90": float(last["open_actual"].between(last["open_q05"], last["open_q95"]).mean()),
    }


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
