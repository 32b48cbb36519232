"""The index page: every series, the worst news first."""

from collections.abc import Iterable

from relmodels.report.page import render
from relmodels.runs.standings import Standing


def index_page(standings: Iterable[Standing]) -> str:
    return render("index.html", entries=sorted(standings, key=lambda standing: standing.worst_first))
