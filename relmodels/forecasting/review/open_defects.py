"""The open defects that a gate's criteria count, by name, with those that stand in the way first."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from relmodels.core.defect_dates import STILL_OPEN
from relmodels.core.defect_log import DefectLog
from relmodels.core.wording import one_line
from relmodels.forecasting.review.answers import OpenDefect
from relmodels.forecasting.review.gate import Gate

_STUCK_QUANTILE = 0.9
_FEWEST_CLOSED = 10
"""The fewest closed defects from which a priority's usual lifetime is estimated. Others use that of all."""
_WEB_ADDRESS = re.compile(r"https?://[^\s<>\"]{1,2000}", re.IGNORECASE)


def open_defects(gate: Gate, confidence: float, omitted: Collection[str]) -> tuple[OpenDefect, ...]:
    """List the open defects by criterion, tight and narrow ones first, and then by falling chance to stay open."""
    limits = [each for each in gate.criteria if each.measure == "open"]
    if gate.defects is None or not limits:
        return ()
    log, tracker, tight = gate.defects.log, gate.defects.tracker, gate.tight(confidence)
    stock, chances = tracker.futures.stock, gate.defects.still_open().to_numpy()
    counted = {each: tracker.rows_where(each.where)[stock] for each in limits}
    limits.sort(key=lambda each: (each not in tight, counted[each].sum()))
    owners = np.argmax([*(counted[each] for each in limits), np.ones(len(stock), bool)], axis=0)
    places = [place for place in np.lexsort((-chances.round(2), owners)) if owners[place] < len(limits)]

    def texts(column: str | None) -> list[str | None]:
        if column is None:
            return [None] * len(stock)
        return [one_line(cell) or None for cell in log.rows.table.cells[column].iloc[stock]]

    titles, links, assignees = (
        texts(None if role in omitted else log.meaning.column(role)) for role in ("title", "link", "assignee")
    )
    ids, priorities = log.events["id"].iloc[stock].tolist(), texts(log.priority_column)
    ages = gate.history.days_seen - 1 - log.days_opened[stock]
    stuck = ages > _usual_lives(log)[stock]
    return tuple(
        OpenDefect(
            id=one_line(str(ids[place])),
            title=titles[place],
            link=links[place] if _WEB_ADDRESS.fullmatch(links[place] or "") else None,
            assignee=assignees[place],
            priority=priorities[place],
            age_days=int(ages[place]),
            chance_open=float(chances[place]),
            stuck=bool(stuck[place]),
            target=limits[owners[place]].text,
            in_the_way=limits[owners[place]] in tight,
        )
        for place in places
    )


def _usual_lives(log: DefectLog) -> np.ndarray:
    """Return, for each row, the age in days by which nine in ten closed defects of its priority had been closed."""
    closed = (log.days_closed != STILL_OPEN) & ~log.events["undated"].to_numpy(bool)
    lives = pd.Series(np.where(closed, log.days_closed - log.days_opened, np.nan))
    of_all = lives.quantile(_STUCK_QUANTILE) if closed.sum() >= _FEWEST_CLOSED else np.inf
    column = log.priority_column
    kinds = lives.groupby(log.rows.table.cells[column].str.lower().to_numpy() if column else np.zeros(len(log)))
    return np.where(kinds.transform("count") >= _FEWEST_CLOSED, kinds.transform("quantile", _STUCK_QUANTILE), of_all)
