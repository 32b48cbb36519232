"""What the previous run stored, and the records that each run carries forward from it."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from relmodels.forecasting.goals import Goal, texts
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.result import Forecast
from relmodels.forecasting.review.answers import NOT_JUDGED

KEPT_RUNS = 200
OPTIONAL_TABLES = ("log", "in_doubt", "chances", "backlog", "backlog_record")
_CHANCES = ["as_of", "chance", "deadline", "target"]
_OPEN = ["open_q05", "open_q50", "open_q95"]


@dataclass(frozen=True, eq=False)
class Earlier:
    """The manifest and tables of the previous run."""

    manifest: dict[str, Any]
    history: pd.DataFrame
    record: pd.DataFrame
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The OPTIONAL_TABLES that the run has, by name."""

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest.get("as_of") or self.manifest["created"][:10])

    def setting(self, part: str, name: str) -> Any:
        """Return one of the run's settings. `part` is "goal" or "reading"."""
        return self.manifest["settings"].get(part, {}).get(name)

    @property
    def targets(self) -> tuple[str, ...]:
        return texts(self.setting("goal", "target"))

    @property
    def deadline(self) -> str | None:
        """The date of the run's deadline, if it had a dated one."""
        return (self.manifest["readiness"].get("deadline") or {}).get("date")

    @property
    def chance(self) -> float | None:
        """The chance of passing the run's gate, if it had one that could be judged."""
        target = self.manifest["readiness"]["target"] or {}
        return None if target.get("verdict") == NOT_JUDGED else target.get("chance_by_deadline")


def chance_record(earlier: Earlier | None, goal: Goal, readiness: Readiness) -> pd.DataFrame:
    """The chance of the gate as of each day on which a run gave one."""
    rows = []
    if earlier and "chances" in earlier.tables:
        rows = earlier.tables["chances"][_CHANCES].to_numpy().tolist()
    elif earlier:  # Runs of earlier releases stored only their own chance.
        rows = [[earlier.as_of, earlier.chance, earlier.deadline, "; ".join(earlier.targets)]]
    today = date.fromisoformat(readiness.as_of) if readiness.as_of else date.today()
    chance, deadline = readiness.target and readiness.target.judged_chance, readiness.deadline
    rows = [
        *(row for row in rows if row[0] < today),
        [today, chance, deadline and deadline.date, "; ".join(texts(goal.target))],
    ]
    return pd.DataFrame([row for row in rows if row[1] is not None][-KEPT_RUNS:], columns=_CHANCES)


def backlog_record(earlier: Earlier | None, forecast: Forecast) -> pd.DataFrame:
    """The forecasts of the backlog that runs have published, with `open_actual` once the day has come."""
    history = forecast.history
    if forecast.backlog is None or history.reports is None or history.start is None or history.as_of is None:
        return pd.DataFrame()
    parts = [_published(history.as_of, forecast.backlog.table, history.period)]
    if earlier and {"backlog", "backlog_record"} & earlier.tables.keys():
        past = earlier.tables.get("backlog_record")
        past = _published(earlier.as_of, earlier.tables["backlog"], history.period) if past is None else past
        parts.insert(0, past[past["as_of"] < history.as_of])
    record = pd.concat(parts, ignore_index=True)
    record = record[record["as_of"].isin(record["as_of"].unique()[-KEPT_RUNS:])].reset_index(drop=True)
    days = (pd.to_datetime(record["day"]) - history.start).dt.days + 1
    return record.assign(
        open_actual=pd.Series(history.reports.open_before(days.to_numpy())).where(days <= history.days_seen)
    )


def _published(as_of: date, table: pd.DataFrame, period: str | None) -> pd.DataFrame:
    ends = table["period"] + pd.DateOffset(**{f"{period}s": 1}) - pd.Timedelta(days=1)
    return pd.DataFrame({"as_of": as_of, "day": ends.dt.date}).join(table[_OPEN])
