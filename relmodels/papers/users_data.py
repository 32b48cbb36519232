"""The user's data for an experiment, and whether it suits that experiment."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.papers.series import Series
from relmodels.ranking.releases import Release
from relmodels.ranking.tables.columns import lists_modules, releases_in
from relmodels.reading import Source, read_all
from relmodels.reading.formats.files import read_table
from relmodels.reading.options import ReadOptions
from relmodels.reading.sources import without_password
from relmodels.reading.table import Table
from relmodels.series.history import FailureHistory

FEWEST_VALUES = {"sun": 30, "zhang": 30, "chaos": 30, "wang": 20, "noise": 30}
"""The shortest series that each experiment takes."""


@dataclass(frozen=True, eq=False)
class UsersData:
    """A source that is read once, however many experiments ask for it."""

    source: Source
    options: ReadOptions

    @property
    def label(self) -> str:
        if isinstance(self.source, str | os.PathLike):
            return "The standard input" if self.source == "-" else without_password(os.fspath(self.source))
        return self.source.name if isinstance(self.source, FailureHistory) else "The data"

    @property
    def lists_modules(self) -> bool:
        return self._modules_table is not None

    def series(self, paper: str, most: int, tested: Callable[[int], int]) -> Series:
        """The latest `most` values as a series. `tested` gives the size of the test part from their number."""
        if self.lists_modules and not (self.options.kind or self.options.column):
            raise InputError(
                f"{self.label} is a table of modules, and the experiment {paper} takes a series of failures. "
                "Use --paper dong, or give times between failures, counts per period or a tracker's export."
            )
        whole = self._history
        if isinstance(whole, InputError):
            raise whole
        steps = "time between failures" if whole.kind == "intervals" else whole.period or "period"
        if len(whole) < FEWEST_VALUES[paper]:
            raise InputError(self._too_short(paper, whole))

        history = _latest(whole, most)
        split = len(history) - tested(len(history))
        if np.ptp(history.exposure_adjusted[:split]) == 0:
            raise InputError(
                f"{self.label} has the same value for each {steps} of the {split:,} that the experiment {paper} "
                "trains on, so there is nothing to learn. Give a series that varies."
            )
        notes = list(dict.fromkeys([*whole.source.warnings, *whole.source.notes]))
        if len(whole) > most:
            notes.append(f"Only the latest {most:,} of the {len(whole):,} values are used, which bounds the time.")
        if history.exposure is not None:
            notes.append("The periods differ in length, so each count is scaled to a period of the usual length.")
        return Series(whole.name, history, split, len(whole) - len(history), True, tuple(notes))

    def modules(self) -> tuple[str, Release]:
        """The latest release that has counts of defects, and its name without the folder of its file."""
        table = self._modules_table
        if table is None:
            if isinstance(self.source, str | os.PathLike) and not self._is_file:
                raise InputError(f"{self.label} is not a file. The experiment dong takes a file that lists modules.")
            raise InputError(
                f"{self.label} is not a table of modules, which the experiment dong takes: a file with a row for each "
                "module, a column 'module' that names it, a column 'defects', and metrics such as 'loc'. "
                "For a series of failures, use --paper sun, zhang, chaos or wang."
            )
        if replace(self.options, sheet=None, encoding=None, decimal=None) != ReadOptions():
            raise InputError(
                f"{self.label} is a table of modules, for which the only reading flags are --sheet, --encoding and "
                "--decimal. Leave out the others."
            )
        releases = releases_in(table, needs_defects=True)
        latest = next(release for release in reversed(releases) if release.known.any())
        return latest.label.replace(table.label, table.name), latest

    @property
    def _is_file(self) -> bool:
        # Unlike Path.is_file, this takes an address that is too long for a path.
        return isinstance(self.source, str | os.PathLike) and os.path.isfile(self.source)  # noqa: PTH113

    @cached_property
    def _modules_table(self) -> Table | None:
        """The table, if the source is a file or a DataFrame that lists modules."""
        options = self.options
        if self._is_file or isinstance(self.source, pd.DataFrame):
            with suppress(InputError):  # The reader of series takes more forms, and says what is wrong with the rest.
                table = read_table(self.source, options.sheet, encoding=options.encoding, decimal=options.decimal)
                return table if lists_modules(table) else None
        return None

    @cached_property
    def _history(self) -> FailureHistory | InputError:
        """The history, or why there is none. That is kept too, since a pipe can't be read again."""
        if self.options.by:
            return InputError("An experiment takes one series, so leave out --by. To pick a group, use --where.")
        try:
            return read_all(self.source, self.options)[0]
        except InputError as error:
            return error

    def _too_short(self, paper: str, history: FailureHistory) -> str:
        held = counted(len(history), "failure" if history.kind == "intervals" else history.period or "period")
        remedies = ["Give a longer series"]
        if history.period in ("week", "month"):
            remedies.append("count by shorter periods with --period")
        if suited := [name for name, fewest in FEWEST_VALUES.items() if fewest <= len(history)]:
            remedies.append(f"use --paper {' or '.join(suited)}")
        else:
            remedies.append("backtest the models on it with `relmodels compare`")
        needed = FEWEST_VALUES[paper]
        return f"{self.label} has {held}, and the experiment {paper} needs {needed}. {', or '.join(remedies)}."


def _latest(history: FailureHistory, most: int) -> FailureHistory:
    if len(history) <= most:
        return history
    latest = FailureHistory(
        history.kind, history.values[-most:], period=history.period, unit=history.unit, noun=history.noun
    )
    if history.exposure is not None:
        latest = replace(latest, exposure=history.exposure[-most:])
    if history.covariates is not None:
        latest = replace(latest, covariates=history.covariates.iloc[-most:].reset_index(drop=True))
    return latest
