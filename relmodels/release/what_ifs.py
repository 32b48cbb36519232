"""A what-if as a user types it, such as "fixes=+6/week and defer Priority=Minor", and what it assumes."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_EXTRA_FIXES, YEARS
from relmodels.core.options import one_or_many
from relmodels.core.wording import counted, listed, number, printable, quoted
from relmodels.series.filters.grammar import parse_filter
from relmodels.series.filters.terms import Filter
from relmodels.series.filters.wording import filter_in_words
from relmodels.series.periods import DAYS

NO_TARGET_TO_CUT_FOR = (
    "A cut list is what it takes to meet a target, and there is none. Give one on open defects, like open=60."
)
_MOST_PERCENT = 500
_DATE = r"\d{4}-\d\d-\d\d"
_SIGNED = r"[+-]\s*[0-9]{1,9}(?:\.[0-9]+)?"
_UNIT = "|".join(DAYS)
_FROM = rf"(?:\s+from\s+(?P<start>{_DATE}))?"
_FILTER = r"(?P<where>(?:(?!\s+from\s+\d).)+)"
_CUT_LIST = r"(?:the\s+)?cut[-_ ]?list"
_PLAIN_ID = r'[^\s,"=<>!]+'
_ID = rf'(?:(?:"[^"]*")+|{_PLAIN_ID})'
_IDS = rf"ids?\s+(?P<ids>{_ID}(?:,\s*{_ID})*)"


@dataclass(frozen=True)
class Fixes:
    """More or fewer fixes: so many a week, or else a share of the usual ones."""

    weekly: float
    start: date | None = None
    share: float = 0.0
    where: Filter = ()

    @property
    def assumption(self) -> str:
        is_fewer = self.weekly < 0 or self.share < 0
        amount = f"{100 * abs(self.share):.4g}%" if self.share else number(abs(self.weekly))
        fixes = f"the team fixes {amount} {'fewer' if is_fewer else 'more'}{'' if self.share else ' a week'} than usual"
        if self.where:
            fixes += f" among the defects with {filter_in_words(self.where)}"
        effect = "tightest criterion and oldest defect first"
        if is_fewer:
            effect = f"so every fix {'of those ' if self.where else ''}comes later"
        return f"{fixes}{_from(self.start)}, {effect}"


@dataclass(frozen=True)
class Inflow:
    factor: float
    start: date | None = None

    @property
    def assumption(self) -> str:
        change = f"{100 * abs(self.factor - 1):.4g}% {'fewer' if self.factor < 1 else 'more'}"
        return f"{change} defects of every kind are filed{_from(self.start)}, and each is closed as fast as before"


@dataclass(frozen=True)
class Defer:
    where: Filter
    start: date | None = None

    @property
    def assumption(self) -> str:
        which = f"the defects with {filter_in_words(self.where)}"
        return f"{which}, new ones too, leave the backlog{_from(self.start)}, and the others are closed no sooner"


@dataclass(frozen=True)
class DeferRows:
    """The deferral of some chosen defects that are open today. New ones that are like them stay."""

    rows: tuple[int, ...]
    """The positions of the defects in the log."""
    start: date | None = None

    @property
    def assumption(self) -> str:
        if not self.rows:
            return "no defect is deferred, since the cut list is empty"
        leave = "leaves" if len(self.rows) == 1 else "leave"
        which = f"{counted(len(self.rows), 'defect')} of the cut list"
        return f"the {which} {leave} the backlog{_from(self.start)}, and the others are closed no sooner"


@dataclass(frozen=True)
class DeferIds:
    """The deferral of the open defects that have these ids. New ones that are like them stay."""

    ids: tuple[str, ...]
    start: date | None = None

    @property
    def assumption(self) -> str:
        which = f"{len(self.ids):,} named defects leave"
        if len(self.ids) == 1:
            which = f"the defect {listed(self.ids)} leaves"
        return f"{which} the backlog{_from(self.start)}, and the others are closed no sooner"

    def __str__(self) -> str:
        """The change as a user writes it. An id that could be taken for a list or a filter stands in quotes."""
        ids = (each if re.fullmatch(_PLAIN_ID, each) else '"' + each.replace('"', '""') + '"' for each in self.ids)
        return f"defer ids {','.join(ids)}{_from(self.start)}"


@dataclass(frozen=True)
class DeferCutList:
    """The deferral of the cut list. It becomes a `DeferRows` once that list has been found."""

    start: date | None = None

    @property
    def assumption(self) -> str:
        return f"the defects of the cut list leave the backlog{_from(self.start)}, and the others are closed no sooner"


@dataclass(frozen=True)
class Freeze:
    start: date | None = None

    @property
    def assumption(self) -> str:
        return (
            f"no defect joins the scope from {self.start or 'today'} on, however severe; those found later wait for "
            "another release, and still count as new"
        )


@dataclass(frozen=True)
class MoveDeadline:
    count: int = 0
    unit: str = "day"
    to: date | None = None

    def moved(self, deadline: date) -> date:
        import pandas as pd  # The command line reads what-ifs before it needs pandas.

        return self.to or (pd.Timestamp(deadline) + pd.DateOffset(**{f"{self.unit}s": self.count})).date()

    @property
    def assumption(self) -> str:
        shift = f"{counted(abs(self.count), self.unit)} {'earlier' if self.count < 0 else 'later'}"
        return f"the deadline is {self.to or shift}, and filing and fixing go on as usual until then"


@dataclass(frozen=True)
class Pause:
    first: date
    last: date

    @property
    def assumption(self) -> str:
        return f"little is found or fixed from {self.first} to {self.last}, and work then goes on where it stopped"


@dataclass(frozen=True)
class ScaleEffort:
    factor: float
    activity: str | None = None
    """The one column of effort that changes. None changes them all."""

    @property
    def assumption(self) -> str:
        effort = f"the effort in {printable(self.activity)}" if self.activity else "all test effort"
        change = f"is {100 * abs(self.factor - 1):.4g}% {'lower' if self.factor < 1 else 'higher'} in every period"
        effect = "what isn't found is still there" if self.factor < 1 else "each further unit finds a little less"
        return f"{effort} {change if self.factor else 'stops'}, and {effect}"


Deferral = Defer | DeferRows | DeferIds | DeferCutList
WhatIfChange = Fixes | Inflow | Deferral | Freeze | MoveDeadline | Pause | ScaleEffort
Chosen = TypeVar("Chosen", bound=WhatIfChange)

_FORMS = {
    "fixes": (
        rf"\s*=\s*(?P<number>{_SIGNED})\s*(?:%|(?:/|a |per )\s*(?P<unit>{_UNIT}))"
        rf"(?:\s+from\s+(?P<early_start>{_DATE})(?=\s+where\s))?(?:\s+where\s+{_FILTER})?(?(early_start)|{_FROM})",
        "fixes=+6/week",
        "fixes=+50%",
        "fixes=+3/week where Component=API",
    ),
    "inflow": (rf"\s*=\s*(?P<number>{_SIGNED})\s*%{_FROM}", "inflow=-30% from 2027-02-01"),
    "defer": (
        rf"\s+(?:{_CUT_LIST}|{_IDS}|{_FILTER}){_FROM}",
        "defer Priority=Minor,Trivial",
        "defer cut-list",
        "defer ids APP-12,APP-40",
    ),
    "freeze": (_FROM, "freeze from 2027-02-01", "freeze"),
    "deadline": (rf"\s*=\s*(?:(?P<to>{_DATE})|(?P<count>[+-][0-9]{{1,4}})\s*(?P<unit>{_UNIT})s?)", "deadline=+2 weeks"),
    "pause": (rf"\s+(?:from\s+)?(?P<first>{_DATE})\s+to\s+(?P<last>{_DATE})", "pause 2026-12-21 to 2027-01-03"),
    "effort": (rf"(?:\s+(?P<activity>[^=]+?))?\s*=\s*(?P<number>{_SIGNED})\s*%", "effort=+50%"),
}
"""The pattern and some examples of each kind of change, by its first word."""
_BEGINNINGS = (
    r"(?:fixes|inflow|deadline)\s*=",
    rf"defer\s(?:.*(?:[=<>]|\sempty)|\s*{_CUT_LIST}|\s*ids?\s)",
    r"freeze(?:\s*$|\s+(?:from|and|on|after|\d))",
    r"effort\b[^=]*=\s*[+-]",
    r"pause\s+(?:from|\d)",
)
"""What shows that a change begins. A filter's values may hold an "and" too, so only one before these divides."""


