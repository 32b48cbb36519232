"""The tutorial, word for word, from a wheel that is installed outside the checkout."""

import os
import signal
import site
import subprocess
import venv
import zipfile
from shutil import copy, copytree, ignore_patterns

import pytest
from processes import eventually, run, shell
from receivers import webhook
from samples import ROOT

from docs import blocks

FOLDERS = ("relmodels", "flows", "tasks", "data")


@pytest.fixture
def installed(tmp_path):
    """The programs of a new environment. It borrows the dependencies of this one, but not the checkout."""
    project, environment = tmp_path / "project", tmp_path / "environment"
    for folder in FOLDERS:
        copytree(ROOT / folder, project / folder, ignore=ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        copy(ROOT / file, project)
    wanted = {
        f"{'' if folder == 'relmodels' else 'relmodels/'}{path.relative_to(project)}"
        for folder in FOLDERS
        for path in (project / folder).rglob("*")
        if path.is_file()
    }
    assert run("build", "--wheel", "--no-isolation", project).returncode == 0
    (wheel,) = project.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as packed:
        assert {name for name in packed.namelist() if ".dist-info" not in name} == wanted

    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    assert run("pip", "--python", python, "install", "--no-deps", "--no-index", wheel, cwd=tmp_path).returncode == 0
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    origin = subprocess.check_output([python, "-c", "import relmodels; print(relmodels.__file__)"], cwd=tmp_path)
    assert origin.decode().startswith(str(environment))
    return python.parent


def test_it_leads_from_an_export_to_an_alert(installed, tmp_path):
    folder, log = tmp_path / "empty", tmp_path / "log"
    folder.mkdir()
    script = "".join(blocks(ROOT / "docs" / "tutorial.md", "sh"))
    with webhook() as hook, log.open("w") as output:
        settings = {"PATH": f"{installed}{os.pathsep}{os.defpath}", "SLACK_WEBHOOK": hook.url}
        with shell(script, settings, cwd=folder, stdout=output, stderr=output) as process:
            eventually(lambda: len(hook.posts) == 2 or process.poll() is not None, patience=600)
            assert process.poll() is None, log.read_text()
            os.killpg(process.pid, signal.SIGINT)
            eventually(lambda: "Stopped." in log.read_text())
    assert [title.partition(": ")[2] for title in hook.titles()] == [
        "a test of relmodels' alerts",
        "the release gate is missed",
    ]
    said = " ".join(log.read_text().split())
    assert said.count("exit status 3") == 3
    assert all(
        words in said for words in ("'Story'", "looks stale", "more of these a week", "defects filed: ", "Prefect UI")
    )
    first, *_, last = sorted(folder.glob("relmodels-out/bugs/runs/*/report.html"))
    assert "Earlier forecasts" not in first.read_text()
    assert "Earlier forecasts" in last.read_text()
