"""The commands, Python examples and CI jobs of the manual, run as they are written."""

import re
import subprocess
import sys
from contextlib import chdir
from datetime import UTC, date, datetime, timedelta

import duckdb
import httpx
import pandas as pd
import pytest
import yaml
from live_databases import writing
from mock_trackers import start_tracker
from processes import eventually, run, shell
from repositories import History, code, edit
from samples import ROOT, synthetic_release

from docs import PAGES, blocks
from relmodels.service.server import free_port
from relmodels.settings.project import load_settings

NOT_RUN_HERE = {
    r"make run": "It installs. A test here runs its recipe.",
    r"relmodels app": "It serves until it is stopped. tests/app starts it, and so does the last test here.",
    r"relmodels run jira.csv": "The file is the reader's own. The tutorial asks the same of a synthetic one.",
    r"pip install|.*--model (auto-pretrained|chronos)": "`make pretrained` tries these models.",
    r"(/tmp/peers/bin/)?python ": "Benchmarks need peers or data that are not part of relmodels.",
    r"relmodels run postgresql:": "tests/trials/test_live_postgresql.py reads from a real one.",
    r"relmodels \w+ s3://": "tests/reading/test_globs.py reads from a bucket.",
    r"docker |export PROJECT": "They need a Docker engine. tests/test_deployment_files.py checks their files.",
    r"sudo ": "tests/service has systemd verify the unit.",
    r"curl |prefect |export PREFECT": "tests/trials/test_production.py runs this set-up.",
    r"relmodels serve --settings": "tests/service/test_projects.py serves two projects.",
}


def runnable(block):
    commands = re.split(r"\n(?![\s}])", block.strip())
    return [each for each in commands if not any(re.match(pattern, each) for pattern in NOT_RUN_HERE)]


WITH_OWN_TEST = ("tutorial.md", "pipeline.md")
HOW_TO = [page for page in PAGES if page.name not in WITH_OWN_TEST and any(map(runnable, blocks(page, "sh")))]


@pytest.fixture
def folder(tmp_path):
    """With the files that the manual speaks of. It is a clone itself."""
    for clone in (tmp_path / "work", tmp_path / "work" / "path" / "to" / "clone"):
        clone.parent.mkdir(parents=True, exist_ok=True)
        history = History(clone)
        history.commit("Start", {f"src/{name}.py": code(name) for name in "abcdef"})
        history.tag("v2.3")
        for number, name in enumerate("aabacabd" * 4, 1):
            edit(history, "Fix a crash", name, day=30 * number)
        history.written()
    folder = tmp_path / "work"
    (folder / "data").symlink_to(ROOT / "data")
    (folder / "bugs.csv").write_text(run("relmodels", "sample").stdout)
    bugs = pd.read_csv(folder / "bugs.csv")
    with writing(f"sqlite:///{folder}/bugs.db") as connection:
        bugs.to_sql("bugs", connection, index=False)
    (folder / "exports").mkdir()
    for page, start in enumerate(range(0, len(bugs), 1000), 1):
        bugs[start : start + 1000].to_csv(folder / "exports" / f"page-{page}.csv", index=False)
    for number in range(3):
        synthetic_release(number).to_csv(folder / f"app-1.{number}.csv", index=False)
    return folder


@pytest.fixture
def tracker():
    with start_tracker() as server:
        yield server
        server.shutdown()


