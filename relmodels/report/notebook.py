"""How results show themselves: the backend of `core.display`."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from relmodels.core.history import FailureHistory
from relmodels.core.wording import counted, printable
from relmodels.forecasting.backlog.result import Backlog
from relmodels.forecasting.result import Forecast
from relmodels.ranking.rank import Ranking
from relmodels.report import forecast_charts, sentences
from relmodels.report.charts.marks import Chart
from relmodels.report.columns import aligned
from relmodels.report.modules import listing
from relmodels.report.page import data_url, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Charted: TypeAlias = FailureHistory | Forecast | Backlog
_MOST_MODULES = 10


def plot(result: Charted | Ranking, ax: Axes | None) -> Axes:
    from relmodels.report.charts import plotting

    if isinstance(result, Ranking):
        return plotting.plot_ranking(result.table.head(_MOST_MODULES), ax)
    return plotting.plot(_chart(result), ax)


def as_text(result: Charted | Ranking) -> str:
    if isinstance(result, Ranking):
        rows = [row[:3] for row in listing(result.table.head(_MOST_MODULES), "module")]
        return f"{_words(result)}\n{aligned([[printable(cell) for cell in row] for row in rows])}"
    if isinstance(result, FailureHistory):
        return _words(result)
    notes = "".join(f" {note}" for note in result.notes) if isinstance(result, Forecast) else ""
    return f"{result.model} forecast of {result.history.name}. {_words(result)}{notes}"


def as_html(result: Charted | Ranking) -> str:
    if isinstance(result, Ranking):
        rows = listing(result.table.head(_MOST_MODULES), "module")
        return render("notebook.html", words=_words(result), rows=rows, picture=None, notes=result.notes)
    notes = () if isinstance(result, Backlog) else result.notes
    return render("notebook.html", words=_words(result), rows=None, picture=data_url(_chart(result)), notes=notes)


def _chart(result: Charted) -> Chart:
    if isinstance(result, FailureHistory):
        return forecast_charts.whole_history(result)
    if isinstance(result, Backlog):
        return forecast_charts.burn_down(result)
    return forecast_charts.fan(result.history, result.table)


def _words(result: Charted | Ranking) -> str:
    if isinstance(result, Ranking):
        return f"A ranking of {counted(len(result.table), 'module')}. Test these first:"
    if isinstance(result, FailureHistory):
        still_open = f" Open on {result.as_of}: {result.reports.open_now:,}." if result.reports else ""
        return f"{result.name}: {sentences.what_was_read(result)}.{still_open}"
    if isinstance(result, Backlog):
        return sentences.backlog(result.history, result.outlook, len(result.table))
    return " ".join(sentences.answer(result, result.readiness()))
