"""The flaws that only the last run's log can show: reports that have left the source, or a criterion, unclosed.

A run keeps the reports in doubt, and the next run looks for them too, until they are back or the doubt is accepted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relmodels.core.defect_log import DefectLog
from relmodels.core.flaws import EVERY_MEASURE, Flaw
from relmodels.core.wording import counted, listed
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.review.answers import Doubt
from relmodels.runs.earlier import Earlier
from relmodels.runs.stored_log import COUNTED, log_table, numbered

_FEWEST_LOST, _FEWEST_OF_A_WEEK, _SHARE_OF_THE_NEW = 10, 3, 0.25
"""Triage moves and deletes a few reports. A loss is beyond that from so many, or if a week has lost half of its own."""
_FEWEST_RECLASSIFIED = 3


@dataclass(frozen=True, eq=False)
class Missing:
    flaws: list[Flaw] = field(default_factory=list)
    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By the name of each flaw, its reports as the earlier log had them."""

    def still_in_doubt(self, doubts: Sequence[Doubt]) -> pd.DataFrame | None:
        kept = [self.rows[each.name] for each in doubts if each.name in self.rows and not each.accepted]
        return pd.concat(kept, ignore_index=True) if kept else None


def missing_defects(earlier: Earlier | None, log: DefectLog | None, criteria: Sequence[Criterion]) -> Missing:
    if earlier is None or log is None or "log" not in earlier.tables:
        return Missing()
    parts = [earlier.tables[name] for name in ("in_doubt", "log") if name in earlier.tables]
    before, found = pd.concat(parts, ignore_index=True).drop_duplicates("id"), Missing()
    if log.asked_day:  # A replay of an earlier day knows no later report.
        before = before[before["created"].dt.normalize() <= pd.Timestamp(log.asked_day)]
    is_lost, today = ~_in_source(before, log), log_table(log, criteria).set_index("id")
    was_open = before["closed"].isna().to_numpy()
    then = {
        each.text: was_open & before[column].eq(True).to_numpy(bool)
        for each in criteria
        if each.measure == "open" and (column := COUNTED + each.text) in before
    }
    if is_lost.any():
        found.rows["lost-rows"] = before[is_lost]
        found.flaws.append(_lost(before, is_lost, then, int((~today.index.isin(before["id"])).sum())))

    now, gone = today.reindex(before["id"]), dict[str, np.ndarray]()
    closed = now["closed"].notna().to_numpy() | _closed_elsewhere(before, log)
    for text, rows in then.items():
        left = rows & ~is_lost & ~closed & ~now[COUNTED + text].eq(True).to_numpy(bool)
        if left.any() and (left.sum() >= max(_FEWEST_RECLASSIFIED, rows.sum() / 2) or not today[COUNTED + text].any()):
            gone[text] = left
    if gone:
        found.rows["reclassified"] = moved = before[np.any(list(gone.values()), axis=0)]
        reason = (
            f"{counted(len(moved), 'open defect')} that an earlier run counted for {listed(gone)} left it without "
            f"being closed, such as {listed(moved['id'][:3])}"
        )
        remedy = "check whether a priority, component or type was renamed or changed in bulk"
        found.flaws.append(
            Flaw("reclassified", reason, remedy, hidden={text: rows.sum() for text, rows in gone.items()})
        )
    return found


def _lost(before: pd.DataFrame, is_lost: np.ndarray, then: dict[str, np.ndarray], filed_since: int) -> Flaw:
    weeks = pd.Series(is_lost).groupby(before["created"].dt.to_period("W").to_numpy()).agg(["sum", "mean"])
    emptied = ((weeks["sum"] >= _FEWEST_OF_A_WEEK) & (weeks["mean"] >= 0.5)).any()
    beyond_triage = emptied or is_lost.sum() >= max(_FEWEST_LOST, _SHARE_OF_THE_NEW * filed_since)
    first, last = (end(before["created"][is_lost]).date() for end in (pd.Series.min, pd.Series.max))
    return Flaw(
        "lost-rows",
        f"the source has lost {counted(is_lost.sum(), 'report')} that an earlier run read, filed "
        + (f"on {first}" if first == last else f"from {first} to {last}"),
        "check that the export is whole, and that the token may see the whole project",
        EVERY_MEASURE if beyond_triage else (),
        hidden={text: int(np.sum(rows & is_lost)) for text, rows in then.items()},
    )


def _in_source(before: pd.DataFrame, log: DefectLog) -> np.ndarray:
    """Whether the source still has each report, of whatever type: by its key, or else by its time of creation."""
    rows, times = log.source_rows, before["created"]
    by_time = numbered(times.astype(str)).isin(numbered(rows["created"].astype(str))).to_numpy(bool)
    if "key" not in rows:
        return by_time
    # An issue that moves to another project gets a new key. A day alone can't show that it is the same.
    by_key = before["id"].str.replace(r" \(row \d+\)$", "", regex=True).isin(rows["key"]).to_numpy(bool)
    return np.asarray(by_key | (by_time & (times != times.dt.normalize()).to_numpy()))


def _closed_elsewhere(before: pd.DataFrame, log: DefectLog) -> np.ndarray:
    """Whether each report is closed in the whole log, which has those that have left the scope."""
    events = log.whole.events
    return np.asarray(before["id"].isin(events["id"][events["closed"].notna()]) & bool(log.meaning.column("key")))
