"""The experiment of Zhang et al. (2013): EMD with gene expression programming, against GEP and SVR alone."""

from dataclasses import replace

import numpy as np

from relmodels.evaluation.scores import point_errors
from relmodels.learners.gep import GEP, ZHANG
from relmodels.papers.attainability import SVR_SETTINGS, best_svr_in_hindsight
from relmodels.papers.protocols import Method, Trial
from relmodels.papers.results import MEASURES, PROTOCOL, PUBLISHED, WALKING, WAYS, Record, Request, Row
from relmodels.papers.series import Series, in_seconds, musa
from relmodels.papers.sun import PLAIN_SVR
from relmodels.papers.users_data import UsersData

RUNS = 20
PAPERS_GENERATIONS = 150_000
_MOST_VALUES = 200
_TESTED = 9
_HINDSIGHT = (
    f"Best in hindsight is the least error of {len(SVR_SETTINGS)} settings, judged on the test rows themselves. "
    "Test rows learned is the same with those rows in the training set."
)

# The paper's tables 3 and 4: MSE, R2, AE and MSPE, and the predictions.
_ERRORS: dict[str, dict[str, tuple[float, ...]]] = {
    "sys27": {
        "svr": (3.67e7, 0.9655, 3.61, 0.154),
        "gep": (7.98e7, 0.9943, 5.43, 0.032),
        "emd-gep": (6.16e7, 0.9973, 2.69, 0.012),
    },
    "sys1": {
        "svr": (67166, 0.976, 13.69, 0.064),
        "gep": (60362, 0.979, 11.30, 0.046),
        "emd-gep": (27647, 0.990, 8.18, 0.034),
    },
}
PREDICTIONS: dict[str, dict[str, tuple[float, ...]]] = {
    "sys27": {
        "svr": (275100, 71654, 299905, 23650, np.nan, 60980, 81354, 75980, 88450),
        "gep": (268801, 68909, 273465, 24465, np.nan, 60558, 67005, 75681, 87762),
        "emd-gep": (287824, 76398, 276485, 24615, np.nan, 61316, 85467, 76488, 88953),
    },
    "sys1": {
        "svr": (3551, 1387, 785, 5290, 972, 1945, 3667),
        "gep": (2978, 853, 530, 5121, 1286, 1723, 3823),
        "emd-gep": (3173, 1180, 697, 5318, 1310, 1674, 4370),
    },
}


def prepare(data: UsersData | None) -> list[Series]:
    if data is not None:
        return [data.series("zhang", _MOST_VALUES, lambda length: _TESTED)]
    return [in_seconds("sys27", musa("sys27")[:40], 31), in_seconds("sys1", musa("sys1"), 129)]


def run(every_series: list[Series], request: Request) -> Record:
    record = Record(every_series)
    generations = request.generations or ZHANG.generations
    for series in every_series:
        record.notes += series.on_zeros("AE and MSPE")
        for method in _methods(generations):
            request.announce(f"{method.name} on {series.name}")
            trials = method.trials(series, request.seed)
            _add_first_run(record, series, method, method.three_ways(series, trials, request.seed))
            if isinstance(method.learner, GEP):
                _add_formulas(record, series, method, trials)
                _add_spread(record, series, method, trials, request)
        if not series.is_the_users:
            request.announce(f"{len(SVR_SETTINGS)} settings of svr on {series.name}")
            _add_hindsight(record, series)
    record.notes.append(_on_generations(generations))
    return record


def _methods(generations: int) -> list[Method]:
    ours = GEP(most_rows=1000)
    theirs = replace(ZHANG, generations=generations)
    return [
        replace(PLAIN_SVR, cleaning=True),
        Method("gep", ours, cleaning=True),
        Method("emd-gep", ours, decomposition="emd", cleaning=True),
        Method("gep:zhang", theirs, cleaning=True),
        Method("emd-gep:zhang", theirs, decomposition="emd", cleaning=True),
    ]


