"""How long a forecast takes: the command, the models, long histories, and a run with a warm ledger."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from itertools import chain

import numpy as np
import psutil

import relmodels
from relmodels.forecasting.result import run_forecast
from relmodels.models.registry import resolve
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.review import review
from relmodels.store.ledger import Ledger

COMMAND = [sys.executable, "-m", "relmodels.cli"]


def history(length):
    return relmodels.FailureHistory("intervals", np.random.default_rng(0).exponential(np.linspace(1, 4, length)))


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def peak_memory(process):
    """In MB, of the process and all its children together."""
    peak, watched = 0, psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (watched, *watched.children(recursive=True))))
        time.sleep(0.2)
    return peak / 1e6


def whole_run():
    with tempfile.TemporaryDirectory() as out, ThreadPoolExecutor(1) as pool:
        arguments = [*COMMAND, "run", str(files("relmodels.data") / "musa/sys1.csv"), "--out", out]
        started = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        memory, stage, since = pool.submit(peak_memory, process), "Importing and reading", started
        for line in chain(process.stderr, [""]):
            print(f"  {stage}: {time.perf_counter() - since:.1f} s")
            stage, since = line.strip(" .\n"), time.perf_counter()
        print(f"run on sys1: {time.perf_counter() - started:.1f} s, {memory.result():.0f} MB, status {process.wait()}")


def models_work(series, ledger):
    forecast = run_forecast(series, resolve("auto"), 10, 0, ledger)
    return forecast.table, review(forecast, SeriesJob("series", ""), ledger).backtest.table


def main():
    relmodels.forecast(history(30))  # Compiles the kernels, if this is the first run ever.
    help_time = min(timed(lambda: subprocess.check_output([*COMMAND, "--help"]))[0] for _ in range(3))
    print(f"--help: {help_time:.2f} s")
    whole_run()
    script = "import relmodels, numpy as n; relmodels.forecast(n.random.default_rng(0).exponential(size=300))"
    print(f"auto, 300, new process: {timed(lambda: subprocess.check_call([sys.executable, '-c', script]))[0]:.1f} s")
    local = min(timed(lambda: relmodels.forecast(history(300), model="local-rate").table)[0] for _ in range(5))
    print(f"local-rate, 300 values: {1000 * local:.0f} ms")
    for length in (300, 800, 8000):
        print(f"auto, {length} values: {timed(lambda n=length: relmodels.forecast(history(n)))[0]:.1f} s")

    series, ledger = history(401), Ledger()
    models_work(series.head(400), ledger)
    (warm, again), (cold, fresh) = (
        timed(lambda: models_work(series, ledger)),
        timed(lambda: models_work(series, Ledger())),
    )
    same = all(one.equals(other) for one, other in zip(again, fresh, strict=True))
    print(
        f"one new failure after 400: {warm:.2f} s against {cold:.1f} s ({cold / warm:.0f} times); same numbers: {same}"
    )


if __name__ == "__main__":
    main()