@dataclass(frozen=True)
class Scenario:
    """A set of what-if changes that are made together."""

    changes: tuple[WhatIfChange, ...] = ()
    text: str = ""

    def __str__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        return bool(self.changes)

    def __add__(self, other: "Scenario") -> "Scenario":
        return Scenario(self.changes + other.changes, " and ".join(filter(None, [self.text, other.text])))

    @classmethod
    def parse(cls, text: str) -> "Scenario":
        joint = rf"\s+and\s+(?={'|'.join(_BEGINNINGS)})"
        return cls(tuple(_change(part.strip()) for part in re.split(joint, text, flags=re.IGNORECASE)), text)

    def of_kind(self, kind: type[Chosen]) -> list[Chosen]:
        return [change for change in self.changes if isinstance(change, kind)]

    def without(self, *kinds: type[WhatIfChange]) -> "Scenario":
        return Scenario(tuple(change for change in self.changes if not isinstance(change, kinds)), self.text)

    def with_cut_list(self, rows: tuple[int, ...]) -> "Scenario":
        """The same scenario, in which the cut list is these rows of the log."""
        changes = (DeferRows(rows, each.start) if isinstance(each, DeferCutList) else each for each in self.changes)
        return Scenario(tuple(changes), self.text)

    @property
    def filters(self) -> list[Filter]:
        return [change.where for change in self.changes if isinstance(change, Fixes | Defer) and change.where]

    @property
    def needs_closing_dates(self) -> bool:
        return any(isinstance(change, Fixes | Deferral) for change in self.changes)

    def deadline(self, planned: date) -> date:
        for change in self.of_kind(MoveDeadline):
            planned = change.moved(planned)
        return planned

    @property
    def assumption(self) -> str:
        """A sentence that says what the scenario assumes."""
        clauses = [change.assumption for change in self.changes] or ["filing and fixing go on as they have"]
        return f"This assumes that {'; and that '.join(clauses)}."


