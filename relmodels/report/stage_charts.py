"""The charts of a cleaning and a decomposition."""

from dataclasses import replace

import numpy as np

from relmodels.cleaning import log_offset, mergers
from relmodels.core.wording import number, percent
from relmodels.diagnostics.chaos import ChaosTest
from relmodels.report.charts.marks import ACCENT, ALERT, INK, MUTED, Axis, Chart, Mark
from relmodels.report.forecast_charts import step_places, values_axis
from relmodels.workbench.stages import Stages

_MOST_MERGERS = 200
_MOST_STRETCHES = 1000


def raw_and_repaired(stages: Stages) -> list[Chart]:
    history = stages.history
    x, axis = step_places(history, 0, len(history))
    outliers = stages.cleaned.outliers
    raw = history.exposure_adjusted
    # Outliers are judged on a log scale, and only there can a very short interval be seen.
    y = replace(values_axis(history), low=None, is_log=history.kind == "intervals")
    kept = _extremes(raw)
    marks = [Mark("line", x[kept], raw[kept], MUTED, "as seen", 2.4 if len(outliers) else 1.2)]
    if len(outliers):
        repaired = stages.cleaned.values
        kept = _extremes(repaired)
        marks += [
            Mark("line", x[kept], repaired[kept], INK, "repaired", 0.8),
            Mark("crosses", x[outliers], raw[outliers], ALERT, "outlier", 4.5),
            Mark("dots", x[outliers], repaired[outliers], ACCENT, "its repair", 3.5),
        ]
    return [Chart(marks, axis, y, 300)]


def dendrogram(stages: Stages) -> Chart:
    """The highest mergers of the clustering, with each leaf standing at its own value."""
    history = stages.history
    values = history.exposure_adjusted
    offset = log_offset(values)
    logs = np.sort(np.log(values + offset))
    sums = np.append(0.0, logs.cumsum())
    heights: dict[tuple[int, int], float] = {}
    links = []
    for height, start, middle, stop in mergers(logs, stages.recipe.linkage):
        top = heights[start, stop] = height / logs.std()
        left = np.exp((sums[middle] - sums[start]) / (middle - start))
        right = np.exp((sums[stop] - sums[middle]) / (stop - middle))
        feet = heights.get((start, middle), 0.0), heights.get((middle, stop), 0.0)
        links.append([(left, feet[0]), (left, top), (right, top), (right, feet[1]), (right, np.nan)])
    x, y = np.concatenate(links[-_MOST_MERGERS:]).T
    outliers = values[stages.cleaned.outliers] + offset
    marks = [
        Mark("line", x, y, INK, size=1, name="mergers"),
        Mark("dashed", np.exp(logs[[0, -1]]), [stages.recipe.cut] * 2, ACCENT, "cut", 1.5),
    ]
    if len(outliers):
        marks.append(Mark("crosses", outliers, np.zeros(len(outliers)), ALERT, "outlier", 4.5))
    label = values_axis(history).label + (f", plus {number(offset)}" if offset else "")
    return Chart(marks, Axis(label, is_log=True), Axis("distance, in standard deviations"), 280)


def components(stages: Stages) -> list[Chart]:
    x, axis = step_places(stages.history, 0, len(stages.history))
    panels = []
    for each in stages.facts:
        values = stages.components[each.name]
        kept = _extremes(values)
        period = "" if each.mean_period is None else f"period {number(each.mean_period)}, "
        title = f"{each.name}: {period}{percent(each.variance_share)} of the variance"
        mark = Mark("line", x[kept], values[kept], size=1.2, name=each.name)
        panels.append(Chart([mark], Axis(ticks="none"), Axis(), 90, title))
    return [*panels[:-1], replace(panels[-1], x=axis, height=128)]


def correlation_dimension(chaos: ChaosTest) -> Chart:
    embeddings = np.arange(1, len(chaos.dimensions) + 1)
    dimensions = np.array(chaos.dimensions, float)
    known = ~np.isnan(dimensions)
    marks = [
        Mark("line", embeddings, dimensions, ACCENT, "this series"),
        Mark("dots", embeddings[known], dimensions[known], ACCENT, size=3.5),
        Mark("dashed", embeddings, embeddings, MUTED, "endless uniform noise"),
    ]
    return Chart(marks, Axis("embedding dimension", "whole"), Axis("correlation dimension", low=0), 260)


def _extremes(values: np.ndarray) -> np.ndarray:
    """The positions to draw: all of a short series, and the lowest and highest of each stretch of a long one."""
    if len(values) <= 2 * _MOST_STRETCHES:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_STRETCHES)
    return np.unique([each[pick(values[each])] for each in stretches for pick in (np.argmin, np.argmax)])
