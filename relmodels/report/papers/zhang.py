"""The figures of Zhang et al.'s experiment: the forecast of each failure, and box plots of the errors over seeds."""

from collections.abc import Iterator

import numpy as np

from relmodels.papers.results import MEASURES, WAYS, Reproduction
from relmodels.papers.series import Series
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import INK, Axis, Chart, Mark
from relmodels.report.papers.charts import FILLS, block, for_each_series, forecasts_by_model, rows_of

_HALF_WIDTH = 0.17
_WIDE = 10
"""The ratio of the largest error to the least from which the scale is logarithmic."""


def figures(result: Reproduction) -> Iterator[Figure]:
    yield from for_each_series(result, "forecasts", "Each model's forecast of each test value.", forecasts_by_model)
    caption = "The errors of runs with different seeds: their range, their middle half and their median."
    yield from for_each_series(result, "box-plots", caption, _box_plots)


def _box_plots(result: Reproduction, series: Series) -> list[Chart]:
    runs = rows_of(result, "runs", series)
    models = list(runs["model"].unique())
    names = tuple(model.replace(":zhang", "*") for model in models)
    measures = [measure for measure in MEASURES if np.isfinite(runs[measure]).all()]
    panels: list[Chart] = []
    for measure in measures:
        # R2 has no lower bound, while what it leaves unexplained suits a logarithmic scale.
        label, errors = ("1 - R2", 1 - runs[measure]) if measure == "R2" else (measure, runs[measure])
        marks = []
        for place, model in enumerate(models):
            for way in FILLS:
                own = errors[(runs["model"] == model) & (runs["way"] == WAYS[way])].to_numpy()
                marks += _box(own, place, model, way, has_label=measure == measures[0] and place == 0)
        x = Axis("* with the paper's own settings" if measure == measures[-1] else "", names=names)
        is_wide = 0 < _WIDE * errors.min() < errors.max()
        panels.append(Chart(marks, x, Axis(label, is_log=bool(is_wide)), 130))
    return panels


def _box(errors: np.ndarray, place: int, model: str, way: str, *, has_label: bool) -> list[Mark]:
    shift, colour, opacity = FILLS[way]
    x = place + shift
    least, lower, median, upper, most = np.quantile(errors, [0, 0.25, 0.5, 0.75, 1])
    name = f"{model}, {WAYS[way]}"
    # Where the runs agree, a box has no height and so no colour. Only its side then tells which it is.
    label = f"{'left' if shift < 0 else 'right'}: {WAYS[way]}" if has_label else ""
    return [
        Mark("bars", [x, x, x, x], [least, upper, lower, most], INK, size=1, name=f"{name}: whiskers"),
        block(x, _HALF_WIDTH, lower, upper, colour, label, f"{name}: middle half", 0.8 * opacity),
        Mark("line", [x - _HALF_WIDTH, x + _HALF_WIDTH], [median, median], INK, size=1.6, name=f"{name}: median"),
    ]
