"""What the app answers, and what it refuses, as plain requests."""

import html
import io
import json
import re
import shlex
import signal
import subprocess
import sys
import threading
import zipfile
from datetime import timedelta

import httpx
import pandas as pd
import pytest
from processes import eventually

import relmodels
from relmodels.app.guards import Guard
from relmodels.app.work import Unfinished, Works
from relmodels.cli import main
from relmodels.core import clock
from relmodels.core.progress import PROGRESS
from relmodels.reading.sample import sample_export
from relmodels.release.what_ifs import DeferIds, Scenario
from relmodels.settings.project import load_settings

QUICK = {"model": "local-rate", "horizon": 4}
GATE = QUICK | {"target": "open=110", "deadline": str(clock.today() + timedelta(weeks=3))}


@pytest.fixture(scope="module")
def app(serving):
    with serving() as client:
        yield client


def finished(app, path, **question):
    """The reply once no work is under way."""

    def reply():
        found = app.get(path, params=question or None)
        return None if b"data-work" in found.content else found

    return eventually(reply, patience=300)


def words(reply):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", reply.text)).split())


def uploaded(app, name, content):
    return app.post("/upload", files={"file": (name, content)}).url.path.removesuffix("/data")


def test_a_request_from_another_site_or_under_another_name_is_refused(app):
    assert app.get("/start", headers={"Host": "evil.example"}).status_code == 403
    assert app.get("/start", headers={"Host": "localhost.evil.example:80"}).status_code == 403
    assert app.post("/upload", headers={"Origin": "http://evil.example"}, files={"file": b"1"}).status_code == 403
    assert app.get("/start", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}).status_code == 403
    followed_link = app.get("/start", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    policy = followed_link.headers["content-security-policy"]
    assert followed_link.status_code == 200 and "default-src 'none'" in policy and "unsafe" not in policy


def test_another_address_needs_a_password_and_then_every_page_does(serving, capsys, monkeypatch):
    monkeypatch.delenv("RELMODELS_APP_PASSWORD", raising=False)
    for flags in (["--host", "0.0.0.0"], ["--allow-host", "qa.example"]):
        assert main(["app", *flags]) == 2
        assert "RELMODELS_APP_PASSWORD" in capsys.readouterr().err
    with serving(guard=Guard("pä55", ("qa.example",))) as app:
        assert [app.get("/app.js", auth=each).status_code for each in (None, ("a", "b"))] == [401, 401]
        assert app.get("/start", auth=("anyone", "pä55"), headers={"Host": "qa.example"}).status_code == 200


def test_a_request_can_name_no_path_and_no_code(app, tmp_path):
    (tmp_path / "secret.csv").write_text("failures\n" + "7\n" * 9)
    assert app.get(f"/s/{tmp_path.name}/data").status_code == app.get("/series").status_code == 404
    unknown = {"source": tmp_path / "secret.csv", "pin": tmp_path, "query": "SELECT 1", "model_settings": "members=x"}
    page = finished(app, "/s/sys1/data", **unknown)
    assert "136 times between failures" in page.text and str(tmp_path) not in page.text
    for page, name in (("review", "model"), ("models", "models"), ("models", "baseline")):
        assert "There is no model" in words(finished(app, f"/s/sys1/{page}", **{name: f"chronos:{tmp_path}"}))


def test_an_upload_has_a_limit_and_its_messages_name_the_users_file(app, monkeypatch):
    page = words(finished(app, uploaded(app, "../../my *.csv", "") + "/data"))
    assert "my *.csv is empty" in page and "relmodels-app-" not in page
    monkeypatch.setattr("relmodels.app.pages.start.MOST_UPLOAD_MB", 0)
    assert app.post("/upload", files={"file": ("a.csv", b"1" * 20_000)}).status_code == 413


def test_two_files_of_one_name_do_not_mix(app):
    first, second = (uploaded(app, "log.csv", "failures\n" + f"{each}\n" * 8) for each in (3, 5))
    assert ["24 failures" in finished(app, f"{each}/data").text for each in (first, second, first)] == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("page", "name", "typed"),
    [
        ("review", "target", "open=3 where Prio=Blocker"),
        ("review", "target", "opne=3"),
        ("review", "deadline", "soon"),
        ("review", "horizon", "0"),
        ("review", "breakdown", "Team"),
        ("data", "where", "Team=A"),
        ("data", "as_of", "2024-13-01"),
    ],
)
def test_bad_input_gets_the_commands_message_beside_its_field(app, page, name, typed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "synthetic-tracker.csv").write_text(sample_export())
    assert main(["forecast", "synthetic-tracker.csv", f"--{name.replace('_', '-')}", typed]) == 2
    message = capsys.readouterr().err.removeprefix("relmodels: ").strip()
    reply = finished(app, f"/s/sample/{page}", **{name: typed})
    field = re.search(rf'name="{name}"([^>]*aria-invalid[^>]*>[^<]*).*?role="alert">(.*?)</p>', reply.text, re.DOTALL)
    assert reply.status_code == 400 and typed in field[1] and html.unescape(field[2]) == message


