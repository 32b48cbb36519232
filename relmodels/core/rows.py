"""A record of which rows of a source were counted, and why the others were left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from relmodels.core.flaws import Flaw
from relmodels.core.text_table import TextTable, fold
from relmodels.core.wording import counted

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory


@dataclass(frozen=True)
class RowAccount:
    """How many rows were read, and how many were left out for each reason."""

    read: int
    left_out: dict[str, int] = field(default_factory=dict)
    """The number of rows left out, keyed by the reason."""

    @property
    def counted(self) -> int:
        return self.read - sum(self.left_out.values())

    @property
    def facts(self) -> dict[str, object]:
        return {"read": self.read, "counted": self.counted, "left_out": self.left_out}

    @property
    def sentence(self) -> str:
        if not self.left_out:
            return f"Rows: {self.read:,} read, and all counted."
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
        return f"Rows: {self.read:,} read, {self.counted:,} counted, {self.read - self.counted:,} left out ({reasons})."

    def without(self, count: int, reason: str) -> RowAccount:
        more = {reason: self.left_out.get(reason, 0) + int(count)} if count else {}
        return RowAccount(self.read, self.left_out | more)


@dataclass(frozen=True)
class Selection:
    """The rows that still count, with a record of why the others were left out."""

    table: TextTable
    account: RowAccount
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    filters: frozenset[str] = frozenset()
    """The conditions that chose the rows, each in canonical form."""
    scope: tuple[str, ...] = ()
    """The conditions that chose the rows, as they are displayed, like "Priority=Blocker,Critical"."""
    flaws: tuple[Flaw, ...] = ()
    """The data-quality problems found in reading that could change a gate's verdict."""

    def without(self, rows: pd.Index | np.ndarray, reason: str, noun: str = "", rest: str = ".") -> Selection:
        """Drop rows, and record why.

        No row may be dropped in any other way. `rows` are row numbers or a mask, and the note reads "Left out 3 NOUNs
        REST".
        """
        gone = self.table.cells.index.isin(rows) if isinstance(rows, pd.Index) else rows
        shorter = replace(self, table=self.table.rows(~gone))
        return shorter.accounting(int(np.sum(gone)), reason, noun, rest)

    def accounting(self, count: int, reason: str, noun: str = "", rest: str = ".") -> Selection:
        """Record that `count` rows are left out. If a `noun` is given, add a note that says so."""
        if not count:
            return self
        recorded = replace(self, account=self.account.without(count, reason))
        return recorded.noting(f"Left out {counted(count, noun)}{rest}") if noun else recorded

    def chosen_by(self, column: str, values: Sequence[str], negated: bool = False) -> Selection:
        """Record the filter or group that chose the rows. No row is dropped."""
        parts, sign = sorted({part.strip().casefold() for value in values for part in value.split(",")}), "!" * negated
        spelling = f"{fold(column)}{sign}={','.join(parts)}"
        return replace(
            self, filters=self.filters | {spelling}, scope=(*self.scope, f"{column}{sign}={','.join(values)}")
        )

    def noting(self, *notes: str) -> Selection:
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, *warnings: str) -> Selection:
        return replace(self, warnings=(*self.warnings, *warnings))

    def flawed(self, *flaws: Flaw) -> Selection:
        """The rows with these flaws, each of which is also a warning."""
        return replace(self, flaws=(*self.flaws, *flaws)).warning(*(each.message for each in flaws))

    def explain(self, history: FailureHistory) -> FailureHistory:
        """The history with all its notes, in order: how it was read, the row counts, the details, the warnings."""
        (how, *details), warnings = history.notes, (*self.warnings, *history.warnings)
        notes = (how, self.account.sentence, *self.notes, *details, *warnings)
        selection = " ".join(sorted(self.filters))
        return replace(
            history, notes=notes, rows=self.account, warnings=warnings, selection=selection, scope=self.scope
        )
