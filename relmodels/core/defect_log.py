"""The defect log, with a row for each report in a tracker. Filters, as-of dates, counts and the backlog all use it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np
import pandas as pd

from relmodels.core.bulk_days import IMPORT, bulk_days
from relmodels.core.calendars import DAY, Span, days_of
from relmodels.core.conditions import Condition
from relmodels.core.defect_dates import STILL_OPEN, DefectDates
from relmodels.core.filters import apply_where, groups, only_columns, satisfying_all, tally
from relmodels.core.history import ChosenRelease, FailureHistory
from relmodels.core.meaning import Meaning
from relmodels.core.rows import Selection
from relmodels.core.text_table import TextTable
from relmodels.core.wording import counted, quoted

_OUTCOME_ROLES = ("closed", "status", "category", "resolution", "reason")
"""The columns that change when a report is closed."""


@dataclass(frozen=True, eq=False)
class Group:
    """The reports of a log that have one value of a column."""

    column: str
    name: str
    positions: np.ndarray
    why_no_backlog: str | None


@dataclass(frozen=True, eq=False, repr=False)
class DefectLog:
    """Every report that was filed as a defect, rejected or not. `relmodels.read_defects` makes one."""

    name: str
    meaning: Meaning
    span: Span
    rows: Selection
    """The source's own cells for these reports, and a record of why its other rows were left out."""
    events: pd.DataFrame
    """The `id`, `created`, `closed`, `rejected_as` and `undated` of each report.

    `rejected_as` is the text that rejects it. An `undated` report was closed on a day that the source doesn't give, and
    is treated as closed at once.
    """
    why_no_backlog: str | None = None
    shipped: Mapping[str, date] = field(default_factory=dict)
    """The day on which each release was shipped, if the tracker gives it."""
    unfiltered: DefectLog | None = None
    """The log of which this one is a slice."""
    source_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `created` time of every row of the source, whatever its type, and its `key` if the source has keys."""
    is_meant_current: bool = False
    """Whether the log should be up to date: it was read from a file with no as-of day."""
    asked_day: date | None = None
    """The as-of day that the user asked for."""
    release: ChosenRelease | None = None

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        still_open = "" if self.why_no_backlog else f", {self.events['closed'].isna().sum():,} of them open"
        return f"{self.name}: {counted(len(self), 'report')} as of {self.as_of}{still_open}."

    @property
    def as_of(self) -> date:
        return date.fromisoformat(str(self.span.today))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The log as a table: `id`, `created`, `closed` and `rejected`, then the source's other columns as text."""
        own = self.events[["id", "created", "closed"]].assign(rejected=self.events["rejected_as"] != "")
        others = self.rows.table.cells.drop(columns=self.meaning.columns_for("key", "created", "closed"))
        others = others.rename(columns={name: f"{name} (source)" for name in own})
        return pd.concat([own, others], axis=1).reset_index(drop=True)

    def where(self, conditions: Iterable[str]) -> DefectLog:
        """The reports that satisfy every condition, such as "Priority=Blocker,Critical"."""
        conditions = [conditions] if isinstance(conditions, str) else list(conditions)
        if not conditions:
            return self
        log = replace(self._keeping(apply_where(self.rows, conditions, may_be_empty=True)), unfiltered=self.whole)
        columns = [self.rows.table.named(Condition.parse(text).column, "--where") for text in conditions]
        if problem := self._hides_closed_reports(columns, log.events):
            return log.without_backlog(problem)
        return log

    @property
    def whole(self) -> DefectLog:
        """The log before any filter."""
        return self if self.unfiltered is None else self.unfiltered

    @property
    def today(self) -> int:
        """The log's as-of day, counted from the start of the history."""
        return int((self.span.today - self.span.calendar.start) / DAY)

    @property
    def outcome_columns(self) -> list[str]:
        return self.meaning.columns_for(*_OUTCOME_ROLES)

    @cached_property
    def import_days(self) -> tuple[int, ...]:
        """The days of bulk imports, counted from the start of the history."""
        days = self.days_opened[self.is_defect & (self.days_opened >= 0)]
        return tuple(bulk_days(np.bincount(days), IMPORT).tolist())

    def conditions(self, more: Iterable[str]) -> list[Condition]:
        """The log's own filters and these further ones, parsed, with each column named as in the source."""
        parsed = map(Condition.parse, (*self.rows.scope, *more))
        return [replace(each, column=self.rows.table.named(each.column, "a filter")) for each in parsed]

    def rows_of_whole(self, conditions: Iterable[str]) -> np.ndarray:
        """Whether each row of the unfiltered log satisfies both this log's filters and these conditions."""
        return satisfying_all(self.whole.rows.table, self.conditions(conditions))

    def rows_while_open(self, conditions: Iterable[str]) -> np.ndarray:
        """Whether each row satisfies these conditions while its report is open."""
        return satisfying_all(self.while_open, map(Condition.parse, conditions))

    @property
    def priority_column(self) -> str | None:
        return self.meaning.column("priority", "severity")

    def portable(self, columns: Iterable[str]) -> DefectLog:
        """A smaller copy of the log, to send to another process.

        Its unfiltered log keeps only these columns and those that the log's filters use.
        """
        if self.unfiltered is None:
            return replace(self)
        table = self.unfiltered.rows.table
        named = (*columns, *(Condition.parse(text).column for text in self.rows.scope))
        narrow = only_columns(table, [table.named(name, "a filter") for name in named])
        return replace(self, unfiltered=replace(self.unfiltered, rows=replace(self.unfiltered.rows, table=narrow)))

    def slice(self, group: Group | None = None) -> DefectLog:
        """The log of one group, or the log itself if no group is given."""
        if group is None:
            return self
        table = replace(self.rows.table, cells=self.rows.table.cells.iloc[group.positions])
        rows = replace(self.rows, table=table).chosen_by(group.column, [group.name])
        events = self.events.iloc[group.positions]
        return replace(self, rows=rows, events=events, why_no_backlog=group.why_no_backlog, unfiltered=self.whole)

    def until(self, day: date | np.datetime64 | str) -> DefectLog:
        """The log as an export at the end of that day would have had it, as far as its columns can tell."""
        day = np.datetime64(str(day)[:10], "D")
        later = days_of(self.events["created"]) > day
        log = self._keeping(self.rows.without(later, f"filed after {day}"))
        events, cells = known_on(day, log.events), log.rows.table.cells
        undone = (events["closed"].isna() & log.events["closed"].notna()).to_numpy()
        if undone.any():
            outcomes = self.outcome_columns
            cells = cells.assign(**{column: cells[column].mask(undone, "") for column in outcomes})
        rows = replace(log.rows, table=replace(log.rows.table, cells=cells))
        unfiltered = None if self.unfiltered is None else self.unfiltered.until(day)
        log = replace(log, span=self.span.until(day), rows=rows, events=events, unfiltered=unfiltered)
        return replace(log, is_meant_current=False, asked_day=day.item()) if day < self.span.today else log

    @cached_property
    def while_open(self) -> TextTable:
        """The source's cells, with each closed report given the status and resolution of the next open report.

        A simulated defect is a copy of a past one, and its status must not make it look closed while it is open.
        """
        table, order = self.rows.table, np.argsort(self._opened, kind="stable")
        is_open, outcomes = self.days_closed[order] == STILL_OPEN, list({*self.outcome_columns})
        if not is_open.any():
            return table
        donors = np.empty_like(order)
        donors[order] = order[is_open][np.minimum(np.cumsum(is_open) - is_open, is_open.sum() - 1)]
        borrowed = table.cells[outcomes].iloc[donors].set_axis(table.cells.index)
        return replace(table, cells=table.cells.assign(**{column: borrowed[column] for column in outcomes}))

    def without_backlog(self, problem: str) -> DefectLog:
        """The log with its backlog turned off, and a warning that it lacks the closed reports."""
        rows = self.rows.warning(f"The counts may be too low, and there is no backlog: {problem}")
        return replace(self, rows=rows, why_no_backlog=problem)

    @cached_property
    def is_defect(self) -> np.ndarray:
        """Whether each report counts as a new defect: it is neither rejected nor from before --since."""
        return np.asarray(self._is_asked_for & ~self._is_rejected)

    @cached_property
    def accounted(self) -> Selection:
        """The log's `rows`, in which early and rejected reports are recorded as left out too."""
        early, rejected = ~self._is_asked_for, self.events["rejected_as"][self._is_asked_for & self._is_rejected]
        rows = self.rows.accounting(early.sum(), "outside the dates asked for", "report", " from before --since.")
        rest = f"{tally(rejected)}; --rejected changes this."
        return rows.accounting(len(rejected), "as duplicate or rejected", "duplicate or rejected report", rest)

    @cached_property
    def history(self) -> FailureHistory:
        """The defects counted per period, with their backlog."""
        rows, history = self._counted_rows, self._counted(np.arange(len(self)), self.why_no_backlog)
        return rows.explain(replace(history, defect_log=self.slice))

    def groups(self, column: str) -> dict[str, np.ndarray]:
        """The positions of the reports with each value of a column, most defects first."""
        matters = self.is_defect | (self.events["closed"].isna().to_numpy() & (self.why_no_backlog is None))
        found = [(name, at) for name, at in groups(self.rows.table, column).items() if matters[at].any()]
        return dict(sorted(found, key=lambda group: (-self.is_defect[group[1]].sum(), group[0])))

    def histories(self, column: str) -> dict[str, FailureHistory]:
        """A history for each value of a column, with the numbers that `where` gives for that value."""
        rows, column, found = self._counted_rows, self.rows.table.named(column, "--by"), {}
        for name, at in self.groups(column).items():
            problem = self.why_no_backlog or self._hides_closed_reports([column], self.events.iloc[at])
            history = replace(
                self._counted(at, problem), defect_log=partial(self.slice, Group(column, name, at, problem))
            )
            found[name] = rows.chosen_by(column, [name]).explain(history)
        return found

    @cached_property
    def _opened(self) -> np.ndarray:
        return days_of(self.events["created"])

    @cached_property
    def _is_asked_for(self) -> np.ndarray:
        return np.ones(len(self), bool) if self.span.since is None else self._opened >= self.span.since

    @cached_property
    def _is_rejected(self) -> np.ndarray:
        return np.asarray((self.events["rejected_as"] != "").to_numpy(bool))

    @cached_property
    def days_opened(self) -> np.ndarray:
        """The day on which each report was filed, counted from the start of the history."""
        return np.asarray((self._opened - self.span.calendar.start).astype(np.int64))

    @cached_property
    def days_closed(self) -> np.ndarray:
        """The day on which each report was closed, counted in the same way, or STILL_OPEN."""
        days = (days_of(self.events["closed"]) - self.span.calendar.start) / DAY
        return np.asarray(np.nan_to_num(days, nan=STILL_OPEN), np.int64)

    @cached_property
    def _counted_rows(self) -> Selection:
        calendar = self.span.calendar
        calendar.check_length(self.rows.table.label, self.span.first, self.span.today)
        too_early = np.sum(self._opened[self.is_defect] < calendar.start)
        return self.accounted.accounting(too_early, f"in a partial first {calendar.period}")

    def _counted(self, positions: np.ndarray, why_no_backlog: str | None) -> FailureHistory:
        span, calendar = self.span, self.span.calendar
        days, dated = self._opened[positions[self.is_defect[positions]]], self.meaning.column("created")
        weeks = ", from Monday" if calendar.period == "week" else ""
        zone = f", in {span.timezone} time" if span.timezone else ""
        how = f"Read one defect a row, dated by {quoted(dated)}, and counted them per {calendar.period}{weeks}{zone}."
        at = positions[~self.events["undated"].to_numpy()[positions]]
        reports = DefectDates.of(self.days_opened[at], self.days_closed[at], self._is_rejected[at])
        return FailureHistory(
            "counts",
            calendar.count(days),
            period=calendar.period,
            start=pd.Timestamp(calendar.start),
            name=self.name,
            notes=(how, *calendar.partial_notes(span.first, span.today, days)),
            daily=calendar.daily(days, span.today),
            last_day_share=span.last_day_share,
            reports=None if why_no_backlog else reports,
            why_no_reports=why_no_backlog,
            noun="defect",
            meaning=self.meaning,
            is_meant_current=self.is_meant_current,
            release=self.release,
            import_days=self.whole.import_days if len(positions) < len(self.whole) else (),
        )

    def _keeping(self, rows: Selection) -> DefectLog:
        events = self.events if len(rows.table) == len(self) else self.events.loc[rows.table.cells.index]
        return replace(self, rows=rows, events=events)

    def _hides_closed_reports(self, columns: list[str], kept: pd.DataFrame) -> str | None:
        """The reason why a slice has no backlog, or None.

        A slice that a filter on status limits to open reports could never show a report being closed.
        """
        outcomes = [column for column in columns if column in self.outcome_columns]
        if self.why_no_backlog or not outcomes or kept["closed"].notna().any():
            return None
        return (
            f"{all_open(len(kept))}, since {quoted(outcomes[0])} chooses open issues alone. "
            "Leave out that filter; the backlog counts only what is open anyway."
        )


def known_on(day: np.datetime64, events: pd.DataFrame) -> pd.DataFrame:
    """The events as known on that day, without later closings and rejections."""
    later = days_of(events["closed"]) > day
    return events.assign(closed=events["closed"].mask(later), rejected_as=events["rejected_as"].mask(later, ""))


def all_open(count: int) -> str:
    return {0: "it has no closed report", 1: "its only report is open"}.get(count, f"all {count:,} reports are open")
