"""The time of a release's review: its verdict, its what-ifs and all the rest. Run it on an idle machine.

    python -m benchmarks.speed.reviews warm EXPORT            # in a process that has answered before, as the app's has
    python -m benchmarks.speed.reviews large                  # the whole command on 50,000 and 500,000 defects
    python -m benchmarks.speed.reviews large --beside COMMIT  # and an earlier commit on the smaller tracker

EXPORT is a tracker export with the priorities Blocker and Critical.
"""

import os
import statistics
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The command sets this too.

import numpy as np

import relmodels
from benchmarks.command_line import Parser
from benchmarks.speed.runs import installed, timed
from benchmarks.speed.simulation import export
from relmodels.forecasting.result import run_forecast
from relmodels.models.base import series_seed
from relmodels.models.registry import resolve
from relmodels.release.goals import Goal
from relmodels.release.readiness import reach
from relmodels.release.review import Reviewer
from relmodels.release.what_ifs import Scenario
from relmodels.report import review_charts

HORIZON = 10
SEVERE = ("open=0 where Priority=Blocker", "open=5 where Priority=Critical")
WHAT_IFS = ("fixes=+6/week", "fixes=+50%", "inflow=-30%", "freeze", "defer cut-list", "deadline=+4 weeks")


def seconds(work, *arguments):
    """Do some work, and return its result, and its wall time and CPU time."""
    before = np.array([time.perf_counter(), time.process_time()])
    result = work(*arguments)
    return result, np.array([time.perf_counter(), time.process_time()]) - before


def with_first_answers(source, goal):
    history = relmodels.read(source)
    forecast = run_forecast(
        history, resolve("auto"), HORIZON, reach(history, goal, HORIZON), series_seed(0, history), {}
    )
    reviewer = Reviewer(forecast, goal)
    reviewer.first_answers()
    return reviewer


def play(reviewer, what_if):
    _, gate = reviewer.what_if(Scenario.parse(what_if))
    review_charts.course(gate, gate.bottleneck, height=190)


def goals_for(source, years):
    """A gate that fails, one whose chance is the confidence, one on ages and fix times, and a far one."""
    history = relmodels.read(source)
    open_now = history.reports.open_now
    failing = Goal((*SEVERE, f"open={open_now}"), history.as_of + timedelta(weeks=12), accept="stale")
    loose = replace(failing, target=(f"open={open_now} where Priority=Blocker", f"open={round(1.05 * open_now)}"))
    chance = with_first_answers(source, loose).first_answers().gate.chance
    return {
        "three criteria that fail": failing,
        "a close call": replace(loose, confidence=min(max(chance, 0.01), 0.99)),
        "an age and a fix time": replace(failing, target=(f"{SEVERE[1]} and age>30d", "fix-time=30d for 70%")),
        "a far deadline": replace(failing, deadline=history.as_of + timedelta(days=365 * years)),
    }


def warm(args):
    def once(goal):
        reviewer, first = seconds(with_first_answers, args.export, goal)
        what_ifs = np.array([seconds(play, reviewer, each)[1] for each in WHAT_IFS])
        _, rest = seconds(reviewer.complete)
        return [first, np.median(what_ifs, axis=0), what_ifs.max(axis=0), rest]

    print("Seconds, and in brackets CPU-seconds")
    for name, goal in goals_for(args.export, args.years).items():
        for _ in range(args.warm_ups):
            once(goal)
        medians = np.median([once(goal) for _ in range(args.repeats)], axis=0)
        first, usual, slowest, rest = (f"{wall:.2f} ({cpu:.2f})" for wall, cpu in medians)
        print(f"{name}: the verdict {first}; a what-if {usual}, at most {slowest}; the rest {rest}", flush=True)


def large(args):
    def written(count, **shape):
        rows = export(count, args.components, **shape)
        rows.to_csv("defects.csv", index=False)
        return int(rows["Resolved"].isna().sum())

    def review(open_now, settings=None):
        targets = ("open=0 where Priority=Blocker", "open=50 where Priority=Critical", f"open={round(1.04 * open_now)}")
        flags = ("--deadline", 13, "--period", "week", "--breakdown", "Component", "--accept", "stale")
        return timed("forecast", "defects.csv", *(f"--target={each}" for each in targets), *flags, settings=settings)

    def show(case, cost):
        print(
            f"{case}: {cost.seconds:.1f} s, {cost.cpu_seconds:.1f} CPU-seconds, {cost.megabytes / 1000:.1f} GB",
            flush=True,
        )

    versions = {"this checkout": {}} | ({args.beside: installed(args.beside)} if args.beside else {})
    open_now = written(args.defects)
    for settings in args.warm_ups * [*versions.values()]:
        review(open_now, settings)
    turns = [[review(open_now, settings) for settings in versions.values()] for _ in range(args.repeats)]
    for version, costs in zip(versions, zip(*turns, strict=True), strict=True):
        median = costs[0]._make(map(statistics.median, zip(*costs, strict=True)))
        show(f"{args.defects:,} defects, {open_now:,} open, {version}", median)
    # These are closed sooner, so that their number is just within the limit on the defects that are simulated.
    open_now = written(10 * args.defects, log_life=2.7)
    show(f"{10 * args.defects:,} defects, {open_now:,} open", review(open_now))


if __name__ == "__main__":
    parser = Parser(__doc__)
    subparsers = parser.add_subparsers(required=True)
    parsers = {function: subparsers.add_parser(function.__name__) for function in (warm, large)}
    for function, each in parsers.items():
        each.set_defaults(function=function)
        each.add_size("--warm-ups", 1, tiny=0, help="reviews that come before the timed ones")
        each.add_size("--repeats", 3, tiny=1, help="repeats of each review")
    parsers[warm].add_argument("export", type=lambda text: Path(text).absolute())
    parsers[warm].add_size("--years", 5, tiny=1, help="years to the far deadline")
    parsers[large].add_argument("--beside", metavar="COMMIT", help="a commit to compare with")
    parsers[large].add_size("--defects", 50_000, tiny=300, help="defects of the smaller tracker")
    parsers[large].add_size("--components", 200, tiny=5, help="components of each tracker")
    args = parser.parse()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        args.function(args)
