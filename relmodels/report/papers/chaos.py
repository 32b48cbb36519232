"""The figures of the chaos paper's experiments: the correlation dimension against the embedding, and the forecasts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relmodels.papers.results import Reproduction
from relmodels.papers.series import Series
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ACCENT, ALERT, INK, MUTED, Axis, Chart, Mark, Shape
from relmodels.report.papers.charts import for_each_series, forecasts_by_model, rows_of

_CURVES: dict[str, tuple[Shape, Shape, str]] = {
    "large_radii": ("line", "dots", ACCENT),
    "small_radii": ("dashed", "crosses", ALERT),
}


def figures(result: Reproduction) -> Iterator[Figure]:
    caption = "The correlation dimension against the embedding, beside that of independent noise about the same trend."
    measured = [each for each in result.series if rows_of(result, "dimensions", each)[[*_CURVES]].count().any()]
    yield from for_each_series(replace(result, series=tuple(measured)), "embedding", caption, _dimensions)
    yield from for_each_series(result, "forecasts", "Each model's forecast of each test value.", forecasts_by_model)


def _dimensions(result: Reproduction, series: Series) -> list[Chart]:
    rows = rows_of(result, "dimensions", series)
    marks = []
    if len(noise := rows.dropna(subset="noise_median")) > 1:
        x = np.concatenate([noise["embedding"], noise["embedding"][::-1]])
        y = np.concatenate([noise["noise_q05"], noise["noise_q95"][::-1]])
        marks.append(Mark("area", x, y, MUTED, "noise, large radii (90%)", opacity=0.3))
        marks.append(Mark("dotted", noise["embedding"], noise["noise_median"], INK, "its median", 1.4))
    for column, (line, points, colour) in _CURVES.items():
        if rows[column].notna().any():
            label = column.replace("_", " ")
            marks.append(Mark(line, rows["embedding"], rows[column], colour, label, 1.8))
            marks.append(Mark(points, rows["embedding"], rows[column], colour, size=2.8, name=f"{label}, points"))
    return [Chart(marks, Axis("embedding dimension", "whole"), Axis("correlation dimension", low=0), 240)]
