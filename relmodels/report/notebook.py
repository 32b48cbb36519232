"""The text, HTML and plots by which results show themselves in a notebook. `core.display` calls this module."""

from __future__ import annotations

from dataclasses import dataclass
from functools import singledispatch
from typing import TYPE_CHECKING, Protocol

from relmodels.core.wording import counted
from relmodels.forecasting.backlog.result import Backlog
from relmodels.forecasting.result import Forecast
from relmodels.papers.results import Reproduction
from relmodels.ranking.rank import Ranking
from relmodels.report import fit_charts, fits, forecast_charts, sentences, terminal
from relmodels.report.blocks import Section, TableBlock
from relmodels.report.charts.marks import Chart
from relmodels.report.modules import listing
from relmodels.report.page import data_url, render
from relmodels.report.papers import figures_of, section_of
from relmodels.report.papers.tables import shown
from relmodels.series.history import FailureHistory
from relmodels.workbench.fitting import Fits, ModelFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MODULES = 10


class View(Protocol):
    def text(self) -> str: ...

    def html(self) -> str: ...

    def plot(self, ax: Axes | None) -> Axes: ...


@dataclass(frozen=True)
class _ChartView:
    words: str
    chart: Chart
    notes: tuple[str, ...]
    plain: str
    """The text that stands in for the chart where none can be shown."""

    def text(self) -> str:
        return self.plain

    def html(self) -> str:
        return render("notebook.html", words=self.words, rows=None, picture=data_url(self.chart), notes=self.notes)

    def plot(self, ax: Axes | None) -> Axes:
        from relmodels.report.charts import plotting

        return plotting.plot(self.chart, ax)


class _RankingView:
    def __init__(self, ranking: Ranking) -> None:
        self._first = ranking.table.head(_MOST_MODULES)
        self._notes = ranking.notes
        self._words = f"A ranking of {counted(len(ranking.table), 'module')}. Test these first:"

    def text(self) -> str:
        heading, *rows = (row[:3] for row in listing(self._first, "module"))
        return terminal.render([Section(self._words, [TableBlock(heading, rows, "lrr")])])

    def html(self) -> str:
        rows = listing(self._first, "module")
        return render("notebook.html", words=self._words, rows=rows, picture=None, notes=self._notes)

    def plot(self, ax: Axes | None) -> Axes:
        from relmodels.report.charts import plotting

        return plotting.plot_ranking(self._first, ax)


class _ReproductionView:
    def __init__(self, result: Reproduction) -> None:
        self._result = result

    def text(self) -> str:
        return terminal.render([section_of(self._result)])

    def html(self) -> str:
        result = self._result
        summary = shown(result, "summary")
        words = f"{result.title}. {result.explanation} Its tables are {', '.join(result.tables)}."
        rows = [summary.heading, *summary.rows]
        return render("notebook.html", words=words, rows=rows, picture=None, notes=result.notes)

    def plot(self, ax: Axes | None) -> Axes:
        from relmodels.report.charts import plotting

        first = next(figure for figure in figures_of(self._result) if figure.name.endswith("forecasts"))
        chart = first.panels()[0]
        ax = plotting.plot(chart, ax)
        ax.set_title(chart.title, loc="right")
        return ax


@singledispatch
def view_of(result: object) -> View:
    raise NotImplementedError


@view_of.register(FailureHistory)
def _of_history(history: FailureHistory) -> View:
    still_open = f" Open on {history.as_of}: {history.reports.open_now:,}." if history.reports else ""
    words = f"{history.name}: {sentences.what_was_read(history)}.{still_open}"
    return _ChartView(words, forecast_charts.whole_history(history), history.source.notes, words)


@view_of.register(Forecast)
def _of_forecast(forecast: Forecast) -> View:
    words = " ".join(sentences.answer(forecast, forecast.readiness()))
    plain = " ".join([f"{forecast.model} forecast of {forecast.history.name}.", words, *forecast.notes])
    return _ChartView(words, forecast_charts.fan(forecast.history, forecast.table), forecast.notes, plain)


@view_of.register(Backlog)
def _of_backlog(backlog: Backlog) -> View:
    words = sentences.backlog(backlog.history, backlog.outlook, len(backlog.table))
    plain = f"{backlog.model} forecast of {backlog.history.name}. {words}"
    return _ChartView(words, forecast_charts.burn_down(backlog), (), plain)


@view_of.register(ModelFit)
def _of_fit(fit: ModelFit) -> View:
    words = f"{fit.name} on {fit.history.name}: {fits.estimates(fit)}. Log-likelihood {fit.log_likelihood:.2f}."
    return _ChartView(words, fit_charts.cumulative([fit]), (), words)


@view_of.register(Fits)
def _of_fits(fitted: Fits) -> View:
    plain = terminal.render([fits.section(fitted)])
    chart = (
        fit_charts.cumulative(fit_charts.leading(fitted)) if fitted else forecast_charts.whole_history(fitted.history)
    )
    return _ChartView(fits.verdict(fitted), chart, tuple(fits.cautions(fitted)), plain)


view_of.register(Ranking, _RankingView)
view_of.register(Reproduction, _ReproductionView)
