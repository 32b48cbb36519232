"""The experiment of Wang et al. (2016): kernel regression on weighted principal components, against the plain one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relmodels.evaluation.scores import point_errors
from relmodels.learners.base import lagged
from relmodels.learners.kernel_regression import (
    nadaraya_watson,
    normal_reference,
    pca_inw,
    principal_components,
    varying_columns,
)
from relmodels.papers.attainability import errors_over_nw, synthetic_versions
from relmodels.papers.protocols import as_shipped
from relmodels.papers.results import PROTOCOL, SHIPPED, WALKING, WAYS, Record, Request, Row
from relmodels.papers.series import Series, sample_table
from relmodels.papers.users_data import UsersData
from relmodels.series.history import FailureHistory

_MODELS = {"pca-inw": pca_inw, "nw": nadaraya_watson}
_MEASURES = ("AE", "MSPE", "RMSE")
_TESTED = 10
_MOST_VALUES = 1000
_LAGS = 4
_DRAWS = 1000
_SYNTHETIC = (
    f"synthetic: {_DRAWS:,} series of the paper's size and eigenvalues, whose metrics drift and say nothing of the "
    "defects. The last value repeats the last count of the training rows."
)
# The paper's table 2: PCA-INW over N-W.
_PUBLISHED = {"AE": 16.2575 / 26.5296, "MSPE": 0.0726 / 0.1017}


@dataclass(frozen=True, eq=False)
class _Rows:
    """A series as a regression's inputs and targets. The last _TESTED rows are the test."""

    names: list[str]
    inputs: np.ndarray
    targets: np.ndarray
    known_before: np.ndarray
    """The inputs of each row as far as they were known before it."""

    @classmethod
    def of(cls, series: Series) -> "_Rows":
        covariates = _varying_covariates(series)
        if covariates is None:
            inputs, targets = lagged(series.values, _LAGS)
            return cls([f"lag {lag}" for lag in range(_LAGS, 0, -1)], inputs, targets, inputs)
        inputs = covariates.to_numpy(float)
        return cls(list(map(str, covariates.columns)), inputs, series.values, np.vstack([inputs[:1], inputs[:-1]]))

    def seen(self, way: str) -> np.ndarray:
        """The inputs from which a protocol takes its components and bandwidths at the first prediction."""
        return self.inputs if way == PROTOCOL else self.inputs[:-_TESTED]


def prepare(data: UsersData | None) -> list[Series]:
    if data is not None:
        return [data.series("wang", _MOST_VALUES, lambda length: _TESTED)]
    return [_effort_series(f"dmetrics{number}") for number in (1, 2, 3)]


def run(every_series: list[Series], request: Request) -> Record:
    record = Record(every_series)
    for series in every_series:
        request.announce(series.name)
        rows = _Rows.of(series)
        if _varying_covariates(series) is None:
            record.notes.append(f"No covariate varies in {series.name}, so the inputs are the {_LAGS} earlier values.")
        for way in (PROTOCOL, WALKING):
            _add_components(record, {"series": series.name, "way": WAYS[way]}, rows.names, rows.seen(way))
        _add_forecasts(record, series, rows, request.seed)
        _add_fit(record, series, rows)
    if not every_series[0].is_the_users:
        request.announce("synthetic series")
        _add_synthetic(record, request.seed)
    return record


def _effort_series(name: str) -> Series:
    table = sample_table("effort", name)
    history = FailureHistory("counts", table["fault"], covariates=table[["tc", "ctc", "cov", "ccov"]])
    return Series(name, history, len(history) - _TESTED)


def _varying_covariates(series: Series) -> pd.DataFrame | None:
    covariates = series.history.covariates
    if covariates is None or not varying_columns(covariates.to_numpy(float)[: series.split]).any():
        return None
    return covariates


