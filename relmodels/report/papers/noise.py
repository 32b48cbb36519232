"""The figure of the control on noise."""

from collections.abc import Iterator
from functools import partial

from relmodels.papers.results import Reproduction
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import Chart
from relmodels.report.papers.charts import forecasts, rows_of


def figures(result: Reproduction) -> Iterator[Figure]:
    caption = "Forecasts of values whose order says nothing. Only look-ahead can follow them."
    yield Figure(caption, partial(_draws, result), "forecasts")


def _draws(result: Reproduction) -> list[Chart]:
    first, last = result.series[0], result.series[-1]
    return [
        forecasts(each, rows_of(result, "predictions", each), each.name, is_first=each is first, is_last=each is last)
        for each in result.series
    ]
