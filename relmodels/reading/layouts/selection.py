"""The rows that still count, with an account of all the others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relmodels.core.rows import RowAccount
from relmodels.core.wording import counted
from relmodels.reading.table import Table


@dataclass(frozen=True)
class Selection:
    table: Table
    account: RowAccount
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: Table) -> "Selection":
        return cls(table, RowAccount(len(table)))

    def without(self, rows: pd.Index | pd.Series, reason: str, noun: str, rest: str = ".") -> "Selection":
        """The only way to lose a row. `rows` are their numbers or a mask, and the note is "Left out 3 NOUNs REST"."""
        index = self.table.cells.index
        gone = index.isin(rows) if isinstance(rows, pd.Index) else rows.reindex(index, fill_value=False).to_numpy(bool)
        if not (count := int(np.sum(gone))):
            return self
        shorter = replace(self, table=self.table.rows(~gone), account=self.account.without(count, reason))
        return shorter.noting(f"Left out {counted(count, noun)}{rest}")

    def noting(self, note: str) -> "Selection":
        return replace(self, notes=(*self.notes, note))

    def warning(self, warning: str) -> "Selection":
        return replace(self, warnings=(*self.warnings, warning))
