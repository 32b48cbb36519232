"""The figures of Wang et al.'s experiment: the components, the fit and the forecasts."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from relmodels.core.wording import shortened
from relmodels.learners.kernel_regression import KEPT_VARIANCE
from relmodels.papers.results import PROTOCOL, WALKING, WAYS, Reproduction
from relmodels.papers.series import Series
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ACCENT, INK, Axis, Chart, Mark
from relmodels.report.papers.charts import (
    FILLS,
    POINTS,
    actual_marks,
    block,
    for_each_series,
    forecasts_by_model,
    number_axis,
    relative_errors,
    rows_of,
    unit_of,
)

_MODELS = ("pca-inw", "nw")
_MOST_COMPONENTS = 3
_LONGEST_NAME = 18


def figures(result: Reproduction) -> Iterator[Figure]:
    if "eigenvalues" in result.tables:
        caption = "The eigenvalues, the share of the variance that they hold, and the bandwidths of pca-inw."
        yield from for_each_series(result, "components", caption, _components)
        yield from for_each_series(result, "inputs", "The loadings of the inputs on the first components.", _loadings)
    yield from for_each_series(result, "training-fit", "The fit of both models to the training part.", _fit)
    yield from for_each_series(result, "forecasts", "The forecasts of both models.", forecasts_by_model)
    if all(series.test.any() for series in result.series):
        yield from for_each_series(result, "relative-errors", "The error of each forecast, in percent.", _relative)


def _components(result: Reproduction, series: Series) -> list[Chart]:
    eigenvalues, shares, bandwidths = [], [], []
    count = int(rows_of(result, "eigenvalues", series)["component"].max())
    for way, (shift, colour, opacity) in FILLS.items():
        name = WAYS[way]
        rows = rows_of(result, "eigenvalues", series, way=name)
        for place, value in enumerate(rows["eigenvalue"], 1):
            eigenvalues.append(block(place + shift, 0.2, 0, value, colour, name if place == 1 else "", name, opacity))
        shares.append(Mark(POINTS[way][0], rows["component"] + shift, rows["cumulative"], colour, "", 3.4, 1.0, name))
        widths = rows_of(result, "bandwidths", series, way=name, model="pca-inw")["bandwidth"]
        for place, value in enumerate(widths, 1):
            bandwidths.append(block(place + shift, 0.2, 0, value, colour, "", name, opacity))
    shares.append(Mark("dotted", [0.5, count + 0.5], [KEPT_VARIANCE] * 2, INK, size=1, name="the share that is kept"))
    x = Axis(ticks="whole", low=0.5, high=count + 0.5)
    return [
        Chart(eigenvalues, x, Axis("eigenvalue", low=0), 130),
        Chart(shares, x, Axis("cumulative share", low=0, high=1.07), 130),
        Chart(bandwidths, replace(x, label="principal component"), Axis("bandwidth", low=0), 130),
    ]


def _loadings(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "loadings", series)
    inputs = list(rows["input"].unique())
    components = [column for column in rows if column.startswith("PC") and rows[column].notna().any()]
    names = tuple(shortened(name, _LONGEST_NAME) for name in inputs)
    panels: list[Chart] = []
    for component in components[:_MOST_COMPONENTS]:
        marks = []
        for way, (shift, colour, opacity) in FILLS.items():
            own = rows[rows["way"] == WAYS[way]].dropna(subset=component)
            for order, (name, value) in enumerate(zip(own["input"], own[component], strict=True)):
                label = WAYS[way] if not panels and order == 0 else ""
                marks.append(block(inputs.index(name) + shift, 0.2, 0, value, colour, label, WAYS[way], opacity))
        panels.append(Chart(marks, Axis(names=names), Axis(f"loading on {component}", low=-1.05, high=1.05), 130))
    return panels


def _fit(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "fitted", series)
    panels: list[Chart] = []
    for model in _MODELS:
        is_first = not panels
        line = Mark("line", rows["number"], rows[model], ACCENT, "fit" if is_first else "", 1.2, name=model)
        marks = [line, *actual_marks(rows, "actual" if is_first else "")]
        panels.append(
            Chart(marks, Axis(ticks="whole") if is_first else number_axis(series), Axis(unit_of(series)), 140, model)
        )
    return panels


def _relative(result: Reproduction, series: Series) -> list[Chart]:
    errors: dict[str, dict[str, pd.Series]] = {PROTOCOL: {}, WALKING: {}}
    for model in _MODELS:
        rows = rows_of(result, "predictions", series, model=model).query("actual != 0")
        for way, by_model in errors.items():
            by_model[model] = 100 * (rows[way] / rows["actual"] - 1).abs()
    return relative_errors(series, rows, errors, Axis("error, %", low=1))
