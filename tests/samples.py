"""Histories for tests: the project's samples, and seeded synthetic ones."""

from pathlib import Path

import numpy as np
import pandas as pd

from relmodels import FailureHistory

ROOT = Path(__file__).parent.parent
MUSA = ROOT / "data" / "musa"
YESTERDAY = pd.Timestamp("2024-06-27")
KINDS = ("intervals", "counts")


def steady(kind, length, seed=0, rate=4.0):
    return changing(kind, np.full(length, rate), seed)


def changing(kind, rates, seed=0):
    rng = np.random.default_rng(seed)
    return FailureHistory(kind, rng.poisson(rates) if kind == "counts" else rng.exponential(1 / rates))


def campaign(strengths, periods=40, seed=0, efforts=None, defects=3000):
    """A synthetic test campaign. Each defect that is left is found with a hazard in the square roots of the efforts."""
    random = np.random.default_rng(seed)
    efforts = random.gamma(2, 5, (periods, len(strengths))) if efforts is None else efforts
    failures = []
    for hazard in np.sqrt(efforts) @ strengths:
        failures.append(random.binomial(defects - sum(failures), -np.expm1(-hazard)))
    return FailureHistory("counts", failures, covariates=pd.DataFrame(efforts, columns=list("ABC"[: len(strengths)])))


def weekly(values, name="series", start="2024-01-01"):
    return FailureHistory("counts", values, period="week", start=pd.Timestamp(start), name=name)


def counts_csv(values):
    return "period,failures\n" + "".join(f"{period},{int(value)}\n" for period, value in enumerate(values, 1))


def tracker(weeks=60, weekly_rate=20.0, life_days=30.0, seed=0):
    """A synthetic export from Monday 2 January 2023: Poisson arrivals on working days, and exponential lives."""
    rng = np.random.default_rng(seed)
    days = np.repeat(np.arange(7 * weeks), rng.poisson(np.tile([weekly_rate / 5] * 5 + [0, 0], weeks)))
    created = pd.Timestamp("2023-01-02") + pd.to_timedelta(days + rng.uniform(0.35, 0.7, len(days)), "D").round("s")
    closed = created + pd.to_timedelta(rng.exponential(life_days, len(days)), "D").round("s")
    return pd.DataFrame({"Created": created, "Resolved": closed}).sort_values("Created", ignore_index=True)


def grouped_tracker(seed=0, weeks=78):
    """A synthetic export with keys, priorities, components and duplicates. Blockers are closed within days."""
    rng = np.random.default_rng(seed)
    rows = tracker(weeks, 30, 60, seed)
    priority = rng.choice(["Blocker", "Major", "Minor"], len(rows), p=[0.1, 0.6, 0.3])
    lives = (rows["Resolved"] - rows["Created"]) * np.where(priority == "Blocker", 0.15, 1)
    return rows.assign(
        Key=[f"APP-{number + 1}" for number in range(len(rows))],
        Resolved=rows["Created"] + lives.dt.round("s"),
        Priority=priority,
        Component=rng.choice(["API", "UI", "Docs", "API, UI", ""], len(rows), p=[0.5, 0.3, 0.1, 0.05, 0.05]),
        Resolution=rng.choice(["Fixed", "Duplicate"], len(rows), p=[0.9, 0.1]),
        Shift=rng.choice(["early", "late"], len(rows)),
    )


def exported(rows, day):
    """The rows as an export saved at the end of that day would have them."""
    end = pd.Timestamp(day) + pd.Timedelta(days=1)
    outcomes = {name: rows[name].where(rows["Resolved"] < end) for name in ("Resolved", "Resolution") if name in rows}
    return rows.assign(**outcomes)[rows["Created"] < end]


def synthetic_release(seed, modules=200, proneness=1.0):
    """Its defects grow with size and coupling, and not with `noise`."""
    fixed, random = np.random.default_rng(0), np.random.default_rng(seed)
    loc, coupling = np.ceil(fixed.lognormal(4.5, 1, modules)), fixed.poisson(fixed.lognormal(1.5, 0.8, modules))
    rate = proneness * 0.008 * loc**0.6 * (1 + coupling)
    return pd.DataFrame(
        {
            "module": [f"app.part{number % 7}.Class{number}" for number in range(modules)],
            "loc": loc,
            "coupling": coupling,
            "noise": fixed.random(modules),
            "defects": random.poisson(rate),
        }
    )
