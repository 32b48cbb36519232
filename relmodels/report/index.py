"""The table of every stored series, with those in most trouble first, and the index page that holds it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from relmodels.core.wording import counted
from relmodels.report.blocks import Tone
from relmodels.report.page import render
from relmodels.report.target_sentences import chance_beside
from relmodels.runs.index_entries import GONE, OUTLOOKS, RUNNING, IndexEntry

TONES: Mapping[str, Tone] = {
    **dict.fromkeys(OUTLOOKS, "warning"),
    "at risk": "risk",
    "worsening": "risk",
    "on track": "good",
    "growing": "good",
    "flat": "plain",
    "modules": "plain",
    RUNNING: "plain",
}
"""The colour of each outlook, which a verdict is too."""


@dataclass(frozen=True)
class Column:
    heading: str
    order: Callable[[IndexEntry], Any]
    """The value by which the column sorts an entry, or None for an empty cell."""
    cell: Callable[[IndexEntry], tuple[str, str]] | None = None
    """The figure in an entry's cell, and the few words below it. The name and the verdict have cells of their own."""


def _chance(entry: IndexEntry) -> tuple[str, str]:
    if (gate := entry.gate) is None:
        return "", ""
    shown = chance_beside(gate.chance, gate.confidence or 0.0)
    if gate.earlier_chance is None:
        return shown, ""
    if entry.is_new_question:
        return shown, "a new question"
    points = round(100 * (gate.chance - gate.earlier_chance))
    return shown, f"{'up' if points > 0 else 'down'} {counted(abs(points), 'point')}" if points else "no change"


def _ship_date(entry: IndexEntry) -> tuple[str, str]:
    if not entry.ship_dates:
        return "", ""
    chance, day = next(iter(entry.ship_dates.items()))
    if day:
        return day, f"with {chance}"
    even = entry.ship_dates["50%"]
    return "not in sight", even and f"50% from {even}"


def _blockers(entry: IndexEntry) -> tuple[str, str]:
    if entry.gate is None or entry.gate.now is None:
        return "", ""
    return f"{entry.gate.now:,.0f}", entry.gate.bottleneck or ""


def _accuracy(entry: IndexEntry) -> tuple[str, str]:
    loss = entry.scores.get("relative_loss")
    coverage = entry.scores.get("coverage90")
    error = "" if loss is None else f"{abs(1 - loss):.0%} {'less' if loss <= 1 else 'more'} error"
    return error, "" if coverage is None else f"ranges held {coverage:.0%}"


def _last_run(entry: IndexEntry) -> tuple[str, str]:
    day, _, time = entry.created.partition(" ")
    return day, time and f"{time} UTC"


COLUMNS: Mapping[str, Column] = {
    "name": Column("series", lambda each: each.name.casefold()),
    "verdict": Column("verdict", lambda each: each.worst_first),
    "chance": Column("chance", lambda each: each.gate and each.gate.chance, _chance),
    "ship": Column("ship date", lambda each: next(iter(each.ship_dates.values()), None) or None, _ship_date),
    "blockers": Column("blockers", lambda each: each.gate and each.gate.now, _blockers),
    "accuracy": Column("accuracy", lambda each: each.scores.get("relative_loss"), _accuracy),
    "run": Column("last run", lambda each: each.created or None, _last_run),
}


@dataclass(frozen=True)
class SeriesTable:
    entries: list[IndexEntry]
    gone: list[IndexEntry]
    tally: Mapping[str, int]
    """How many series have each outlook, the worst first."""

    columns = COLUMNS
    names = OUTLOOKS
    tones = TONES

    @classmethod
    def of(cls, every: Iterable[IndexEntry]) -> "SeriesTable":
        ordered = sorted(every, key=lambda each: each.worst_first)
        entries = [each for each in ordered if each.outlook != GONE]
        gone = [each for each in ordered if each.outlook == GONE]
        return cls(entries, gone, Counter(each.outlook for each in entries))

    @property
    def count(self) -> str:
        """How many series there are, in words."""
        running = self.tally.get(RUNNING, 0)
        if not (done := sum(self.tally.values()) - running):
            return "No run has ended yet"
        return f"{done:,} series{' so far' if running else ''}"

    def chosen(self, text: str, outlook: str, column: str, is_reversed: bool) -> "SeriesTable":
        """The table with only the series whose name has this text and that have this outlook, sorted by a column."""
        order = COLUMNS[column].order
        kept = [each for each in self.entries if text.casefold() in each.name.casefold()]
        kept = [each for each in kept if outlook in ("", each.outlook)]
        filled = sorted((each for each in kept if order(each) is not None), key=order, reverse=is_reversed)
        return SeriesTable([*filled, *(each for each in kept if order(each) is None)], self.gone, self.tally)


def index_page(index_entries: Iterable[IndexEntry]) -> str:
    return render("index.html", table=SeriesTable.of(index_entries))
