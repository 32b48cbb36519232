"""A table of text whose columns can be found by name, however the name is spelt."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, quoted


@dataclass(frozen=True, eq=False)
class TextTable:
    """The cells of a source as text, under their column names."""

    cells: pd.DataFrame
    """The cells as trimmed text, "" where blank, indexed by the row numbers that a spreadsheet would show."""
    label: str
    """The name of the source in messages."""
    lists: frozenset[str] = field(default=frozenset(), kw_only=True)
    """The columns whose cells may list several values, such as labels."""
    aliases: Mapping[str, Mapping[str, str]] = field(default_factory=dict, kw_only=True)
    """The aliases that a filter accepts, such as logins: by column, a map from lower-case alias to value."""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        """The names of the columns. A repeated name is kept apart as name.1; a column without one is "column 3"."""
        return self.cells.columns.tolist()

    def rows(self, keep: np.ndarray | pd.Series | slice) -> Self:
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
        known = self._by_folded_name
        return list(dict.fromkeys(column for name in map(fold, names) if name in known for column in known[name]))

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


@lru_cache(maxsize=8192)
def fold(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())
    return letters or text.strip()


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[（].*[)\]）]\s*$", "", name) or name
