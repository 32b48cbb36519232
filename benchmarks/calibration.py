"""Do the chances of meeting a target hold?

    python benchmarks/calibration.py synthetic [--model auto] [--trials 300]
    python benchmarks/calibration.py trackers FOLDER [--model auto]

A synthetic trial sees 30 to 120 values of a Poisson process; half of those of counts are dated weeks. It is asked about
five rates within a factor of two of the true one at the deadline, ten steps on.

A real tracker (see series.py) is replayed from 20 origins. It is asked whether, 4, 13 and 26 weeks on, the backlog
will be at most 0.7 to 1.5 times what it is, and whether the new defects will be at most 0.5 to 2 times the last as many
weeks'. No target depends on the outcome.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from series import load, origins
from synthetic import PROCESSES, process

import relmodels

BANDS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


def synthetic_trial(model, case):
    kind, name, seed = case
    rng = np.random.default_rng([seed, PROCESSES.index(name), 1])
    seen = int(rng.integers(30, 121))
    values, rates = process(name, kind, seen + 10, rng)
    history = relmodels.FailureHistory(kind, values[:seen])
    if kind == "counts" and seed % 2:
        history = replace(history, period="week", start=pd.Timestamp("2024-01-01"))
    # A target is looked for 100 steps ahead, so this horizon serves all five.
    result = relmodels.forecast(history, 100, model, seed)
    deadline = 10 if kind == "counts" else np.sum(1 / rates[seen:])
    targets = rates[-1] * 2 ** ((np.arange(5) + rng.random()) * 0.4 - 1)
    return [
        (f"{kind}, {name}", result.readiness(target, deadline).target.chance_by_deadline, rates[-1] <= target)
        for target in targets
    ]


def tracker_trial(model, case):
    history, origin = case
    result, rows = relmodels.forecast(history.head(origin), 26, model), []
    for weeks in (4, 13, 26):
        still, new = history.reports.open_before(7 * (origin + weeks)), history.values[origin : origin + weeks].sum()
        for most in result.backlog.open_now * np.array([0.7, 0.85, 0.95, 1, 1.05, 1.1, 1.25, 1.5]):
            rows.append(("open defects", np.mean(result.backlog.paths[:, weeks - 1] <= most), still <= most))
        for most in weeks * history.values[:origin][-weeks:].mean() * 2 ** np.linspace(-1, 1, 7):
            rows.append(("new defects", np.mean(result.paths[:, :weeks].sum(axis=1) <= most), new <= most))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("synthetic", "trackers"))
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--trials", type=int, default=300)
    args = parser.parse_args()
    if args.what == "synthetic":
        trial, cases = synthetic_trial, list(product(("counts", "intervals"), PROCESSES[:3], range(args.trials)))
    else:
        trial = tracker_trial
        cases = [(each, origin) for each in load(args.folder, "trackers") for origin in origins(each, 14, 26, 20)]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(
            chain(*pool.map(partial(trial, args.model), cases, chunksize=5)), columns=["case", "said", "met"]
        )
    if args.what == "synthetic":
        rows = pd.concat([rows, rows.assign(case="all")])
    bands = rows.groupby(["case", pd.cut(rows["said"], BANDS, include_lowest=True)], observed=True)
    cells = bands.apply(lambda band: f"{band.said.mean():.2f} / {band.met.mean():.2f} ({len(band)})")
    print("said / met (targets)", cells.unstack().to_string(), sep="\n")


if __name__ == "__main__":
    main()