def _on_generations(generations: int) -> str:
    note = (
        "gep and emd-gep start from a linear formula and stop early. gep:zhang and emd-gep:zhang have the paper's own "
        f"settings, and evolved here for {generations:,} generations"
    )
    if generations != ZHANG.generations:
        note += f", though as shipped for {ZHANG.generations:,}"
    if generations >= PAPERS_GENERATIONS:
        return f"{note}."
    return f"{note}. For the paper's {PAPERS_GENERATIONS:,}, add --generations {PAPERS_GENERATIONS} --runs 1."


def _scored(series: Series) -> np.ndarray:
    """Which test values count. The paper gives no prediction of failure 36 of sys27, and its measures leave it out."""
    if series.is_the_users:
        return np.ones(len(series.test), bool)
    return np.asarray(np.isfinite(PREDICTIONS[series.name]["svr"]))


def _errors(series: Series, predictions: np.ndarray) -> dict[str, float]:
    scored = _scored(series)
    errors = point_errors(series.test[scored], predictions[scored])
    return {measure: getattr(errors, measure.lower()) for measure in MEASURES}


def _add_first_run(record: Record, series: Series, method: Method, ways: dict[str, np.ndarray]) -> None:
    errors = {way: _errors(series, predictions) for way, predictions in ways.items()}
    published: dict[str, float] = {}
    if not series.is_the_users:
        model = method.name.partition(":")[0]
        mse, *others = _ERRORS[series.name][model]
        published = dict(zip(MEASURES, (mse**0.5, *others), strict=True))
        ways = {PUBLISHED: np.array(PREDICTIONS[series.name][model], float)} | ways
    for measure in MEASURES:
        ours = {way: each[measure] for way, each in errors.items()}
        record.rows.append(Row.of(series.name, method.name, measure, published.get(measure), ours))
    record.add_predictions(series, method.name, ways)


def _add_formulas(record: Record, series: Series, method: Method, trials: dict[str, Trial]) -> None:
    for way, trial in trials.items():
        learned = trial.trained.learned
        place = {"series": series.name, "model": method.name, "way": WAYS[way]}
        record.add("formulas", place | {"component": list(learned), "formula": list(learned.values())})
    unit = trials[WALKING].trained.unit
    record.notes.append(
        f"In the formulas of {series.name}, x is in units of {unit:,.6g}, the mean of the training part, "
        f"and t is 1 at value number {series.numbers[0]:,}."
    )


def _add_spread(record: Record, series: Series, method: Method, first: dict[str, Trial], request: Request) -> None:
    """Run the method with further seeds, and add the errors of each run and the range of their RMSE."""
    runs = request.runs or RUNS
    rmse: dict[str, list[float]] = {PROTOCOL: [], WALKING: []}
    for number in range(runs):
        request.announce(f"{method.name} on {series.name}: {number + 1} of {runs}")
        seed = request.seed + number
        for way, trial in (method.trials(series, seed) if number else first).items():
            errors = _errors(series, trial.predictions)
            rmse[way].append(errors["RMSE"])
            record.add("runs", {"series": series.name, "model": method.name, "way": WAYS[way], "seed": seed} | errors)
    if runs == 1:
        return
    for label, share in (("least", 0.0), ("median", 0.5), ("most", 1.0)):
        ours = {way: float(np.quantile(each, share)) for way, each in rmse.items()}
        record.rows.append(Row.of(series.name, method.name, f"RMSE, {label} of {runs}", None, ours))


def _add_hindsight(record: Record, series: Series) -> None:
    positions = np.arange(series.split, len(series.values))[_scored(series)]
    published = _ERRORS[series.name]["svr"][0] ** 0.5
    for measure, trained_until in (("best in hindsight", series.split), ("test rows learned", len(series.values))):
        best = best_svr_in_hindsight(series.values, trained_until, positions)
        record.rows.append(Row(series.name, "svr", f"RMSE, {measure}", published, best, note=_HINDSIGHT))
