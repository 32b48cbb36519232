"""The account of every open report of a source under one criterion: counted, or left out for a reason.

A filter is true, false or unknown for a report. The unknown ones are a flaw, since the criterion may mean them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.caching import cached_property
from relmodels.core.wording import counted, quoted
from relmodels.release.answers import LeftOut
from relmodels.release.criteria.base import Criterion, DefectCount, of_kind
from relmodels.series.calendars import DAY, days_of
from relmodels.series.defect_log import DefectLog
from relmodels.series.filters.evaluation import having, matched_values, passing
from relmodels.series.filters.matching import is_ranked
from relmodels.series.filters.terms import (
    Age,
    Compares,
    Equals,
    Filter,
    Test,
    columns_in,
    tests_in,
    truth_of,
    turning_ages,
)
from relmodels.series.filters.unknowns import Gaps
from relmodels.series.flaws import Flaw, FlawName
from relmodels.series.priorities import is_urgent
from relmodels.series.text_table import TextTable

_OUT_OF_SCOPE = "values outside the scope"
_OTHER_VALUES = "values that the filter doesn't take"
_URGENT_WORK = "an urgent priority and a type that is not counted"
_UNKNOWN: FlawName = "unknown-reports"
_MOST_NAMED = 3
_FEWEST_CLOSED = 10
"""The fewest closed reports that can show what is usual in a column. With fewer, all reports must show it."""


@dataclass(frozen=True)
class Account:
    counted: int | None
    left_out: tuple[LeftOut, ...]
    matched: dict[str, list[str]]


def account_of(log: DefectLog, criterion: Criterion) -> Account:
    """Account for the source's open reports, those of unknown standing first and then the most numerous."""
    matched = matched_values(log.whole.rows.table, criterion.where)
    if log.whole.why_no_backlog:  # The source doesn't tell which reports are open.
        return Account(None, (), matched)
    ledger = _Ledger(log, criterion)
    rows = ledger.left_out
    sizes = rows.assign(doubt=rows["doubt"] != "").groupby(["reason", "doubt", "is_near"]).size()
    left_out = [LeftOut(reason, int(count), bool(doubt), bool(near)) for (reason, doubt, near), count in sizes.items()]
    left_out.sort(key=lambda each: (not each.unknown, -each.count))
    return Account(len(ledger.reports) - len(rows), tuple(left_out), matched)


def unknown_reports(log: DefectLog, criteria: Sequence[Criterion]) -> Iterator[Flaw]:
    """Yield a flaw for each kind of open report that a criterion doesn't count, and may have been meant to."""
    told = {each.name for each in log.rows.flaws}
    found: dict[tuple[FlawName, str, str], dict[Criterion, float]] = {}
    for criterion in of_kind(criteria, DefectCount):
        ledger = _Ledger(log, criterion)
        for (name, reason), rows in ledger.left_out.groupby(["doubt", "reason"]).groups.items():
            if name and name not in told and (most := criterion.most_counted_among(ledger.ages[rows].to_numpy())):
                them = "it" if len(rows) == 1 else "them"
                problem = f"{have(len(rows), reason)}, so it is unknown whether to count {them}"
                hidden = math.ceil(most * ledger.weights[rows].mean())
                found.setdefault((name, problem, _remedy(ledger, rows)), {})[criterion] = hidden
    for (name, problem, remedy), by_criterion in found.items():
        yield Flaw(name, problem, remedy, hidden=by_criterion)


def _remedy(ledger: "_Ledger", rows: pd.Index) -> str:
    """Name the first few of these reports for the user to check: by their keys, or else by their rows."""
    keys = ledger.log.source_rows.reindex(columns=["key"], fill_value="")["key"]
    row_name = ledger.log.rows.table.row_name
    names = [quoted(keys[row]) if keys[row] else row_name(row) for row in rows[:_MOST_NAMED]]
    remedy = f"check {', '.join(names)}{' and the others' if len(rows) > _MOST_NAMED else ''}"
    if ledger.events.loc[rows, "is_guess"].any():
        return f"{remedy}, and say with --types which types are defects"
    return remedy


def have(count: int, reason: str, noun: str = "open report") -> str:
    """A clause like "3 open reports have no priority"."""
    return f"{counted(count, noun) if noun else f'{count:,}'} {'has' if count == 1 else 'have'} {reason}"


