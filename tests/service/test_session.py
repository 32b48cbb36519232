"""One-off runs on the private server, and `relmodels ui`."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from mock_trackers import start_tracker
from processes import all_gone, eventually, flow_runs, of_run, run, started
from receivers import behind, proxy
from samples import counts_csv, steady

from relmodels.service.server import free_port


def forecast(name, folder, environment):
    (folder / f"{name}.csv").write_text(counts_csv(steady("counts", 8).values))
    done = run("relmodels", "run", f"{name}.csv", "--model", "trailing", cwd=folder, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.long
def test_two_first_runs_at_once_stay_in_the_ui_and_out_of_the_users_database(tmp_path, browser):
    theirs, home = f"sqlite+aiosqlite:///{tmp_path / 'theirs.db'}", tmp_path / "state" / "relmodels" / "prefect"
    names = ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL")
    environment = os.environ | dict.fromkeys(names, theirs) | {"XDG_STATE_HOME": str(tmp_path / "state")}
    (tmp_path / "prefect.toml").write_text(f'[server.database]\nconnection_url = "{theirs}"\n')
    # What a first start leaves when it is killed.
    home.mkdir(parents=True)
    (home / "unfinished").touch()
    (home / "prefect.db").write_text("half a database")

    with ThreadPoolExecutor(2) as pool:
        said = list(pool.map(lambda name: forecast(name, tmp_path, environment), ("one", "two")))
    assert sorted("first start is slow" in text for text in said) == [False, True]
    assert not any("missing from" in text for text in said)

    port = free_port()
    api, flags = f"http://127.0.0.1:{port}/api", ("--port", port, "--no-browser")
    with started("relmodels", "ui", *flags, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as ui:
        url = next(line for line in ui.stdout if line.startswith("Prefect UI: ")).split()[-1]
        for name in ("one", "two"):
            (flow_run,) = flow_runs(api, name)
            assert [task["state_type"] for task in of_run(api, "task_runs", flow_run)] == ["COMPLETED"] * 7
        page = browser.new_page()
        page.route(lambda address: "127.0.0.1" not in address, lambda route: route.abort())
        page.goto(url)
        page.get_by_role("link", name="two", exact=True).wait_for()
        assert "/v2/" in page.url
        page.close()
        children = psutil.Process(ui.pid).children()
        ui.send_signal(signal.SIGINT)
        assert ui.wait(30) == 0
        eventually(lambda: all_gone(children))
    assert not (tmp_path / "theirs.db").exists()


@pytest.mark.long
def test_a_damaged_record_does_not_stop_a_forecast(tmp_path):
    home = tmp_path / "state" / "relmodels" / "prefect"
    home.mkdir(parents=True)
    (home / "prefect.db").write_text("not a database, " * 100)
    said = forecast("one", tmp_path, os.environ | {"XDG_STATE_HOME": str(tmp_path / "state")})
    assert "missing from `relmodels ui`" in said
    assert str(home) in said
    assert "Traceback" not in said


@pytest.mark.long
def test_a_run_behind_a_socks_proxy_uses_it_for_the_tracker_alone(prefect_server, tmp_path):
    with start_tracker() as tracker, proxy("socks5", tracker.server_port) as company:
        command = ("run", "http://jira.example/jira/browse/APP", "--model", "trailing")
        done = run("relmodels", *command, cwd=tmp_path, env=behind(company.url, os.environ))
        tracker.shutdown()
    assert done.returncode == 0, done.stderr
    assert set(company.hosts) == {"jira.example"}

    done = run("relmodels", *command, cwd=tmp_path, env=behind("socks4://127.0.0.1:1", os.environ))
    assert done.returncode == 2
    assert "an HTTP or a SOCKS5 one" in done.stderr


@pytest.mark.long
def test_a_wrong_password_is_named(tmp_path, monkeypatch, state_folder):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "admin:right")
    # The password is for the user's own server, and must not lock a run out of its private one.
    assert "missing from" not in forecast("one", tmp_path, os.environ)
    port = free_port()
    flags = ("server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", "--no-services")
    with started("prefect", *flags, env=os.environ | {"PREFECT_HOME": str(state_folder)}, stdout=subprocess.DEVNULL):
        api = f"http://127.0.0.1:{port}/api"
        eventually(lambda: httpx.get(f"{api}/health").is_success)
        login = {"PREFECT_API_URL": api, "PREFECT_API_AUTH_STRING": "admin:wrong"}
        done = run("relmodels", "run", "one.csv", cwd=tmp_path, env=os.environ | login)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "PREFECT_API_AUTH_STRING" in done.stderr


def test_a_server_that_is_told_how_long_to_keep_runs_turns_prefects_vacuum_on(running_server):
    environment = running_server._environment("serve", keep_days=30)
    script = "from prefect.settings import get_current_settings as now; print(now().server.services.db_vacuum)"
    settings = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert "flow_runs" in settings and "retention_period=datetime.timedelta(days=30)" in settings
