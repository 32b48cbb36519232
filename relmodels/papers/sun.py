"""The experiment of Sun et al. (2019): EEMD with SVR and ARIMA against four single models, in fit and in forecast."""

from dataclasses import dataclass

import numpy as np

from relmodels.evaluation.scores import point_errors, relative_error_reduction
from relmodels.learners.arima import ARIMA
from relmodels.learners.holt_winters import HoltWinters
from relmodels.learners.mlr import MLR
from relmodels.learners.svr import SVR
from relmodels.papers.protocols import Method
from relmodels.papers.results import PROTOCOL, PUBLISHED, WALKING, WAYS, Record, Request, Row
from relmodels.papers.series import Series, in_seconds, musa
from relmodels.papers.users_data import UsersData

PLAIN_SVR = Method("svr", SVR(most_rows=1000))
EEMD_SVR_ARIMA = Method("eemd-svr-arima", PLAIN_SVR.learner, ARIMA(), "eemd")
SINGLES = (Method("holt-winters", HoltWinters()), Method("arima", ARIMA()), Method("mlr", MLR()), PLAIN_SVR)
TRAINING_ALONE = "training_part_alone"
"""The fit to the components of the training part alone. It is no forecast either: each has seen the later values."""
_HYBRID = EEMD_SVR_ARIMA.name
_MOST_VALUES = 1000

# The paper's tables 2 and 3: the RMSE of each of the SINGLES, and last of the hybrid.
_PUBLISHED = {
    "fit": {
        "sys5": (0.037, 0.036, 0.036, 0.024, 0.01),
        "ss1a": (0.164, 0.08, 0.098, 0.105, 0.033),
        "ss1b": (0.06, 0.059, 0.06, 0.043, 0.016),
        "ss1c": (0.067, 0.061, 0.061, 0.038, 0.019),
        "ss2": (0.084, 0.076, 0.073, 0.059, 0.026),
        "ss3": (0.058, 0.043, 0.054, 0.053, 0.02),
        "ss4": (0.085, 0.07, 0.07, 0.056, 0.025),
    },
    "forecast": {
        "sys5": (0.13, 0.065, 0.091, 0.093, 0.023),
        "ss1a": (1.248, 0.213, 0.215, 0.143, 0.087),
        "ss1b": (0.098, 0.098, 0.098, 0.059, 0.026),
        "ss1c": (0.269, 0.11, 0.156, 0.162, 0.028),
        "ss2": (0.239, 0.116, 0.197, 0.208, 0.07),
        "ss3": (0.578, 0.212, 0.21, 0.116, 0.052),
        "ss4": (0.381, 0.176, 0.223, 0.221, 0.073),
    },
}
# Its table 4: the REF of the hybrid, and of the best single model.
_PUBLISHED_REF = {
    "ss1c": {"mean": (0.278, 0.869), "variance": (1.543, 2.881)},
    "ss1b": {"mean": (0.247, 0.531), "variance": (1.072, 3.913)},
}
_SCALE = (
    "The paper doesn't give the scale of its RMSEs. Its formula divides the root of the summed squares by their "
    "number, and we take the values to be in standard deviations of the series, since that matches its figures for mlr."
)


@dataclass(frozen=True, eq=False)
class _Part:
    """The training part of a series with each model's fit, or the test part with each one's forecasts."""

    name: str
    series: Series
    actual: np.ndarray
    singles: dict[str, np.ndarray]
    hybrid: dict[str, np.ndarray]
    """The hybrid's values under each protocol. A single model decomposes nothing, so it has only one."""

    @property
    def rmse(self) -> dict[str, float]:
        return {name: point_errors(self.actual, each).rmse for name, each in (self.singles | self.hybrid).items()}

    @property
    def best_single(self) -> str:
        return min(self.singles, key=self.rmse.__getitem__)

    @property
    def published(self) -> tuple[float, ...] | None:
        return None if self.series.is_the_users else _PUBLISHED[self.name][self.series.name]

    def reduction(self, measure: str) -> Row:
        published = None
        if self.published:
            published = round(relative_error_reduction(self.published[-1], min(self.published[:-1])), 2)
        rmse = self.rmse
        ours = {way: relative_error_reduction(rmse[way], rmse[self.best_single]) for way in self.hybrid}
        return Row.of(self.series.name, _HYBRID, f"{measure} on {self.best_single}", published, ours)


