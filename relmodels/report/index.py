"""The index page, which lists every series with those in most trouble first."""

from collections import Counter
from collections.abc import Iterable

from relmodels.report.page import render
from relmodels.runs.index_entries import GONE, OUTLOOKS, IndexEntry


def index_page(index_entries: Iterable[IndexEntry]) -> str:
    ordered = sorted(index_entries, key=lambda standing: standing.worst_first)
    entries, gone = (
        [each for each in ordered if each.outlook != GONE],
        [each for each in ordered if each.outlook == GONE],
    )
    tally = Counter(entry.outlook for entry in entries)
    return render("index.html", entries=entries, gone=gone, names=OUTLOOKS, tally=tally)