def finished(script, folder, settings=None):
    with shell(script, settings, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        return process.communicate(timeout=600)[0], process.returncode


def script_of(block, tracker):
    """The placeholders for trackers become mocks, and a gate may be missed."""
    stand_ins = {
        "https://github.com/OWNER/REPO": tracker.github,
        "https://dev.azure.com/ORG/PROJECT": tracker.azure,
        "https://HOST/buglist.cgi?product=NAME": tracker.bugzilla,
        "GROUP/PROJECT": "acme/tools/app",
        "https://SITE.atlassian.net/browse/KEY": tracker.jira,
    }
    for placeholder, mock in stand_ins.items():
        block = block.replace(placeholder, mock)
    port = free_port()
    block = block.replace("8786", str(port)).replace("dask scheduler", f"dask scheduler --port {port}")
    return "".join(f"{each} || [ $? -eq 3 ]\n" if "--deadline" in each else f"{each}\n" for each in runnable(block))


@pytest.mark.parametrize("page", HOW_TO, ids=lambda page: page.name)
def test_the_commands_succeed(page, folder, tracker, bucket_service):
    log = folder / "log"
    for script in filter(None, (script_of(block, tracker) for block in blocks(page, "sh"))):
        settings = {"GITLAB_URL": tracker.url}
        with log.open("w") as output, shell(script, settings, cwd=folder, stdout=output, stderr=output) as process:
            if script.endswith("relmodels serve\n"):
                eventually(lambda: len(list(folder.glob("relmodels-out/*/latest"))) == 2, patience=300)
            else:
                assert process.wait(600) == 0, script + log.read_text()


@pytest.fixture
def on_the_manuals_day(folder, tmp_path):
    """The settings under which every Python process has relmodels' clock on the day when the examples were run."""
    behind = datetime.now(UTC) - datetime(2026, 6, 4, 12, tzinfo=UTC)
    (tmp_path / "sitecustomize.py").write_text(
        "import datetime, relmodels.core.clock\n"
        f"behind = datetime.timedelta(seconds={behind.total_seconds()})\n"
        "relmodels.core.clock.now = lambda: datetime.datetime.now(datetime.UTC) - behind\n"
    )
    settings = {"PYTHONPATH": str(tmp_path), "COLUMNS": "110", "TZ": "UTC"}
    assert finished("relmodels sample > bugs.csv", folder, settings) == ("", 0)
    return settings


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_what_is_shown_as_output_is_the_output(page, folder, on_the_manuals_day):
    command = re.compile(r"^\$ ((?:.*\\\n)*.*\n)", re.MULTILINE)
    for block in blocks(page, "console"):
        script = "set +e\n" + "".join(command.findall(block))
        with shell(script, on_the_manuals_day, cwd=folder, stdout=subprocess.PIPE) as process:
            printed, shown = process.communicate(timeout=600)[0], command.sub("", block)
        if " secs\n" in shown:  # The last column of a comparison is a timing.
            printed, shown = (re.sub(r" +\d+\.\d\n", "\n", each) for each in (printed, shown))
        assert process.returncode in (0, 3), script
        assert is_shown(shown, printed), printed


def test_the_owner_tunes_backfills_reads_the_record_and_uses_a_stored_model(folder, on_the_manuals_day):
    page = ROOT / "docs" / "pipeline.md"
    (folder / "relmodels.toml").write_text(*blocks(page, "toml"))
    output, status = finished("".join(blocks(page, "sh")), folder, on_the_manuals_day)
    assert status == 0 and "Stored 26 runs" in output and "Nothing was trained" in output, output

    with chdir(folder):
        record = duckdb.sql(*blocks(page, "sql")).df()
        _, joined = (duckdb.sql(query).df() for query in blocks(ROOT / "docs" / "storage.md", "sql"))
    assert record["forecasts"].tolist() == list(range(25, 15, -1)) and record["held"].between(0.6, 1).all()
    assert len(joined) == 26 * 10


def is_shown(shown, printed):
    """Three dots stand for lines that are left out, and the words must be the same.

    Another processor rounds differently and so draws other paths. A number may be off by 1%, or in its last digit.
    """
    number = r"(\d(?:[\d,]*\d)?(?:\.\d+)?)"
    parts = re.split(number, " ".join(shown.split()))
    words = (re.escape(part).replace(r"\.\.\.", ".*?") for part in parts[::2])
    found = re.fullmatch(number.join(words), " ".join(printed.split()))
    return bool(found) and all(
        float(got.replace(",", ""))
        == pytest.approx(float(want.replace(",", "")), rel=0.01, abs=1.01 / 10 ** len(want.partition(".")[2]))
        for want, got in zip(parts[1::2], found.groups(), strict=True)
    )


def test_other_words_or_other_figures_are_not_taken_for_what_is_shown():
    printed = "At risk: 64% of 1,200.\nMore."
    examples = ("At risk: 63% of 1,205.\n...", "On track: 64% of 1,200.\n...", "At risk: 90% of 1,200.\n...")
    assert [is_shown(each, printed) for each in examples] == [True, False, False]
    assert not is_shown("At risk: 64% of 1,250.\n...", printed)
    assert not is_shown("At risk: 68% of 1,200.\n...", printed)


def test_the_python_session_gives_what_is_shown(folder, on_the_manuals_day):
    (session,) = blocks(ROOT / "docs" / "library.md", "pycon")
    (folder / "session.txt").write_text(session)
    assert finished("python -m doctest session.txt", folder, on_the_manuals_day) == ("", 0)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page, folder, prefect_server):
    for example in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", example], cwd=folder, check=True)


