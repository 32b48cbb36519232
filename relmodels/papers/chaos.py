"""The experiments of the chaos paper: the correlation dimension, and EMD with recurrent networks, on two series."""

import numpy as np
import pandas as pd

from relmodels.core.errors import require_extra
from relmodels.diagnostics.chaos import MOST_VALUES, chaos_test
from relmodels.diagnostics.phase_space import correlation_dimension
from relmodels.evaluation.scores import point_errors
from relmodels.learners.arima import ARIMA
from relmodels.learners.drnn import DRNN
from relmodels.papers.protocols import Method
from relmodels.papers.results import MEASURES, WAYS, Record, Request, Row
from relmodels.papers.series import Series, in_seconds, musa, sample_table
from relmodels.papers.sun import PLAIN_SVR
from relmodels.papers.users_data import UsersData
from relmodels.series.history import FailureHistory

_METHODS = (
    Method("arima", ARIMA()),
    PLAIN_SVR,
    Method("drnn", DRNN(delay=1)),
    Method("emd-drnn", DRNN(delay=1), decomposition="emd", least_squares=True),
)
_TESTED = 6
_EMBEDDINGS = range(1, 9)
_PAPERS_EMBEDDING = 4
_PUBLISHED_DIMENSION = {"sys1": 1.49}
# The paper doesn't give its radii. Each pair is the shares of all pairs of points that the radii hold.
_RADII = {"small_radii": (0.002, 0.05), "large_radii": (0.05, 0.5)}
_NOISES = 39
_ON_DIMENSIONS = (
    f"The summary has the dimension in an embedding of {_PAPERS_EMBEDDING}. Noise is {_NOISES} series of independent "
    "values about the same trend, measured at large radii. A dimension is left out where the points are too few or "
    "repeat too often."
)


def prepare(data: UsersData | None) -> list[Series]:
    require_extra("torch", "torch", "The experiment of the chaos paper")
    if data is not None:
        return [data.series("chaos", MOST_VALUES, lambda length: _TESTED)]
    ntds = FailureHistory("intervals", sample_table("classic", "ntds")["interval"], unit="days")
    return [in_seconds("sys1", musa("sys1"), 130), Series("ntds", ntds, len(ntds) - _TESTED)]


def run(every_series: list[Series], request: Request) -> Record:
    record = Record(every_series, notes=[_ON_DIMENSIONS])
    for series in every_series:
        request.announce(f"the dimension of {series.name}")
        _add_dimensions(record, series, request.seed)
        record.notes += series.on_zeros("AE and MSPE")
        if series.history.kind == "counts":
            record.notes.append(
                "Counts lie on a grid of whole numbers, so the dimension of small ones is a rough figure."
            )
        for method in _METHODS:
            request.announce(f"{method.name} on {series.name}")
            _add_forecasts(record, series, method, request.seed)
    return record


def _add_dimensions(record: Record, series: Series, seed: int) -> None:
    curves = {name: _curve(series.values, region) for name, region in _RADII.items()}
    rng = np.random.default_rng(seed)
    noises = pd.DataFrame(_curve(_trend_and_noise(series, rng), _RADII["large_radii"]) for _ in range(_NOISES))
    noises = noises.loc[:, noises.count() > _NOISES / 2].reindex(columns=noises.columns)
    for name, share in (("noise_q05", 0.05), ("noise_median", 0.5), ("noise_q95", 0.95)):
        curves[name] = noises.quantile(share).to_numpy()
    record.add("dimensions", {"series": series.name, "embedding": np.array(_EMBEDDINGS)} | curves)

    note = f"Our test on {series.name}: {chaos_test(series.values, seed).verdict}"
    published = None if series.is_the_users else _PUBLISHED_DIMENSION.get(series.name)
    at = _EMBEDDINGS.index(_PAPERS_EMBEDDING)
    for name, measure, figure, curve in (
        (series.name, "dimension, small radii", published, "small_radii"),
        (series.name, "dimension, large radii", published, "large_radii"),
        ("trend + noise", "dimension, large radii", None, "noise_median"),
    ):
        record.rows.append(Row(name, "-", measure, figure, float(curves[curve][at]), note=note))


def _curve(values: np.ndarray, region: tuple[float, float]) -> np.ndarray:
    return np.array([correlation_dimension(values, embedding, 1, region) for embedding in _EMBEDDINGS], float)


def _trend_and_noise(series: Series, rng: np.random.Generator) -> np.ndarray:
    """Draw independent values whose mean follows the exponential trend of the series."""
    values = series.values
    positions = np.arange(len(values))
    logs = np.log(values + 0.01 * values.mean())
    trend = np.exp(np.polyval(np.polyfit(positions, logs, 1), positions))
    means = trend * values.mean() / trend.mean()
    return rng.exponential(means) if series.history.kind == "intervals" else rng.poisson(means).astype(float)


def _add_forecasts(record: Record, series: Series, method: Method, seed: int) -> None:
    trials = method.trials(series, seed)
    ways = method.three_ways(series, trials, seed)
    errors = {way: point_errors(series.test, predictions) for way, predictions in ways.items()}
    for measure in MEASURES:
        ours = {way: getattr(each, measure.lower()) for way, each in errors.items()}
        record.rows.append(Row.of(series.name, method.name, measure, None, ours))
    record.add_predictions(series, method.name, ways)
    if method.decomposition is None:
        return
    for way, trial in trials.items():
        learned = trial.trained.learned
        networks = {"component": list(learned), "network": list(learned.values()), "weight": trial.trained.weights}
        record.add("networks", {"series": series.name, "way": WAYS[way]} | networks)
