"""How long the app takes to send its pages, from a server that has ended its start.

    python -m benchmarks.speed.app EXPORT

EXPORT is a tracker export with a column Priority. Each gate is asked of a new upload, so that reading the file is
part of its time. A what-if is timed at once, while the search for what it would take may still run.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

import relmodels
from benchmarks.command_line import Parser
from relmodels.runs.forecast_run import Past
from relmodels.settings.jobs import SeriesJob
from relmodels.store.forecast_runs import write_run
from relmodels.tasks.rendering import forecast_and_render

WEEKS = 12
WHAT_IFS = ({"fixes": 2}, {"inflow": -20}, {"shift": 3}, {"freeze": 1}, {"fixes": 3, "inflow": -10, "shift": 1})


def seconds_until(client, path, question, is_there):
    started = time.perf_counter()
    while not is_there(page := client.get(path, params=question).raise_for_status().text):
        client.get(page.partition('data-work="')[2].partition('"')[0])
    return time.perf_counter() - started


def is_complete(page):
    return "data-work" not in page


def time_a_gate(client, export, question):
    with export.open("rb") as file:
        source = client.post("/upload", files={"file": file}).headers["location"].removesuffix("/data")
    verdict = seconds_until(client, f"{source}/review", question, lambda page: 'id="answer"' in page)
    what_ifs = [seconds_until(client, f"{source}/what-if", question | each, is_complete) for each in WHAT_IFS]
    seconds_until(client, f"{source}/review", question, is_complete)
    return verdict, what_ifs


def gates_of(export):
    """Gates that are safe, close and hopeless, each with a limit on the blockers too."""
    history = relmodels.read(export)
    backlog = relmodels.forecast_backlog(history, WEEKS).table.iloc[-1]
    blockers = len(relmodels.read_defects(export).where(["Priority=Blocker"]).table.query("closed.isna()"))
    limits = {"safe": 2 * backlog["open_q95"], "close": backlog["open_q90"], "hopeless": backlog["open_q05"] / 2}
    for name, limit in limits.items():
        targets = [f"open={limit:.0f}", f"open={2 * blockers + 10} where Priority=Blocker"]
        yield name, {"target": targets, "deadline": WEEKS, "as_of": str(history.as_of)}


def store_copies(export, out, count):
    job = SeriesJob.of(str(export), {"name": "series-0", "model": "trailing", "target": "open=10", "deadline": 4})
    series = write_run(out, forecast_and_render(relmodels.read(export), job, Past()).files, print).folder.parents[1]
    for number in range(1, count):
        only_manifests = shutil.ignore_patterns("*.parquet", "*.html", "model.json", "cache")
        shutil.copytree(series, out / f"copy-{number}", ignore=only_manifests)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("export", type=Path)
    parser.add_size("--series", 1000, tiny=3, help="stored series in the table")
    parser.add_size("--gates", 3, tiny=1, help="how many of the three gates to ask")
    args = parser.parse()
    with tempfile.TemporaryDirectory() as out:
        store_copies(args.export, Path(out), args.series)
        command = [sys.executable, "-m", "relmodels.cli", "app", "--out", out, "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                client = httpx.Client(base_url=server.stdout.readline().split()[-1], trust_env=False, timeout=600)
                gates = list(gates_of(args.export))[: args.gates]
                seconds_until(client, "/s/sample/review", {"target": "open=100", "deadline": 4}, is_complete)
                for name, question in gates:
                    verdict, what_ifs = time_a_gate(client, args.export, question)
                    played = f"a what-if in {statistics.median(what_ifs):.2f} s, at most {max(what_ifs):.2f}"
                    print(f"{name}: the verdict in {verdict:.2f} s; {played}")
                first, again = (
                    seconds_until(client, "/series", {"sort": each}, is_complete) for each in ("", "chance")
                )
                print(f"the table of {args.series:,} series: {first:.2f} s, and sorted anew {again:.2f} s")
            finally:
                server.terminate()