def test_the_settings_load(folder):
    (folder.parent / "backend").mkdir()
    tables = [block for name in ("unattended.md", "modules.md") for block in blocks(ROOT / "docs" / name, "toml")]
    (folder / "relmodels.toml").write_text("\n".join(tables))
    loaded = load_settings(folder / "relmodels.toml")
    assert (len(loaded.series), len(loaded.modules), len(loaded.routes)) == (2, 2, 5)


def test_the_github_job_passes_actionlint_and_writes_its_summary(folder, tracker):
    workflow, _ = blocks(ROOT / "docs" / "ci.md", "yaml")
    subprocess.run(["actionlint", "-"], input=workflow, text=True, check=True)
    settings = {"GITHUB_SERVER_URL": tracker.url, "GITHUB_API_URL": tracker.url, "GITHUB_REPOSITORY": "acme/app"}
    *_, restore, step, save = yaml.safe_load(workflow)["jobs"]["gate"]["steps"]
    settings |= {"GITHUB_STEP_SUMMARY": "gate.md", "RELMODELS_CACHE": step["env"]["RELMODELS_CACHE"]}
    assert_verdict(step["run"], folder, settings)
    assert all(list((folder / each["with"]["path"]).glob("*/issues.json.z")) for each in (restore, save))


def test_the_gitlab_job_writes_its_summary(folder, tracker):
    job = yaml.safe_load(blocks(ROOT / "docs" / "ci.md", "yaml")[1])["release-gate"]
    settings = {"CI_SERVER_URL": tracker.url, "GITLAB_URL": tracker.url, "CI_PROJECT_PATH": "acme/tools/app"}
    assert_verdict("\n".join(job["script"]), folder, settings | job["variables"])
    kept = folder / job["cache"]["paths"][0]
    assert list(kept.glob("*/issues.json.z"))
    assert list(kept.glob("kernels/*.nbc"))


def assert_verdict(script, folder, settings):
    output, status = finished(script, folder, settings | {"RELEASE_DATE": ""})
    assert status == 2 and "deadline" in output
    output, status = finished(script, folder, settings | {"RELEASE_DATE": str(date.today() + timedelta(weeks=6))})
    assert status in (0, 3), output
    assert re.search(rf"\*\*{'(At risk|Off track)' if status else 'On track'}: ", (folder / "gate.md").read_text())


def test_make_run_shows_a_review_of_three_criteria(tmp_path):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    output, status = finished(f"make -f {ROOT / 'Makefile'} --old-file .venv/installed run", tmp_path)
    assert status == 0, output
    assert all(words in " ".join(output.split()) for words in ("all 3 exit criteria", "By Component", "report.html"))


def test_make_app_opens_the_review_of_the_sample(tmp_path):
    (tmp_path / ".venv").symlink_to(sys.prefix)
    script = f"make -s -f {ROOT / 'Makefile'} --old-file .venv/installed app APP_FLAGS='--no-browser --port 0'"
    with shell(script, {"TMPDIR": str(tmp_path)}, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        address = process.stdout.readline().split()[-1]
        assert eventually(lambda: "both exit criteria" in httpx.get(address, trust_env=False, timeout=60).text)
