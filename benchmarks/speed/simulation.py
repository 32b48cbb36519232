"""Time and memory of the simulation of a large synthetic tracker: 50,000 defects in three years, in 200 components."""

import resource
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd

import relmodels
from benchmarks.command_line import Parser

TARGETS = ["open=0 where Priority=Blocker", "open=50 where Priority=Critical", "open=9000"]
WHAT_IFS = ["fixes=+60/week", "fixes=-60/week", "inflow=+30%", "defer Priority=Minor", "pause 2025-07-07 to 2025-07-20"]


def export(count, parts, days=1092, log_life=3.5):
    rng = np.random.default_rng(0)
    created = pd.Timestamp("2022-07-04") + pd.to_timedelta(np.sort(rng.uniform(0, days, count)), "D").round("s")
    closed = pd.Series(created + pd.to_timedelta(rng.lognormal(log_life, 2.5, count).clip(max=9000), "D").round("s"))
    sizes = 1 / np.arange(5, 5 + parts)
    components = rng.choice([f"part {number}" for number in range(parts)], count, p=sizes / sizes.sum())
    priorities = rng.choice(["Blocker", "Critical", "Major", "Minor"], count, p=[0.01, 0.05, 0.6, 0.34])
    closed = closed.where(closed < created[-1])
    return pd.DataFrame({"Created": created, "Resolved": closed, "Priority": priorities, "Component": components})


@contextmanager
def timed(work):
    start = time.perf_counter()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
    print(f"{work}: {time.perf_counter() - start:.2f} s, and a peak so far of {peak:.2f} GB")


def main():
    parser = Parser(__doc__)
    parser.add_size("--defects", 50_000, tiny=500, help="defects of the tracker")
    parser.add_size("--components", 200, tiny=5, help="components of the tracker")
    args = parser.parse()
    small = relmodels.forecast_defects(
        export(500, args.components), what_if=["fixes=-1/week", "fixes=+2/week from 2025-08-01"]
    )
    small.paths("open")  # Compiles the kernels, if this is the first run ever.
    rows = export(args.defects, args.components)
    with timed("reading, simulation and breakdown"):
        result = relmodels.forecast_defects(relmodels.read_defects(rows, period="week"), target=TARGETS)
        table = result.breakdown("Component")
    print(f"{table['open_now'].sum():,} open, {table['new'].sum():,.0f} new")
    with timed("the paths of each component, one by one"):
        for name in table["group"]:
            result.paths("open", where=[f"Component={name}"])
    for what_if in WHAT_IFS:
        with timed(what_if):
            result.replay(what_if).met.all(axis=1).mean()


if __name__ == "__main__":
    main()