def fifth(length: int) -> int:
    return length - int(0.8 * length)


def prepare(data: UsersData | None) -> list[Series]:
    if data is not None:
        return [data.series("sun", _MOST_VALUES, fifth)]
    return [_papers_series(name) for name in _PUBLISHED["forecast"]]


def run(every_series: list[Series], request: Request) -> Record:
    record = Record(every_series)
    fit_rows, ref_rows = [], []
    for series in every_series:
        fit, forecast = _parts(series, request)
        record.rows.append(forecast.reduction("RER%"))
        fit_rows.append(fit.reduction("RER% of the fit"))
        record.add("fit", {"series": series.name} | fit.rmse)
        record.add("rmse", {"series": series.name} | forecast.rmse)
        ref_rows += _add_relative_errors(record, forecast)
        for part in (fit, forecast):
            _add_on_the_papers_scale(record, part)
        for table, part, end in (("fitted", fit, series.split), ("predictions", forecast, len(series.values))):
            numbers = series.numbers[end - len(part.actual) : end]
            place = {"series": series.name, "number": numbers, "actual": part.actual}
            record.add(table, place | part.singles | part.hybrid)
    record.rows += [*fit_rows, *ref_rows]
    return record


def sun_row(name: str, seed: int) -> Row:
    """The RER of the forecasts on one of the paper's series."""
    return _parts(_papers_series(name), Request(seed, lambda step: None))[1].reduction("RER%")


def _papers_series(name: str) -> Series:
    values = musa(name)
    return in_seconds(name, values, len(values) - fifth(len(values)))


def _parts(series: Series, request: Request) -> tuple[_Part, _Part]:
    request.announce(f"{series.name}, under both protocols")
    singles = {each.name: each.trial_walking_forward(series.values, series.split, request.seed) for each in SINGLES}
    hybrid = EEMD_SVR_ARIMA.trials(series, request.seed)
    single_fits = {name: trial.trained.fitted() for name, trial in singles.items()}
    hybrid_fits = {PROTOCOL: hybrid[PROTOCOL].trained.fitted(), TRAINING_ALONE: hybrid[WALKING].trained.fitted()}
    fitted_values = series.values[: series.split][-len(hybrid_fits[PROTOCOL]) :]

    request.announce(f"{series.name}, as shipped")
    single_forecasts = {name: trial.predictions for name, trial in singles.items()}
    hybrid_forecasts = EEMD_SVR_ARIMA.three_ways(series, hybrid, request.seed)
    return (
        _Part("fit", series, fitted_values, single_fits, hybrid_fits),
        _Part("forecast", series, series.test, single_forecasts, hybrid_forecasts),
    )


def _add_relative_errors(record: Record, part: _Part) -> list[Row]:
    """Add the mean and the variance of each model's REF, and return the rows of those that the paper gives too."""
    name = part.series.name
    scored = part.actual != 0
    record.notes += part.series.on_zeros("REF")
    errors = {
        model: np.abs(each[scored] / part.actual[scored] - 1) for model, each in (part.singles | part.hybrid).items()
    }
    rows = []
    for statistic, summarise in (("mean", np.mean), ("variance", np.var)):
        ours = {model: float(summarise(each)) if scored.any() else np.nan for model, each in errors.items()}
        record.add("ref", {"series": name, "statistic": statistic} | ours)
        if part.published and name in _PUBLISHED_REF:
            of_hybrid, of_single = _PUBLISHED_REF[name][statistic]
            measure, single = f"{statistic} of REF", part.best_single
            rows.append(Row.of(name, _HYBRID, measure, of_hybrid, ours))
            rows.append(Row(name, single, measure, of_single, ours[single], ours[single]))
    return rows


def _add_on_the_papers_scale(record: Record, part: _Part) -> None:
    if part.published is None:
        return
    models = [*part.singles, _HYBRID]
    scale = part.series.values.std() * np.sqrt(len(part.actual))
    ours = [part.rmse[each] / scale for each in (*part.singles, PROTOCOL)]
    for way, errors in ((PUBLISHED, part.published), (PROTOCOL, ours)):
        place = {"series": part.series.name, "part": part.name, "way": WAYS[way]}
        record.add("scaled", place | dict(zip(models, errors, strict=True)))
    record.notes.append(_SCALE)
