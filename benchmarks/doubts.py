"""How often sound data is doubted, and whether an accident to an export can pass a gate that should fail.

    python benchmarks/doubts.py sound DATA       # lists each gate that is doubted, and their share
    python benchmarks/doubts.py accidents DATA   # for each accident, how many gates still pass

DATA holds `trackers/`, with a CSV of id, created and closed for each, and `records/` (see records.py).

A sound gate allows as many open defects as its own forecast makes 95% likely, so that a small flaw can turn it. For an
accident, the dates are moved so that the export ends yesterday, and the limit is the one that is 10% likely on the
whole export. The gate is then asked of the spoilt export, as a file.
"""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from records import WEEK, trackers

import relmodels

MODEL, WEEKS, DAY = "local-rate", 8, pd.Timedelta(days=1)
YESTERDAY = pd.Timestamp.today().normalize() - DAY
AS_OF = {"as_of": str(YESTERDAY.date())}


def exports(root: Path, count: int) -> Iterator[tuple[str, pd.Timestamp, pd.DataFrame]]:
    """Each tracker's name, a day, and its export at the end of that day, for so many days over its busy time."""
    for file in sorted((root / "trackers").glob("*.csv")):
        rows = pd.read_csv(file, parse_dates=["created", "closed"])
        first, last = rows["created"].quantile([0.03, 0.99])
        for day in pd.date_range(first + 14 * WEEK, last, periods=count + 1).normalize()[1:]:
            yield (
                file.stem,
                day,
                rows.assign(closed=rows["closed"].mask(rows["closed"] >= day + DAY))[rows["created"] < day + DAY],
            )
    for tracker in trackers(root):
        for monday in tracker.mondays(count + 1)[1:]:
            yield tracker.name, monday - DAY, tracker.export(monday).reset_index()


def sound(case: tuple[str, pd.Timestamp, pd.DataFrame]) -> list[str]:
    name, day, rows = case
    result = relmodels.forecast(relmodels.read(rows, as_of=str(day.date()), period="week"), WEEKS, MODEL)
    doubts = result.readiness(f"open={result.backlog.table['open_q95'].iloc[-1] + 1:.0f}", WEEKS).doubts
    return [f"{name} on {day.date()}, {each.name}: {each.reason}" for each in doubts]


def imported(rows: pd.DataFrame, days_ago: int, seconds: float) -> pd.DataFrame:
    created = YESTERDAY - days_ago * DAY + pd.to_timedelta(np.linspace(0, seconds, 2000), "s").round("s")
    return pd.concat([rows, pd.DataFrame({"id": [f"new-{n}" for n in range(2000)], "created": created})])


def closed_in_bulk(rows: pd.DataFrame, share: float, days: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    swept = rows["closed"].isna() & (rng.random(len(rows)) < share)
    when = pd.Series(YESTERDAY - rng.integers(1, days + 1, len(rows)) * DAY, rows.index)
    return rows.assign(closed=rows["closed"].mask(swept, np.maximum(when, rows["created"])))


def with_statuses(rows: pd.DataFrame, open_status: str) -> pd.DataFrame:
    return rows.assign(
        status=np.where(rows["closed"].notna(), "Closed", np.where(np.arange(len(rows)) % 5, open_status, "Open"))
    )


def moved(rows: pd.DataFrame, by: pd.Timedelta) -> pd.DataFrame:
    return rows.assign(created=rows["created"] + by, closed=rows["closed"] + by)


def oldest(rows: pd.DataFrame, share: float) -> pd.DataFrame:
    return rows.sort_values("created").head(int(share * len(rows)))


ACCIDENTS = {
    "none": lambda rows: (rows, {}),
    "a row 60 days ahead": lambda rows: (
        pd.concat([rows, moved(rows.tail(1).assign(id="x", closed=pd.NaT), 60 * DAY)]),
        {},
    ),
    "resolved issues alone": lambda rows: (rows.dropna(subset="closed"), {}),
    "resolved, and the oldest open": lambda rows: (
        rows[rows["closed"].notna() | (rows["closed"].isna().cumsum() == 1)],
        AS_OF,
    ),
    "the newest quarter missing": lambda rows: (oldest(rows, 0.75), {}),
    "the same, as of today": lambda rows: (oldest(rows, 0.75), AS_OF),
    "the newest tenth missing, as of today": lambda rows: (oldest(rows, 0.9), AS_OF),
    "the last six weeks missing, as of today": lambda rows: (rows[rows["created"] < YESTERDAY - 6 * WEEK], AS_OF),
    "the newest 1,000 rows": lambda rows: (rows.sort_values("created").tail(1000), {}),
    "a year old": lambda rows: (
        rows[rows["created"] < YESTERDAY - 52 * WEEK].assign(
            closed=lambda old: old["closed"].mask(old["closed"] > YESTERDAY - 52 * WEEK)
        ),
        {},
    ),
    "an import without times": lambda rows: (imported(rows, 21, 0), {}),
    "an import over two days": lambda rows: (imported(rows, 10, 170_000), {}),
    "an import yesterday": lambda rows: (imported(rows, 0, 3600), {}),
    "half closed in a day": lambda rows: (closed_in_bulk(rows, 0.5, 1), {}),
    "half closed in two weeks": lambda rows: (closed_in_bulk(rows, 0.5, 14), {}),
    "a status that sounds closed": lambda rows: (with_statuses(rows, "Dev Done"), {}),
    "a status of unknown meaning": lambda rows: (with_statuses(rows, "Zone 4"), {}),
}


def accidents(case: tuple[str, pd.Timestamp, pd.DataFrame]) -> dict[str, str]:
    """The verdict after each accident."""
    _, day, rows = case
    rows = moved(rows[["id", "created", "closed"]], YESTERDAY - day)
    whole = relmodels.forecast(relmodels.read(rows, period="week", **AS_OF), WEEKS, MODEL)
    limit, verdicts = int(whole.backlog.table["open_q10"].iloc[-1]), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, spoil in ACCIDENTS.items():
            spoilt, options = spoil(rows)
            spoilt.to_csv(file := Path(folder, "bugs.csv"), index=False)
            # The team would never close so many of an import, so a gate that needs it to is one that should fail.
            own = limit + 1800 * ("import" in name)
            try:
                result = relmodels.forecast(relmodels.read(file, period="week", **options), WEEKS, MODEL)
                verdicts[name] = result.readiness(
                    f"open={own}", str((YESTERDAY + WEEKS * WEEK).date()), what_if=["deadline=+0 days"]
                ).target.verdict
            except relmodels.InputError:
                verdicts[name] = "refused"
    return verdicts


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        if sys.argv[1] == "sound":
            found = list(pool.map(sound, exports(Path(sys.argv[2]), 30)))
            print(*(line for lines in found for line in lines), sep="\n")
            print(f"{sum(map(bool, found))} of {len(found)} gates are doubted")
        else:
            cases = list(exports(Path(sys.argv[2]), 2))
            table = pd.DataFrame(pool.map(accidents, cases), [f"{name} {day.date()}" for name, day, _ in cases])
            print(table.apply(pd.Series.value_counts).T.fillna(0).astype(int).to_string())
            print("Passed:", *table.stack()[lambda verdicts: verdicts == "on track"].index, sep="\n")