def _add_components(record: Record, place: dict[str, str], names: list[str], inputs: np.ndarray) -> None:
    """Add the eigenvalues, and the loadings and bandwidths of the components that are kept."""
    varying = np.array(names)[varying_columns(inputs)]
    if not len(varying):
        return
    eigenvalues, axes = principal_components(inputs)
    eigenvalues = np.where(eigenvalues > 1e-12, eigenvalues, 0.0)
    shares = eigenvalues / eigenvalues.sum()
    weighted = pca_inw(inputs, np.zeros(len(inputs))).bandwidths
    kept = len(weighted)
    numbers = 1 + np.arange(len(eigenvalues))
    spectrum = {"eigenvalue": eigenvalues, "share": shares, "cumulative": shares.cumsum(), "kept": numbers <= kept}
    record.add("eigenvalues", place | {"component": numbers} | spectrum)

    # An eigenvector's sign is arbitrary, so the last input's loading is made positive.
    signs = np.where(axes[-1] < 0, -1, 1)
    loadings = axes * signs * np.sqrt(eigenvalues)
    record.add("loadings", place | {"input": varying} | {f"PC{k + 1}": loadings[:, k] for k in range(kept)})

    reference = np.sqrt(eigenvalues[:kept]) * normal_reference(len(inputs), kept)
    of_components = {"model": "pca-inw", "along": [f"PC{k + 1}" for k in range(kept)], "normal_reference": reference}
    record.add("bandwidths", place | of_components | {"weight": weighted / reference, "bandwidth": weighted})
    plain = normal_reference(len(inputs), len(varying))
    of_inputs = {"model": "nw", "along": "each input", "normal_reference": plain}
    record.add("bandwidths", place | of_inputs | {"weight": 1.0, "bandwidth": plain})


def _add_forecasts(record: Record, series: Series, rows: _Rows, seed: int) -> None:
    errors = {}
    for model in _MODELS:
        ways = _two_ways(model, rows) | {SHIPPED: as_shipped(model, series.history, series.split, seed)}
        record.add_predictions(series, model, ways)
        scores = {way: point_errors(series.test, predictions) for way, predictions in ways.items()}
        for measure in _MEASURES:
            errors[model, measure] = {way: getattr(each, measure.lower()) for way, each in scores.items()}
            record.add("errors", {"series": series.name, "model": model, "measure": measure} | errors[model, measure])

    note = " ".join(series.on_zeros("AE and MSPE")) or None
    for measure in _MEASURES:
        plain = errors["nw", measure]
        ratios = {way: error / (plain[way] or np.nan) for way, error in errors["pca-inw", measure].items()}
        published = None if series.is_the_users else _PUBLISHED.get(measure)
        record.rows.append(Row.of(series.name, "pca-inw", f"{measure} over nw's", published, ratios, note))


def _two_ways(model: str, rows: _Rows) -> dict[str, np.ndarray]:
    """Predict each test row from the rows before it. The paper's protocol takes the components from all rows."""
    make = _MODELS[model]
    whole = make(rows.inputs, rows.targets)
    ahead, walking = [], []
    for origin in range(len(rows.targets) - _TESTED, len(rows.targets)):
        inputs, targets = rows.inputs[:origin], rows.targets[:origin]
        ahead.append(replace(whole, inputs=inputs, targets=targets).predict(rows.inputs[[origin]])[0])
        walking.append(make(inputs, targets).predict(rows.known_before[[origin]])[0])
    return {PROTOCOL: np.array(ahead), WALKING: np.array(walking)}


def _add_fit(record: Record, series: Series, rows: _Rows) -> None:
    inputs, targets = rows.inputs[:-_TESTED], rows.targets[:-_TESTED]
    place = {"series": series.name, "number": series.numbers[: series.split][-len(targets) :], "actual": targets}
    record.add("fitted", place | {model: make(inputs, targets).predict(inputs) for model, make in _MODELS.items()})


def _add_synthetic(record: Record, seed: int) -> None:
    rng = np.random.default_rng(seed)
    ratios = pd.DataFrame(errors_over_nw(*synthetic_versions(rng)) for _ in range(_DRAWS))
    for model, each in ratios.items():
        as_low = float(np.mean(each <= _PUBLISHED["AE"]))
        median = float(each.median())
        record.rows.append(Row("synthetic", str(model), "median AE over nw's", None, median, note=_SYNTHETIC))
        record.rows.append(Row("synthetic", str(model), "share as low as published", None, as_low))
