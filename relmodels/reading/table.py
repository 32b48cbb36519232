"""A table of text, whatever its source: finding its columns, and reading their numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, quoted
from relmodels.reading.values import numbers as numerals
from relmodels.reading.vocabulary import BLANKS, fold, without_unit

SAMPLE_ROWS = 5000
MOST_CATEGORIES = 40


@dataclass(frozen=True, eq=False)
class Table:
    cells: pd.DataFrame
    """Trimmed text, "" where blank, indexed by the row numbers that a spreadsheet would show."""
    label: str
    """What messages call the source."""
    name: str = "series"
    separator: str | None = None
    """None where the source stores numbers as numbers."""
    decimal: str | None = None
    notes: tuple[str, ...] = ()
    fetched: pd.Timestamp | None = None
    """When a live tracker was asked."""
    preamble: tuple[str, ...] = ()
    """The lines of text above the table."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt that it is the whole history."""
    page_sizes: tuple[int, ...] = ()
    """The numbers of rows at which a source of this kind is often cut off."""
    vouched: bool = False
    """Whether a program handed over one column and no more, which leaves no doubt that it is the data."""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        """A repeated name is kept apart as name.1, name.2; a column without one is "column 3"."""
        return list(self.cells.columns)

    def rows(self, keep: np.ndarray | pd.Series | slice) -> Table:
        return self if not isinstance(keep, slice) and keep.all() else replace(self, cells=self.cells[keep])

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        exact: dict[str, list[str]] = {}
        loose: dict[str, list[str]] = {}
        for column in self.columns:
            base = re.sub(r"\.\d+$", "", column)
            base = base if base in self.cells else column
            exact.setdefault(fold(base), []).append(column)
            loose.setdefault(fold(without_unit(base)), []).append(column)
        return {key: exact.get(key, []) + loose.get(key, []) for key in exact | loose}

    def find_all(self, names: Iterable[str]) -> list[str]:
        """The columns with any of these names, in the names' order, whatever their case, punctuation or unit."""
        return list(dict.fromkeys(column for name in names for column in self._by_folded_name.get(fold(name), ())))

    def find(self, names: Iterable[str]) -> str | None:
        return next(iter(self.find_all(names)), None)

    def named(self, name: str, option: str) -> str:
        """The column that a user named in an option, or gave by its position."""
        found = name if name in self.cells else self.find([name])
        if found is None and name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        if found is None:
            raise InputError(f"{self.label} has no column {quoted(name)} for {option}. It has {listed(self.columns)}.")
        return found

    def fault(self, row: int, column: str, problem: str) -> InputError:
        """The error for one cell; `problem` goes on from the cell's text."""
        cell = self.cells.at[row, column]
        return InputError(
            f"{self.label}, row {row}, column {quoted(column)}: {quoted(cell) if cell else 'a blank'} {problem}"
        )

    def sample(self, column: str) -> pd.Series:
        """Filled cells from all over the column, enough to judge it by."""
        cells = self.cells[column].iloc[:: len(self) // SAMPLE_ROWS + 1]
        return cells[~cells.str.lower().isin(BLANKS)]

    @cached_property
    def categories(self) -> dict[str, list[str]]:
        """The columns that hold a few short words over and over, each with those, commonest first."""
        found = {}
        for column in self.columns:
            counts = self.sample(column).value_counts()
            few = 0 < len(counts) <= min(MOST_CATEGORIES, max(3, 0.6 * min(len(self), SAMPLE_ROWS)))
            if few and all(len(value) <= 40 for value in counts.index) and not self.is_numeric(column):
                found[column] = list(counts.index)
        return found

    def is_numeric(self, column: str) -> bool:
        """Whether most filled cells are numbers, so that any others are mistakes."""
        filled = numerals.tidy(self.cells[column].iloc[:2000])
        return bool(len(filled) and filled.str.fullmatch(f"(?:{numerals.POINT}|{numerals.COMMA})").mean() > 0.5)

    def numbers(self, column: str, *, whole: bool = False) -> np.ndarray:
        """The column as floats, NaN where blank. Knowing that they are `whole` settles what 1.234 means."""
        filled = numerals.tidy(self.cells[column])
        values = pd.Series(numerals.to_floats(filled, self._mark(column, filled, whole)), index=filled.index)
        if np.isinf(values).any():
            raise self.fault(values.abs().idxmax(), column, "is too large a number. Correct it.")
        return values.reindex(self.cells.index).to_numpy(float, copy=True)

    def _mark(self, column: str, filled: pd.Series, whole: bool) -> str:
        marks = numerals.fitting_marks(filled)
        if not marks:
            misfits = min((~filled.str.fullmatch(grammar) for grammar in numerals.GRAMMARS.values()), key=np.sum)
            row = misfits.idxmax()
            if numerals.is_number(filled[row]):
                raise self.fault(row, column, "has another decimal mark than the rest. Write them all one way.")
            raise self.fault(row, column, "is not a number. Correct it, or remove the row.")
        marked = filled.str.contains("[.,]")
        if len(marks) == 1 or not marked.any():
            return marks[0]
        mark = self.decimal or self._mark_elsewhere() or numerals.likely_mark(filled, self.separator, whole)
        if mark is None:
            raise self.fault(
                marked.idxmax(), column, "may hold a decimal or a thousands mark. Add --decimal point or comma."
            )
        return mark

    def _mark_elsewhere(self) -> str | None:
        if self.separator is None:
            return None
        fits = [numerals.fitting_marks(numerals.tidy(self.cells[column].iloc[:2000])) for column in self.columns]
        sure = {marks[0] for marks in fits if len(marks) == 1}
        return sure.pop() if len(sure) == 1 else None
