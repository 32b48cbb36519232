"""Two projects from one `serve`, on a machine whose every connection is told to use a proxy."""

import os
import shutil
import subprocess
import sys

import pytest
from mock_trackers import start_tracker
from processes import ask, eventually, flow_runs, of_run, serving
from receivers import behind, proxy
from samples import ROOT, counts_csv, steady

from relmodels import InputError
from relmodels.service.project import projects_of
from relmodels.service.server import free_port


def project(folder, source, more=""):
    folder.mkdir()
    (folder / "relmodels.toml").write_text(
        f'[[series]]\nname = "bugs"\nsource = "{source}"\nmodel = "trailing"\n{more}'
    )
    return folder / "relmodels.toml"


@pytest.mark.long
def test_each_project_has_its_own_runs_and_one_page_shows_the_worst_first(tmp_path, browser, migrated):
    port = free_port()
    api, page_path = f"http://127.0.0.1:{port}/api", tmp_path / "app" / "relmodels-out" / "projects.html"
    with start_tracker() as tracker, proxy("http", tracker.server_port) as company:
        app = project(tmp_path / "app", "http://jira.example/jira/browse/APP", 'period = "week"')
        shop = project(tmp_path / "web shop", "bugs.csv", "target = 1\ndeadline = 4")
        shop.with_name("bugs.csv").write_text(counts_csv(steady("counts", 12).values))
        migrated(page_path.with_name(".prefect"))
        with serving(tmp_path, port, "--settings", app, shop, env=behind(company.url, os.environ)):
            runs = eventually(lambda: len(found := flow_runs(api, "new data in bugs")) == 2 and found)
            assert sorted(run["parameters"]["settings"] for run in runs) == [str(app), str(shop)]
            # Tasks are reported over the event websocket.
            eventually(lambda: all(len(of_run(api, "task_runs", run)) > 3 for run in flow_runs(api, "bugs")))
            eventually(lambda: page_path.exists() and page_path.read_text().count("report.html") == 2)
            assert len(ask(api, "flow_runs", flows={"name": {"any_": ["relmodels-on-new-data"]}})) == 2
        tracker.shutdown()
    assert set(company.hosts) == {"jira.example"}

    page = browser.new_page()
    page.goto(page_path.as_uri())
    assert "web shop off track" in " ".join(page.locator(".series tbody").first.inner_text().split())
    page.get_by_role("link").first.click()
    assert "Off track" in page.inner_text("body")


def test_projects_that_would_be_mixed_up_are_refused(tmp_path):
    first = project(tmp_path / "app", "a.csv")
    with pytest.raises(InputError, match="shares the folder"):
        projects_of([first, shutil.copy(first, first.with_name("second.toml"))], print)
    (tmp_path / "old").mkdir()
    with pytest.raises(InputError, match='name = "backend"'):
        projects_of([first, project(tmp_path / "old" / "app", "a.csv")], print)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_has_no_complaint_about_the_unit(tmp_path):
    unit = (ROOT / "deploy" / "relmodels.service").read_text()
    (tmp_path / "relmodels.service").write_text(unit.replace("/opt/relmodels", sys.prefix))
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / "relmodels.service"], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "relmodels" in line]) == (0, [])