FREEZE = Scenario((Freeze(),), "freeze")


def scenarios_of(given: object) -> tuple[Scenario, ...]:
    """Parse one what-if or a list of them, and drop repeats. Those that are parsed already stay as they are."""
    parsed = (each if isinstance(each, Scenario) else Scenario.parse(str(each)) for each in one_or_many(given))
    return tuple(dict.fromkeys(parsed))


def together(scenarios: Iterable[Scenario]) -> Scenario:
    return sum(scenarios, Scenario())


def _change(text: str) -> WhatIfChange:
    word = next((word for word in _FORMS if text.lower().startswith(word)), None)
    examples = _FORMS[word][1:] if word else [example for _, example, *_ in _FORMS.values()]
    remedy = f"Write it like {' or '.join(map(repr, examples))}, and join several with 'and'."
    if word is None or not (parts := re.fullmatch(word + _FORMS[word][0], text, re.IGNORECASE | re.DOTALL)):
        raise InputError(f"The what-if {quoted(text)} is not understood. {remedy}")
    try:
        return _built(word, {name: value for name, value in parts.groupdict().items() if value})
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"The what-if {quoted(text)} can't be played: {error}. {remedy}") from None


def _built(word: str, parts: dict[str, str]) -> WhatIfChange:
    dates = {name: _date(parts[name]) for name in ("start", "early_start", "to", "first", "last") if name in parts}
    start = dates.get("start") or dates.get("early_start")
    amount = float("".join(parts.get("number", "0").split()))
    unit = parts.get("unit", "day").lower()
    where = parse_filter(parts["where"]) if "where" in parts else ()
    if word == "fixes" and "unit" in parts:
        if abs(weekly := amount * 7 / DAYS[unit]) > MOST_EXTRA_FIXES:
            raise ValueError(f"the most is {MOST_EXTRA_FIXES:,} a week")
        return Fixes(weekly, start, where=where)
    if word in ("fixes", "inflow", "effort"):
        if not -100 <= amount <= _MOST_PERCENT:
            raise ValueError(f"the change must be from -100% to +{_MOST_PERCENT}%")
        if word == "fixes":
            return Fixes(0.0, start, amount / 100, where)
        factor = 1 + amount / 100
        return Inflow(factor, start) if word == "inflow" else ScaleEffort(factor, parts.get("activity"))
    if "ids" in parts:
        return DeferIds(tuple(dict.fromkeys(next(csv.reader([parts["ids"]], skipinitialspace=True)))), start)
    if word == "defer":
        return Defer(where, start) if where else DeferCutList(start)
    if word == "freeze":
        return Freeze(start)
    if word == "deadline":
        return MoveDeadline(int(parts.get("count", 0)), unit, dates.get("to"))
    if dates["last"] < dates["first"]:
        raise ValueError("it ends before it begins")
    return Pause(dates["first"], dates["last"])


def _date(text: str) -> date:
    try:
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    except ValueError:
        pass
    raise ValueError(f"{text} is no day of the years {YEARS[0]} to {YEARS[-1]}")


def _from(start: date | None) -> str:
    return f" from {start}" if start else ""