def test_the_page_has_the_numbers_of_the_command_and_the_settings_that_it_offers(app, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "synthetic-tracker.csv").write_bytes(app.get("/s/sample/sample.csv").content)
    ticked = re.findall(r'name="defer" value="(.*?)"', finished(app, "/s/sample/review", **GATE).text)[:5]
    controls = {"fixes": 1, "inflow": -10, "shift": 1, "freeze": 1, "defer": ticked, "what_if": "defer cut-list"}
    page = finished(app, "/s/sample/review", **GATE, **controls)
    with_what_ifs, plain = (
        shlex.split(html.unescape(each)) for each in re.findall("<code>(relmodels .*?)</code>", page.text)
    )

    assert len(ticked) == 5 and main([*with_what_ifs[1:], "--json"]) == 3
    answers = json.loads(capsys.readouterr().out)["readiness"]
    chances = [answers["target"]["chance_by_deadline"], *(each["chance"] for each in answers["scenarios"])]
    shown = re.findall(r'class="chance">\D*([\d.]+)%', page.text)
    assert list(map(float, shown)) == pytest.approx([100 * each for each in chances], abs=1.01) and len(set(shown)) == 3
    assert main(plain[1:]) == 3
    printed = capsys.readouterr().out.partition("How it was read")[0]
    figures = re.compile(r"\d[\d,.-]*\d%?|\d%?")
    assert set(figures.findall(printed)) <= set(figures.findall(words(page)))

    link = html.unescape(re.search(r'href="([^"]*relmodels.toml[^"]*)"', page.text)[1])
    (tmp_path / "relmodels.toml").write_bytes(app.get(link).content)
    (job,) = load_settings(tmp_path / "relmodels.toml").series
    assert [str(each) for each in job.goal.what_if] == [each["what_if"] for each in answers["scenarios"]]
    assert (job.source, str(job.goal.deadline)) == (str(tmp_path / "synthetic-tracker.csv"), GATE["deadline"])


def test_titles_and_names_stay_text_on_the_page_in_the_report_and_in_the_tables(app):
    export = pd.read_csv(io.StringIO(sample_export()))
    export = export.assign(Summary="=1+1<script>x</script>", Component=export["Component"] + '"><img src=x>')
    source = uploaded(app, "<b>.csv", export.to_csv(index=False))
    for page in ("data", "review", "report.html"):
        text = finished(app, f"{source}/{page}", **GATE).text
        assert not re.search("<script>|<img|<b>", text) and (page == "data" or "=1+1&lt;script&gt;" in text)
    with zipfile.ZipFile(io.BytesIO(finished(app, f"{source}/tables.zip", **GATE).content)) as tables:
        assert set(pd.read_csv(tables.open("defects.csv"))["title"]) == {"'=1+1<script>x</script>"}


def test_the_ids_of_a_cut_list_defer_what_the_cut_list_does(tmp_path):
    (tmp_path / "bugs.csv").write_text(sample_export())
    forecast = relmodels.forecast(tmp_path / "bugs.csv", 4, "local-rate")
    cut = forecast.readiness("open=110", 3).cut_list
    what_ifs = ["defer cut-list", str(DeferIds(tuple(cut))), str(DeferIds(tuple(cut[:3])))]
    whole, named, some = (each.chance for each in forecast.readiness("open=110", 3, what_if=what_ifs).scenarios)
    assert whole == named > some
    with pytest.raises(relmodels.InputError, match="no defect with the id 'SYN-0'"):
        forecast.readiness("open=110", 3, what_if="defer ids SYN-0")


def test_any_id_survives_the_text_of_a_what_if():
    change = DeferIds(("A-1", "#12", 'a "b", c', "row 7", "<7", "x=y"))
    assert Scenario.parse(f"fixes=+1/week and {change} and freeze").changes[1] == change


def test_work_tells_its_step_stops_when_cancelled_and_can_go_on():
    may_end = threading.Event()
    turns = []

    def task():
        turns.append(threading.current_thread())
        while not may_end.wait(0.01):
            PROGRESS.get().say("Counting")
        return 7

    works = Works(1)
    with pytest.raises(Unfinished) as unfinished:
        works.result("key", task, "Starting", 0)
    work = unfinished.value.work
    eventually(lambda: work.step == "Counting")
    work.is_cancelled = True
    turns[0].join(10)
    may_end.set()
    with pytest.raises(Unfinished):
        works.result("key", task, "Starting", 10)
    assert not turns[0].is_alive() and len(turns) == 1
    work.is_cancelled = False
    assert works.result("key", task, "Starting", 10) == 7


@pytest.mark.long
def test_the_command_opens_its_source_and_deletes_the_uploads_when_it_is_stopped(tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text("failures\n9\n7\n8\n5\n6\n4\n")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    flags = ["log.csv", "--target", "3", "--model", "trailing", "--port", "0", "--no-browser"]
    command = [sys.executable, "-m", "relmodels.cli", "app", *flags]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, follow_redirects=True, trust_env=False, timeout=60) as app:
                assert address.startswith("http://127.0.0.1:") and "At most 3 failures per period" in app.get("/").text
                uploaded(app, "mine.csv", "failures\n1\n")
            assert list(tmp_path.rglob("mine.csv"))
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0 and not list(tmp_path.glob("relmodels-app-*"))


def test_a_what_if_on_a_value_that_no_row_has_gets_the_commands_warning(app):
    page = finished(app, "/s/sample/what-if", **GATE, what_if="defer Priority=Minor,Trivial")
    assert re.search("Warning: [^.]*'Trivial'", words(page))


def test_a_what_if_on_data_that_is_in_doubt_is_no_plain_go(app):
    stale = uploaded(app, "stale.csv", sample_export(weeks_ago=8))
    page = finished(app, f"{stale}/review", **QUICK, target="open=60", deadline=4, fixes=60)
    assert re.findall(r'class="badge (\w+)">(.*?)<', page.text)[1] == ("risk", "on track, if the data is right")
