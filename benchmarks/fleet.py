"""Many series in one nightly run: 10 against 100, and one Dask worker against two.

python benchmarks/fleet.py size      # synthetic weekly series, from cold
python benchmarks/fleet.py workers
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from relmodels.service.session import prefect_session


def night(count, length, model, dask=None):
    """Seconds, and this process's peak memory so far in MB."""
    from prefect import flow

    from relmodels.flows.unattended import run_each
    from relmodels.runs.settings import load_settings

    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, "relmodels.toml"), np.random.default_rng(0)
        for number in range(count):
            counts = rng.poisson(np.linspace(9, 3, length))
            Path(folder, f"{number}.csv").write_text("failures\n" + "\n".join(map(str, counts)))
        path.write_text("".join(f'[[series]]\nsource = "{n}.csv"\nmodel = "{model}"\n' for n in range(count)))
        settings, started = replace(load_settings(path), dask=dask), time.perf_counter()
        if failed := flow(lambda: run_each(list(settings.series), settings), name="benchmark")():
            sys.exit(f"failed: {failed}")
        return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def size(args):
    night(1, args.length, args.model)
    for count in (10, 100):
        seconds, memory = night(count, args.length, args.model)
        print(f"{count} series: {seconds:.0f} s, peak {memory:.0f} MB", flush=True)


def workers(args):
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        cluster = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))
        client, address = stack.enter_context(Client(cluster)), cluster.scheduler_address
        for count in (1, 2):
            flags = [
                "--nthreads",
                "1",
                "--no-nanny",
                "--no-dashboard",
                "--host",
                "127.0.0.1",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            worker = subprocess.Popen(
                [sys.executable, "-m", "dask", "worker", address, *flags], stderr=subprocess.DEVNULL
            )
            stack.callback(worker.kill)
            client.wait_for_workers(count)
            night(2, 20, args.model, address)  # Lets the workers load their libraries.
            print(f"8 series, {count} worker(s): {night(8, args.length, args.model, address)[0]:.0f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("size", "workers"))
    parser.add_argument("--model", default="auto")
    parser.add_argument("--length", type=int, default=150)
    args = parser.parse_args()
    with prefect_session():
        {"size": size, "workers": workers}[args.what](args)
