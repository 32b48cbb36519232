"""How long the library takes: the models, long histories, a warm cache, and our SVR beside scikit-learn's."""

import os
import subprocess
import sys
import timeit

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.svm import SVR

import relmodels
from relmodels.learners.base import lagged, standardised
from relmodels.learners.kernels.svr import solve
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.registry import resolve
from relmodels.report.forecasts import render_run
from relmodels.runs.forecast_run import Past, evaluate_run, plan_run, pool
from relmodels.runs.jobs import SeriesJob


def history(length):
    return relmodels.FailureHistory("intervals", np.random.default_rng(0).exponential(np.linspace(1, 4, length)))


def seconds(work, repeats=3):
    return min(timeit.repeat(work, number=1, repeat=repeats))


def run(series, known):
    plan = plan_run(series, SeriesJob("series", ""), Past(known))
    return evaluate_run(pool(plan, Assembly.computed(plan.fits).fits))


def svr():
    problems = []
    for imf in relmodels.decompose(np.sqrt(history(170).values)).imfs:
        rows, targets = lagged(standardised(imf)[0], 10)
        problems.append((np.exp(-0.03 * cdist(rows, rows, "sqeuclidean")), targets))
    ours = seconds(lambda: [solve(gram, targets, 3.0, 0.1, 0.01) for gram, targets in problems], 20)
    theirs = seconds(lambda: [SVR(kernel="precomputed", C=3.0, tol=0.01).fit(*each) for each in problems], 20)
    print(f"one SVR fit: {1000 * ours / len(problems):.2f} ms, against {1000 * theirs / len(problems):.2f} ms")


def backlog():
    rng = np.random.default_rng(0)
    created = pd.Timestamp("2019-01-07") + pd.to_timedelta(np.sort(rng.uniform(0, 1820, 100_000)), "D").round("s")
    closed = pd.Series(created + pd.to_timedelta(rng.lognormal(2.5, 2, 100_000).clip(max=9000), "D").round("s"))
    rows = pd.DataFrame({"created": created, "closed": closed.where(closed < created[-1])})

    def answers(export):
        return render_run(run(relmodels.read(export), {}))

    full, bare = (seconds(lambda export=export: answers(export), 2) for export in (rows, rows[["created"]]))
    print(
        f"reading, forecast, backtest and report of 100,000 defects: {full:.1f} s with a backlog, {bare:.1f} s without"
    )


def main():
    relmodels.forecast(history(30))  # Compiles the kernels, if this is the first run ever.
    print(
        f"--help: {seconds(lambda: subprocess.check_output([sys.executable, '-m', 'relmodels.cli', '--help'])):.2f} s"
    )
    for member in resolve("auto").parts_for(history(300)):  # In the lighter forms that the pool has of some.
        took = seconds(lambda member=member: relmodels.forecast(history(300), model=member))
        print(f"{member.name}, 300 values: {1000 * took:.0f} ms")
    for length in (300, 8000):
        print(f"auto, {length:,} values: {seconds(lambda n=length: relmodels.forecast(history(n))):.1f} s")
    series = history(401)
    before = run(series.head(400), {})
    warm, cold = (seconds(lambda known=known: run(series, known)) for known in (before.past_forecasts, {}))
    print(f"forecast and backtest after one new failure on 400: {warm:.2f} s with the cache, {cold:.1f} s without")
    print(f"drawing the report: {1000 * seconds(lambda: render_run(before)):.0f} ms")
    backlog()
    svr()


if __name__ == "__main__":
    main()
