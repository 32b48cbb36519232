"""A control: the hybrid of Sun et al. on series whose order says nothing, so that any gain measures look-ahead."""

import numpy as np

from relmodels.evaluation.scores import point_errors
from relmodels.papers.results import Record, Request, Row
from relmodels.papers.series import Series
from relmodels.papers.sun import EEMD_SVR_ARIMA, fifth
from relmodels.papers.users_data import UsersData
from relmodels.series.history import FailureHistory

_DRAWS = 3
_LENGTH = 250


def prepare(data: UsersData | None) -> Series | None:
    return None if data is None else data.series("noise", _LENGTH, fifth)


def run(users: Series | None, request: Request) -> Record:
    record = Record(notes=list(users.notes) if users else [])
    for number in range(1, _DRAWS + 1):
        request.announce(f"draw {number}")
        rng = np.random.default_rng([request.seed, number])
        series, mean = _shuffled(users, number, rng) if users else _exponential(number, rng)
        ways = EEMD_SVR_ARIMA.three_ways(series, EEMD_SVR_ARIMA.trials(series, request.seed), request.seed)
        floor = point_errors(series.test, np.full(len(series.test), mean)).rmse or np.nan
        ratios = {way: point_errors(series.test, each).rmse / floor for way, each in ways.items()}
        record.series.append(series)
        record.rows.append(Row.of(series.name, EEMD_SVR_ARIMA.name, "RMSE over the mean's", None, ratios))
        record.add_predictions(series, EEMD_SVR_ARIMA.name, ways)
    return record


def _exponential(number: int, rng: np.random.Generator) -> tuple[Series, float]:
    """Independent values, and their true mean."""
    history = FailureHistory("intervals", rng.exponential(size=_LENGTH))
    return Series(f"noise {number}", history, _LENGTH - fifth(_LENGTH)), 1.0


def _shuffled(series: Series, number: int, rng: np.random.Generator) -> tuple[Series, float]:
    """The user's values in a random order, and their mean."""
    order = rng.permutation(len(series.values))
    while np.ptp(series.values[order[: series.split]]) == 0:  # The few values that differ all fell into the test part.
        order = rng.permutation(order)
    history = series.history
    exposure = None if history.exposure is None else history.exposure[order]
    shuffled = FailureHistory(
        history.kind, history.values[order], 0.0, exposure, history.period, unit=history.unit, noun=history.noun
    )
    return Series(f"shuffle {number}", shuffled, series.split), float(series.values.mean())
