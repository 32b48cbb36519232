"""Checks for filters that no longer find the defects that they were written for, or never could."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from relmodels.core.conditions import Condition
from relmodels.core.defect_dates import STILL_OPEN
from relmodels.core.defect_log import DefectLog
from relmodels.core.filters import items, satisfying
from relmodels.core.flaws import Flaw
from relmodels.core.priorities import urgency
from relmodels.core.wording import listed, quoted
from relmodels.forecasting.criteria import Criterion

_FEWEST_MISSING = 8
"""How many reports must have been expected with a value since its last use for it to count as out of use."""
_HANDOVER_DAYS = 45
_FEWEST_OPEN = 10


def renamed_values(log: DefectLog, criteria: Sequence[Criterion]) -> Iterator[Flaw]:
    """Flag a value in a filter that has gone out of use while another has come into use in its place."""
    whole = log.whole
    for condition, texts in _conditions(log, criteria).items():
        column = condition.column
        if condition.negated or column in (*log.outcome_columns, log.meaning.column("release")):
            continue  # Releases come and go by their nature.
        values, found = items(whole.rows.table, column), satisfying(whole.rows.table, condition)
        values = values[~values.index.isin(whole.events.index[found]) & (values.str.lower() != "none")]
        for asked in map(str.strip, condition.values.split(",")):
            rows = satisfying(whole.rows.table, Condition(column, asked, False))
            if not rows.any():
                continue
            newcomers = _newcomers(whole, rows, values, asked) if column == log.priority_column else []
            if successors := _successors(whole, rows, values) or newcomers:
                yield Flaw(
                    "renamed",
                    f"the {column} {quoted(asked)} has gone out of use, "
                    f"and {listed(successors)} may have taken its place",
                    f"if so, filter by {quoted(f'{column}={condition.values},{successors[0]}')}",
                    hidden=dict.fromkeys(texts, np.inf),
                )


def filters_for_closed_defects(log: DefectLog, criteria: Sequence[Criterion]) -> Iterator[Flaw]:
    """Flag a filter on something that a defect gets only when it is closed, such as a resolution or a fix version."""
    table, is_open = log.whole.rows.table, log.whole.days_closed == STILL_OPEN
    for condition, texts in _conditions(log, criteria).items():
        rows, blank = satisfying(table, condition), (table.cells[condition.column] == "").to_numpy(bool)
        if not rows.any() or not is_open.any() or is_open.all() or (rows & is_open).any():
            continue
        filled_on_closing = (
            is_open.sum() >= _FEWEST_OPEN and blank[is_open].mean() > 0.9 and blank[~is_open].mean() < 0.5
        )
        names_an_end = condition.column in log.outcome_columns and rows.sum() >= _FEWEST_OPEN
        if filled_on_closing or names_an_end:
            yield Flaw(
                "closed-filter",
                f"no open defect can meet the filter on {quoted(condition.column)}, which is set only on closing",
                "filter by a column that open defects have",
                hidden=dict.fromkeys(texts, np.inf),
            )


def _conditions(log: DefectLog, criteria: Sequence[Criterion]) -> dict[Condition, list[str]]:
    """Each condition of the scope and of the criteria, with the texts of the criteria that it narrows."""
    found: dict[Condition, list[str]] = {}
    for criterion in criteria:
        for condition in log.conditions(criterion.where):
            found.setdefault(condition, []).append(criterion.text)
    return found


def _successors(log: DefectLog, rows: np.ndarray, others: pd.Series) -> list[str]:
    """The values that came into use when the value of these rows went out of use, and are about as common."""
    last = log.days_opened[rows].max()
    later, earlier = log.days_opened > last, (log.days_opened <= last) & (log.days_opened > last - 365)
    due = rows[earlier].mean() * later.sum()
    if due < _FEWEST_MISSING:
        return []
    days = pd.Series(log.days_opened, log.events.index).loc[others.index].groupby(others.to_numpy())
    began_then = (days.quantile(0.05) - last).abs() <= _HANDOVER_DAYS + 0.1 * (log.today - last)
    new = days.agg(lambda own: (own > last).sum())[began_then]
    return list(new[new.between(due / 3, 3 * due)].nlargest(3).index)


def _newcomers(log: DefectLog, rows: np.ndarray, others: pd.Series, asked: str) -> list[str]:
    """Other names for the same level of priority that were first used after the last of these rows.

    An urgent priority is too rare for its absence alone to show that it was renamed.
    """
    firsts = pd.Series(log.days_opened, log.events.index).loc[others.index].groupby(others.to_numpy()).min()
    last = log.days_opened[rows].max()
    new = firsts.index[firsts.between(last + 1, last + 365)] if rows.sum() >= _FEWEST_MISSING else []
    return [value for value in new if urgency(asked) is not None and urgency(value) == urgency(asked)]
