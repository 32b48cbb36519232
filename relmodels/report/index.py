"""The index page: every series, the worst news first."""

from collections import Counter
from collections.abc import Iterable

from relmodels.report.page import render
from relmodels.runs.standings import GONE, STANDINGS, Standing


def index_page(standings: Iterable[Standing]) -> str:
    ordered = sorted(standings, key=lambda standing: standing.worst_first)
    entries, gone = [each for each in ordered if each.news != GONE], [each for each in ordered if each.news == GONE]
    tally = Counter(entry.news for entry in entries)
    return render("index.html", entries=entries, gone=gone, names=STANDINGS, tally=tally)
