"""Every script in benchmarks/ runs from start to end with --tiny. `make benchmarks` runs these tests."""

import os
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
from processes import all_gone, eventually, started
from samples import ROOT

BENCHMARKS = ROOT / "benchmarks"
SCRIPTS = sorted(f"{path.parent.name}.{path.stem}" for path in BENCHMARKS.glob("*/*.py") if path.stem != "__init__")
TIME_LIMIT = 600
NOT_SOURCES = {".git", ".venv", ".tools", "__pycache__", ".pytest_cache", ".ruff_cache", ".mypy_cache", ".hypothesis"}
FIGURE = r"\d+\.\d+"


@dataclass(frozen=True)
class Run:
    script: str
    arguments: str = ""
    """{data} is the synthetic folder."""
    prints: str = FIGURE
    """A pattern from the end of the output, where # is a figure."""
    needs: tuple[str, ...] = ()
    """The modules that it imports from the extra `benchmarks`."""

    @property
    def name(self):
        subcommand = re.match(r"[a-z]+(?= |$)", self.arguments)
        return f"{self.script}-{subcommand[0]}" if subcommand else self.script


# The slow ones go first, so that the workers finish together.
LISTED = [
    Run("speed.runs", "beside HEAD", r"with auto, this checkout: # s.*\n  That is # of the time"),
    Run("speed.runs", "cold {data}/export.csv", r"a gate: # CPU-seconds at first, and then #"),
    Run("speed.runs", "dask", r"Bare: .* a gain of #"),
    Run("speed.runs", "commands {data}/export.csv", r"run on 2 series with auto: # s"),
    Run("speed.runs", "fleet", r"# times a bare pool's time"),
    Run("speed.backfill", "{data}/export.csv --to 2023-10-08 --model trailing", r"or # single runs"),
    Run("speed.app", "{data}/export.csv", r"the table of 3 series: # s, and sorted anew # s"),
    Run("speed.task_runners", "", r"DaskTaskRunner: # s", needs=("prefect_dask",)),
    Run("speed.year", "", r"\n4 +# +\d+ +# +# +#"),
    Run("speed.bucket_requests", "", r"workers +(?s:.*)write( +#){3}"),
    Run("speed.decomposition", "", r"\n +100( +#){6}", needs=("emd",)),
    Run("speed.gep", "", r"geppy +# generations .*\n\d+ times as fast", needs=("geppy",)),
    Run("speed.growth", "", r"Of \d+ fits, by over 0.01: \d+ higher", needs=("pysrat",)),
    Run("speed.library", "", r"one SVR fit: # ms, against # ms"),
    Run("speed.ranking", "", r"mine 200 commits of 20 files +# +# +\d+"),
    Run("speed.reading", "", r"iso.jsonl +500( +#){4}"),
    Run("speed.simulation", "", r"pause .*: # s"),
    Run("speed.reviews", "warm {data}/export.csv", r"a far deadline: the verdict # .* the rest #"),
    Run("speed.reviews", "large", r"3,000 defects, \d+ open: # s"),
    Run("training.bursts", "{data}", r"trackers, each left out: loss #"),
    Run("training.fit_backlog", "{data}", r"left out +loss #"),
    Run("training.ending", "{data}/milestones --model local-rate", r"(?s)with the moves:.*\nall +\d+( +#){5}"),
    Run("training.fit_priors", "{data}", r"day: Prior.*\n.*\n.*\n +left out +loss #"),
    Run("training.groups", "{data}", r"on all sources left out: \[\d\.\d* +\d\.\d* *\]"),
    Run("training.train_network", "", r"epoch 1: loss -?#\nWrote and discarded .*weights.npz, of # MB"),
    Run("accuracy.ablation", "{data}", r"over rate-network( +# \(# to #\)){2}"),
    Run("accuracy.allocation", "data/effort/dmetrics1.csv", r"(?s)budget 200: .* finds #.*1,000 defects +#"),
    Run("accuracy.interval_coverage", "", r"weibull, with \d+ left out: total #.*the band #"),
    Run("accuracy.end_date", "{data}", r"without knowing the end: fitted #, left out # \(# to #\)"),
    Run("accuracy.calibration", "synthetic", r"\nall .*# / #"),
    Run("accuracy.calibration", "trackers {data}", r"open defects .*# / #"),
    Run("accuracy.calibration", "criteria {data}", r"product .*# / #"),
    Run("accuracy.calibration", "january {data}", r"month 3: a median of #"),
    Run("accuracy.doubts", "sound {data}", r"\d+ of \d+ gates are doubted\n\d+ of the [1-9]\d* with a filter"),
    Run("accuracy.fix_times", "{data}", r"fix-time=5d, all +#"),
    Run("accuracy.doubts", "accidents {data}", r"a status of unknown meaning( +\d)+\nPassed:"),
    Run("accuracy.effort", "", r"dmetrics3 \| #( \| # \(#\)){3}"),
    Run("accuracy.flow_backlog", "{data}", r"loss #, coverage # for #"),
    Run("accuracy.hybrid_ideas", "{data}", r"\nage( +# \(# to #\)){2}"),
    Run("accuracy.look_ahead", "", r"Wrote and discarded .*look-ahead.png, of # MB"),
    # statsforecast needs an older pandas than the pinned one, so its models are left out.
    Run(
        "accuracy.peers",
        "data/musa/sys17.csv data/musa/sys3g.csv --models auto pysrat",
        r"pysrat( +#){3}",
        needs=("pysrat",),
    ),
    Run("accuracy.ranking_repositories", "{data}/clone --fit --top 3", r"quartiles: \[#, #, #\]"),
    Run("accuracy.ranking_tables", "{data}/modules", r"(?s)found_in_fifth by project.*size alone +#"),
    Run("accuracy.releases", "{data}", r"\nall( +#){6}"),
    Run("accuracy.worsening", "{data}", r"(?s)events/.*all: # false alarms in two years"),
]
# A script that nobody listed runs all the same, with no arguments.
RUNS = LISTED + [Run(script) for script in SCRIPTS if script not in {run.script for run in LISTED}]


