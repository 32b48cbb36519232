"""Multiple linear regression on lagged values and their place in the series."""

from dataclasses import dataclass

import numpy as np

from relmodels.learners.base import Fitted, Tuning, lagged, lags_by_final_prediction_error, standardised


@dataclass(frozen=True)
class MLR:
    """A learner that predicts the next value by least squares on lagged values and, optionally, a linear trend."""

    most_lags: int = 25
    trend: bool = True

    def tune(self, values: np.ndarray, seed: int) -> Tuning:
        return {"lags": lags_by_final_prediction_error(values, 1, max(1, min(self.most_lags, len(values) // 8)))}

    def fit(self, values: np.ndarray, tuning: Tuning, seed: int) -> Fitted:
        scores, centre, spread = standardised(values)
        lags, pace = tuning["lags"], self.trend / len(values)
        rows, targets = lagged(scores, lags)
        design = np.column_stack([np.ones(len(rows)), pace * np.arange(lags, len(values)), rows])
        weights = np.linalg.lstsq(design, targets, rcond=1e-7)[0]

        def predict_next(past: np.ndarray) -> float:
            return centre + spread * float(weights @ [1.0, pace * len(past), *(past[-lags:] - centre) / spread])

        return Fitted(predict_next, f"linear regression, {lags} lags{', with a trend' if self.trend else ''}")
