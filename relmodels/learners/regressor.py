"""Any scikit-learn regressor as a learner on lagged values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relmodels.learners.base import Fitted, Tuning, lagged, lags_by_final_prediction_error, standardised


@dataclass(frozen=True)
class Regressor:
    """A learner that fits a scikit-learn estimator to standardised lagged values."""

    estimator: Any

    def __repr__(self) -> str:
        # scikit-learn shortens long reprs, and the cache key needs every setting.
        return f"Regressor({type(self.estimator).__name__}, {sorted(self.estimator.get_params().items())})"

    def tune(self, values: np.ndarray, seed: int) -> Tuning:
        return {"lags": lags_by_final_prediction_error(values)}

    def fit(self, values: np.ndarray, tuning: Tuning, seed: int) -> Fitted:
        from sklearn.base import clone

        scores, centre, spread = standardised(values)
        lags, estimator = min(tuning["lags"], len(values) // 2), clone(self.estimator)
        unseeded = [
            key for key, value in estimator.get_params().items() if key.endswith("random_state") and value is None
        ]
        estimator.set_params(**dict.fromkeys(unseeded, seed)).fit(*lagged(scores, lags))
        return Fitted(
            lambda past: centre + spread * estimator.predict((past[None, -lags:] - centre) / spread).item(),
            f"{type(estimator).__name__}, {lags} lags",
        )