def checkout():
    """The size and the time of the last change of each file, whether git ignores it or not."""
    files = {}
    for folder, subfolders, names in os.walk(ROOT):
        subfolders[:] = set(subfolders) - NOT_SOURCES
        for name in names:
            path = Path(folder, name)
            status = path.lstat()
            files[path] = (status.st_size, status.st_mtime_ns)
    return files


class Family:
    """The processes that a script starts, and where they listen. A Prefect server leaves the script's own group."""

    def __init__(self, pid):
        self._script = psutil.Process(pid)
        self.members = {self._script}
        self.addresses = set()

    def look(self):
        with suppress(psutil.Error):
            self.members.update(self._script.children(recursive=True))
        for member in self.alive():
            with suppress(psutil.Error):
                listening = [each for each in member.net_connections("tcp") if each.status == psutil.CONN_LISTEN]
                self.addresses.update(each.laddr.ip for each in listening)

    def alive(self):
        return [member for member in self.members if not all_gone([member])]

    def kill(self):
        for member in self.alive():
            with suppress(psutil.NoSuchProcess):
                member.kill()


def run_tiny(script, arguments, scratch):
    """Return the exit status, the output and the errors, once the script and all that it started have ended."""
    environment = os.environ | {"TMPDIR": str(scratch)}
    del environment["RELMODELS_CLOCK_SPEED"]
    output = scratch / "output"
    errors = scratch / "errors"
    with (
        output.open("w") as stdout,
        errors.open("w") as stderr,
        started(
            f"benchmarks.{script}", *arguments, "--tiny", cwd=ROOT, env=environment, stdout=stdout, stderr=stderr
        ) as process,
    ):
        family = Family(process.pid)
        deadline = time.monotonic() + TIME_LIMIT
        try:
            while process.poll() is None:
                assert time.monotonic() < deadline, f"It didn't end.\n{output.read_text()}{errors.read_text()}"
                family.look()
                time.sleep(0.4)
            with suppress(TimeoutError):
                eventually(lambda: not family.alive(), patience=15)
            assert not family.alive(), errors.read_text()
        finally:
            family.kill()
    assert all(ip_address(address).is_loopback for address in family.addresses), family.addresses
    return process.returncode, output.read_text(), errors.read_text()


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_a_tiny_run_prints_its_figures_and_leaves_nothing_behind(run, synthetic_folder, tmp_path):
    for module in run.needs:
        if find_spec(module) is None:
            pytest.skip(f"It needs {module}, which `make benchmarks` installs.")
    arguments = [each.format(data=synthetic_folder) for each in run.arguments.split()]
    before = checkout()

    status, output, errors = run_tiny(run.script, arguments, tmp_path)

    print(output)
    print(errors, file=sys.stderr)
    assert status == 0
    assert "Traceback" not in output + errors
    assert re.search(run.prints.replace("#", FIGURE), output)
    assert not re.search(r"\b(nan|inf)\b", output, re.IGNORECASE)
    assert checkout() == before


def test_no_script_lies_where_it_would_not_be_found():
    found = {BENCHMARKS / f"{script.replace('.', '/')}.py" for script in SCRIPTS}
    assert {path for path in BENCHMARKS.rglob("*.py") if '"__main__"' in path.read_text()} == found


def test_the_docs_name_only_scripts_that_exist():
    text = "".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")))
    named = set(re.findall(r"-m benchmarks\.([\w.]+)", text))
    assert named
    assert named <= set(SCRIPTS)
