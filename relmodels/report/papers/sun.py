"""The figures of Sun et al.'s experiment: the fit, the forecasts, their relative errors, and the RMSE of each model."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from relmodels.papers.results import PROTOCOL, WALKING, WAYS, Reproduction
from relmodels.papers.series import Series
from relmodels.papers.sun import SINGLES, TRAINING_ALONE
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ALERT, INK, MUTED, Axis, Chart, Mark
from relmodels.report.charts.ticks import limits
from relmodels.report.papers.charts import (
    FILLS,
    POINTS,
    actual_marks,
    block,
    for_each_series,
    number_axis,
    relative_errors,
    rows_of,
    unit_of,
    way_marks,
)

_SINGLES = [method.name for method in SINGLES]
_PARTS = {"rmse": "forecasts of the test part", "fit": "fit to the training part"}
_FITS = {PROTOCOL: WAYS[PROTOCOL], TRAINING_ALONE: "training part decomposed alone (looks ahead within it)"}


def figures(result: Reproduction) -> Iterator[Figure]:
    yield from for_each_series(result, "training-fit", "The hybrid's fit to the training part.", _fit)
    yield from for_each_series(
        result,
        "forecasts",
        "The hybrid's forecasts of the test part, their errors, and their running total.",
        _forecasts,
    )
    if all(series.test.any() for series in result.series):
        yield from for_each_series(result, "relative-errors", "The relative error (REF) of each forecast.", _relative)
    if len(result.series) == 1:
        yield Figure("The RMSE of each model.", partial(_errors_of_one, result), "errors")
    else:
        yield Figure("The RMSE of each model, over that of the best single one.", partial(_errors, result), "errors")


def _fit(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "fitted", series)
    panels: list[Chart] = []
    for way, title in _FITS.items():
        is_first = way == PROTOCOL
        line = Mark("line", rows["number"], rows[way], ALERT, "fit" if is_first else "", 1.0, name="fit")
        marks = [line, *actual_marks(rows, "actual" if is_first else "")]
        x = Axis(ticks="whole") if is_first else number_axis(series)
        panels.append(Chart(marks, x, Axis(unit_of(series)), 150, title))
    return panels


def _forecasts(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "predictions", series)
    ways = [PROTOCOL, WALKING]
    errors = rows.assign(**{way: rows["actual"] - rows[way] for way in ways})
    totals = rows.assign(**{column: rows[column].cumsum() for column in ("actual", *ways)})
    unit, unnamed = Axis(unit_of(series)), Axis(ticks="whole")
    # The two forecasts have a panel each, on one scale, since a long test part would hide one behind the other.
    shared = Axis(unit.label, "numbers", *limits(unit, [rows[["actual", *ways]]]))
    panels: list[Chart] = []
    for way, (_, colour) in POINTS.items():
        is_first = way == PROTOCOL
        line = Mark("line", rows["number"], rows[way], colour, "forecast" if is_first else "", 1.2, name="forecast")
        panels.append(Chart([line, *actual_marks(rows, "actual" if is_first else "")], unnamed, shared, 130, WAYS[way]))
    return [
        *panels,
        Chart(way_marks(errors, WAYS), unnamed, unit, 120, "actual less forecast"),
        Chart([*way_marks(totals, {}), *actual_marks(totals, "")], number_axis(series), unit, 120, "running total"),
    ]


def _relative(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "predictions", series)
    rows = rows[rows["actual"] != 0]
    best = rows_of(result, "rmse", series)[_SINGLES].iloc[0].idxmin()
    errors = rows[[PROTOCOL, WALKING, best]].div(rows["actual"], axis=0).sub(1).abs()
    by_way = {way: {"hybrid": errors[way], best: errors[best]} for way in (PROTOCOL, WALKING)}
    return relative_errors(series, rows, by_way, Axis("REF", low=0.01))


def _errors_of_one(result: Reproduction) -> list[Chart]:
    names = ("H-W", "ARIMA", "MLR", "SVR", "hybrid")
    panels: list[Chart] = []
    for table, title in _PARTS.items():
        errors = result.tables[table].iloc[0]
        marks = [block(place, 0.2, 0, errors[model], MUTED, "", model, 1.0) for place, model in enumerate(_SINGLES)]
        for way, (shift, colour, opacity) in FILLS.items():
            if way in errors:
                label = "" if panels else WAYS[way]
                marks.append(block(len(_SINGLES) + shift, 0.2, 0, errors[way], colour, label, WAYS[way], opacity))
        panels.append(Chart(marks, Axis(names=names), Axis(f"RMSE, {unit_of(result.series[0])}", low=0), 150, title))
    return panels


def _errors(result: Reproduction) -> list[Chart]:
    legend = {way: f"hybrid, {WAYS[way]}" for way in POINTS} | {_SINGLES[0]: "single models"}
    panels: list[Chart] = []
    for table, title in _PARTS.items():
        errors = result.tables[table]
        ratios = errors.drop(columns="series").div(errors[_SINGLES].min(axis=1), axis=0)
        places = np.arange(len(errors))
        labels = {} if panels else legend
        marks = [Mark("dashes", places, ratios[name], INK, labels.get(name, ""), 7, name=name) for name in _SINGLES]
        for way, (shape, colour) in POINTS.items():
            if way in ratios:
                marks.append(Mark(shape, places, ratios[way], colour, labels.get(way, ""), 4, name=WAYS[way]))
        y = Axis("RMSE / best single", low=0)
        panels.append(Chart(marks, Axis(names=tuple(errors["series"])), y, 200, title))
    return panels
