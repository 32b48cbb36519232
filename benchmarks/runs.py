"""Whole commands, timed as a user meets them. Run it on an idle machine.

    python benchmarks/runs.py release EVENTS EXPORT    # beside the first release, which git must have
    python benchmarks/runs.py dask                     # one Dask worker against two
    python benchmarks/runs.py fleet                    # 100 and 1,000 synthetic weekly series in one run

EVENTS is a folder with a file of fixed bugs for each project (Vieira et al., 2019), and EXPORT a tracker export.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

RELEASE = "989b5d757a6756b39ab82f4f3d158ddd98c1ba2c"
ROOT = Path(__file__).resolve().parents[1]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def timed(*arguments, code=None):
    """Seconds, and the peak memory in MB of the command and all its children together."""
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    command = [sys.executable, "-m", "relmodels.cli", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as errors:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.5)
        seconds = time.perf_counter() - started
        errors.seek(0)
        if process.wait():
            sys.exit(f"{arguments} failed: {errors.read()[-500:]}")
    return seconds, peak / 1e6


def new_folder():
    return tempfile.mkdtemp(dir=".")


def release(args):
    projects = [pd.read_csv(path, sep=";").assign(Project=path.stem) for path in sorted(args.events.glob("*.csv"))]
    pd.concat(projects).to_csv("projects.csv", index=False)
    install = ["pip", "install", "-q", "--no-deps", "--no-build-isolation", "--target", "release"]
    subprocess.check_call([sys.executable, "-m", *install, f"git+file://{ROOT}@{RELEASE}"])
    versions, rows = {"release": Path("release").absolute(), "now": None}, []
    for code in versions.values():  # Compiles the kernels, and creates Prefect's database.
        timed("run", args.export, "--out", new_folder(), code=code)
    for _ in range(args.repeats):
        for name, code in versions.items():
            by_project = ("run", "projects.csv", "--by", "Project", "--since", "2013-01-01", "--out", new_folder())
            one = ("run", args.export, "--out", new_folder())
            cases = {"projects from cold": by_project, "projects unchanged": by_project, "run on the export": one}
            rows += [(case, name, timed(*command, code=code)[0]) for case, command in cases.items()]
            quickest = rows[-1][2] if code else timed("forecast", args.export)[0]
            rows.append(("forecast on the export", name, quickest))
    table = pd.DataFrame(rows, columns=["case", "version", "s"]).groupby(["case", "version"]).s.median().unstack()
    print(table.assign(share=table["now"] / table["release"]).round(2).to_string())


def write_fleet(count, weeks=156):
    """Three years of a drifting, bursty rate for each team."""
    rng = np.random.default_rng(0)
    logs = rng.uniform(0, 3, (count, 1)) + rng.normal(0, 0.06, (count, weeks)).cumsum(axis=1)
    table = pd.DataFrame(
        {
            "team": np.repeat([f"team{number}" for number in range(count)], weeks),
            "week starting": np.tile(pd.date_range("2021-01-04", periods=weeks, freq="7D"), count),
            "failures": rng.poisson(np.exp(logs) * rng.gamma(5, 0.2, logs.shape)).ravel(),
        }
    )
    table.to_csv("fleet.csv", index=False)
    return table


def fleet(args):
    write_fleet(2)
    timed("run", "fleet.csv", "--by", "team", "--out", new_folder())
    for count in args.sizes:
        table = write_fleet(count)
        command = ("run", "fleet.csv", "--by", "team", "--model", args.model, "--out", new_folder())
        cold, memory = timed(*command)
        unchanged = timed(*command)[0]
        table.loc[len(table) - 1, "failures"] += 1
        table.to_csv("fleet.csv", index=False)
        one = timed(*command)[0]
        times = f"{cold:.0f} s from cold, {unchanged:.1f} s unchanged, {one:.1f} s with one changed"
        print(f"{count:,} series: {times}; peak {memory:,.0f} MB", flush=True)


def dask(args):
    from distributed import Client

    from relmodels.service.server import free_port

    port, seconds = free_port(), {}
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            stack.callback(subprocess.Popen(command, stderr=subprocess.DEVNULL).kill)

        def run(count):
            write_fleet(count)
            flags = ("--by", "team", "--model", args.model, "--dask", address)
            return timed("run", "fleet.csv", *flags, "--out", new_folder())[0]

        start("scheduler", "--port", port)
        client = stack.enter_context(Client(address, timeout=60))
        everyone, cores = psutil.Process(), psutil.Process().cpu_affinity()
        # The flow, the Prefect server and the scheduler need time too, and one worker leaves them a whole core.
        for count, allowed in ((1, cores[:1]), (1, cores[:2]), (2, cores[:2])):
            if count > len(client.nthreads()):
                start("worker", address, "--nthreads", 1, "--no-nanny")
                client.wait_for_workers(count)
                run(2)  # Lets the workers load their libraries.
            for process in (everyone, *everyone.children()):
                for thread in process.threads():
                    os.sched_setaffinity(thread.id, allowed)
            seconds[count, len(allowed)] = statistics.median(run(args.series) for _ in range(args.repeats))
    for (count, width), taken in seconds.items():
        share = f"two workers are {taken / seconds[2, 2]:.2f} times as fast"
        print(f"{args.series} series with {args.model}, {count} worker(s) on {width} core(s): {taken:.0f} s; {share}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    parsers = {function: commands.add_parser(function.__name__) for function in (release, dask, fleet)}
    for function, each in parsers.items():
        each.set_defaults(function=function)
    for name in ("events", "export"):
        parsers[release].add_argument(name, type=lambda text: Path(text).absolute())
    parsers[release].add_argument("--repeats", type=int, default=3)
    parsers[dask].add_argument("--repeats", type=int, default=1)
    parsers[dask].add_argument("--model", default="all", help="default: the nightly run's")
    parsers[dask].add_argument("--series", type=int, default=24)
    parsers[fleet].add_argument("--model", default="auto")
    parsers[fleet].add_argument("--sizes", type=int, nargs="+", default=[100, 1000])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ.update(XDG_STATE_HOME=f"{folder}/state", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        args.function(args)
