"""The index page: every series, the worst news first."""

from collections import Counter
from collections.abc import Iterable

from relmodels.report.page import render
from relmodels.runs.standings import STANDINGS, Standing


def index_page(standings: Iterable[Standing]) -> str:
    entries = sorted(standings, key=lambda standing: standing.worst_first)
    return render("index.html", entries=entries, names=STANDINGS, tally=Counter(entry.news for entry in entries))