@dataclass(frozen=True, eq=False)
class _Ledger:
    """The open reports of a whole source, whatever their type, as one criterion sees them."""

    log: DefectLog
    criterion: Criterion

    @cached_property
    def _all_events(self) -> pd.DataFrame:
        whole = self.log.whole
        own = whole.events[["created", "closed"]].assign(reason="", doubt="", is_guess=False)
        events = pd.concat([own, whole.others.events]) if whole.others and len(whole.others.events) else own
        return events.astype({"reason": object, "doubt": object})

    @cached_property
    def reports(self) -> TextTable:
        return self.log.whole.with_others.rows(self._all_events["closed"].isna().to_numpy())

    @cached_property
    def events(self) -> pd.DataFrame:
        """The dates of the open reports, and for those that the log lacks, what `OtherReports` says of them."""
        return self._all_events[self._all_events["closed"].isna()]

    @cached_property
    def ages(self) -> pd.Series:
        """Each open report's age in days, or NaN if it has no date."""
        return pd.Series((self.log.span.today - days_of(self.events["created"])) / DAY, self.events.index)

    @cached_property
    def _filter(self) -> Filter:
        return self.log.conditions(self.criterion.where)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """For each report that is not counted: the `reason`, its `doubt` if it is unknown, and whether it `is_near`."""
        events = self.events
        is_in_log = (events["reason"] == "").to_numpy(bool)
        unknown = self._unknown
        near = self._reasons(Gaps.near_misses)
        holds = self._from_now_on(lambda test: False)
        may_hold = self._from_now_on(lambda test: self._among(unknown, test))
        nearly_holds = self._from_now_on(lambda test: self._among(unknown, test) | self._among(near, test))
        will_hold = holds.any(axis=0)
        is_counted = is_in_log & holds[0]
        is_in_scope = self._holds(self.log.rows.scope, self.ages.to_numpy(), lambda test: False)
        is_urgent_work = events["is_guess"].to_numpy(bool) & will_hold & self._is_urgent

        # Each line is a kind of report, its reason, its doubt, and whether it is near. The first that fits decides.
        kinds = [
            (is_in_log & (may_hold & ~holds).any(axis=0), self._first(unknown), _UNKNOWN, True),
            (is_in_log & nearly_holds.any(axis=0) & ~will_hold, self._first(near), "", True),
            (~is_in_log & may_hold.any(axis=0) & (events["doubt"] != ""), events["reason"], events["doubt"], True),
            (is_urgent_work, _URGENT_WORK, _UNKNOWN, True),
            (~is_in_log & will_hold, events["reason"], "", True),
            (~is_in_scope, _OUT_OF_SCOPE, "", False),
            (np.ones(len(events), bool), _OTHER_VALUES, "", False),
        ]
        fits, *choices = zip(*kinds, strict=True)
        columns = [np.select(fits, [np.asarray(each, object) for each in own]) for own in choices]
        return pd.DataFrame(dict(zip(("reason", "doubt", "is_near"), columns, strict=True)), events.index)[~is_counted]

    @cached_property
    def weights(self) -> pd.Series:
        """How much of a defect each unknown report stands for: the most that any test gives it, or else one."""
        own = [np.where(self._among(self._unknown, each.test), each.weights(), 0.0) for each in self._gaps]
        most = np.max([np.zeros(len(self.events)), *own], axis=0)
        return pd.Series(np.where(most > 0, most, 1.0), self.events.index)

    @cached_property
    def _unknown(self) -> dict[Test, pd.Series]:
        return self._reasons(Gaps.unknown)

    @cached_property
    def _passing(self) -> dict[Test, np.ndarray]:
        return {test: passing(self.reports, test) for test in tests_in(self._filter) if not isinstance(test, Age)}

    def _holds(self, terms: Filter, ages: np.ndarray, is_granted: Callable[[Test], np.ndarray | bool]) -> np.ndarray:
        """Whether each report passes at these ages, if each test is taken as true where it `is_granted`."""

        def truth(test: Test) -> np.ndarray:
            if isinstance(test, Age):
                return np.asarray(passing(self.reports, test, ages) | np.isnan(ages))
            return np.asarray(self._passing[test] | is_granted(test))

        return np.asarray(truth_of(terms, truth, np.ones(len(ages), bool)))

    def _from_now_on(self, is_granted: Callable[[Test], np.ndarray | bool]) -> np.ndarray:
        """Whether each report passes today, and at each later age that could change that, as ages by reports."""
        ages = [np.maximum(self.ages.to_numpy(), age) for age in turning_ages(self._filter)]
        return np.array([self._holds(self._filter, each, is_granted) for each in ages])

    @cached_property
    def _gaps(self) -> list[Gaps]:
        whole = self.log.whole
        is_closed = whole.events["closed"].notna().to_numpy()
        settled = whole.rows.table.rows(is_closed) if is_closed.sum() >= _FEWEST_CLOSED else whole.rows.table
        tests = (
            each
            for each in self._passing
            if isinstance(each, Compares) or (isinstance(each, Equals) and not each.is_exact)
        )
        return [Gaps(self.reports, settled, each) for each in tests]

    def _reasons(self, find: Callable[[Gaps], pd.Series]) -> dict[Test, pd.Series]:
        """For each test, the reasons that `find` gives for the reports that fail it, and NaN for the others."""
        return {each.test: find(each).reindex(self.events.index).mask(self._passing[each.test]) for each in self._gaps}

    def _among(self, reasons: dict[Test, pd.Series], test: Test) -> np.ndarray | bool:
        return reasons[test].notna().to_numpy() if test in reasons else False

    def _first(self, reasons: dict[Test, pd.Series]) -> pd.Series:
        first = pd.Series(None, self.events.index, dtype=object)
        for each in reasons.values():
            first = first.where(first.notna(), each)
        return first

    @property
    def _is_urgent(self) -> np.ndarray:
        """Whether each report has an urgent priority in a column that the filter names."""
        is_so = np.zeros(len(self.reports), bool)
        for column in columns_in(self._filter):
            if is_ranked(self.reports, column):
                is_so |= having(self.reports, column, is_urgent)
        return is_so
