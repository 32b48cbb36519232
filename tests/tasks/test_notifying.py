"""News from stored runs to a real webhook and mail server."""

import io
import logging
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import pytest
from outcomes import publish
from receivers import SECRET, mail_server, webhook
from samples import counts_csv, steady

from relmodels import FailureHistory
from relmodels.cli import main
from relmodels.runs.settings import load_settings
from relmodels.store.status import attempt
from relmodels.tasks.notifying import tell

CALM = steady("counts", 30).values.tolist()
SERIES = '[[series]]\nname = "app"\nsource = "app.csv"\nmodel = "trailing"\n'
PASSWORD = "p@ss/w:rd?&#100%"
UNRULY = "<!channel> @here <at>Everyone</at> [click](http://example.com)\r\nBcc: other@example.com"


class Rig:
    def __init__(self, folder, hook):
        self.path, self.hook, self.complaints = folder / "relmodels.toml", hook, []
        (folder / "app.csv").write_text(counts_csv(CALM))
        self.configure()

    def configure(self, series="", notify='to = "${HOOK}"'):
        self.path.write_text(f'name = "shop"\n{SERIES}{series}\n[notify]\n{notify}\n')
        self.settings = load_settings(self.path)

    def run(self, values, name="app", **changes):
        job = replace(self.settings.series[0], **changes)
        return publish(FailureHistory("counts", values, name=name), job, self.settings.out)

    def fail(self, reason):
        with suppress(OSError), attempt(self.settings.out, "app"):
            raise OSError(reason)

    def told(self):
        self.hook.posts.clear()
        tell(self.settings, self.complaints.append)
        return self.hook.titles()


@pytest.fixture
def rig(tmp_path, monkeypatch):
    with webhook() as hook:
        monkeypatch.setenv("HOOK", hook.url)
        rig = Rig(tmp_path, hook)
        rig.run(CALM)
        assert rig.told() == []
        yield rig


def test_a_surge_is_told_once_with_its_answer_and_report_and_once_when_it_is_over(rig):
    rig.configure(notify='to = "${HOOK}"\nreport_url = "https://example.com/qa/"')
    run = rig.run([*CALM, 60])
    assert rig.told() == ["app: failures are far above the forecast"]
    (post,) = rig.hook.posts
    assert post["path"] == f"/hooks/{SECRET}?key={SECRET}"
    assert "had 60 failures" in post["message"] and run.manifest["headline"] in post["message"]
    assert post["message"].endswith(f"https://example.com/qa/app/runs/{run.folder.name}/report.html")
    assert rig.told() == []
    rig.run([*CALM, 60], seed=1)  # The night's run has the same data, and so can't say that it is over.
    assert rig.told() == []
    rig.run([*CALM, 60, 4])
    assert rig.told() == ["app: failures are back within the forecast"]
    assert rig.told() == []


def test_a_gate_that_is_missed_and_slips_is_one_piece_of_news(rig):
    rig.configure("target = 6\ndeadline = 5")
    rig.run(CALM)
    assert rig.told() == []
    for weeks in (25, 26):
        assert "slipped" in str(rig.run([*CALM, *[7] * weeks]).manifest["change"]) or weeks == 26
        told = [title for title in rig.told() if "forecast" not in title]
        assert told == ["app: the release gate is missed"] * (weeks == 25)
    rig.run([*CALM, *[7] * 26, *[2] * 30])
    assert "app: the release gate is no longer missed" in rig.told()


def test_failures_in_a_row_are_one_message_and_a_run_under_way_is_no_news(rig):
    rig.fail("The tracker is down.")
    assert rig.told() == ["app: the run failed"]
    assert rig.hook.posts[0]["message"].startswith("The tracker is down.\n\nThe last good answer: ")
    with suppress(KeyboardInterrupt), attempt(rig.settings.out, "app"):
        assert rig.told() == []
        raise KeyboardInterrupt
    assert rig.told() == []
    rig.run(CALM)
    assert rig.told() == ["app: runs work again"]


def test_a_failure_is_told_though_the_next_run_has_begun_already(rig):
    rig.fail("The tracker is down.")
    with attempt(rig.settings.out, "app"):
        assert rig.told() == ["app: the run failed"]
    assert rig.told() == ["app: runs work again"]


def test_a_source_that_nobody_renews_goes_stale(rig):
    source = rig.path.with_name("app.csv")
    os.utime(source, (0, source.stat().st_mtime - 20 * 86_400))
    assert rig.told() == ["app: the source has gone stale"]
    rig.configure(notify='to = "${HOOK}"\nstale_days = 30')
    assert rig.told() == ["app: the source is fresh again"]


def test_the_same_news_of_many_groups_is_one_message(rig):
    rig.configure("target = 1\ndeadline = 5")
    for group in range(7):
        rig.run(CALM[:8], f"app-{group}")
    assert rig.told() == ["7 series: the release gate is missed"]
    assert "app-6" in rig.hook.posts[0]["message"]


def test_a_message_that_fails_is_sent_later_and_no_secret_shows(rig, caplog, capfd, monkeypatch):
    caplog.set_level(logging.DEBUG)
    log = io.StringIO()  # Prefect's handlers sit at the root, while pytest's are put on silenced loggers too.
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(log)])
    rig.fail("Down.")
    rig.hook.status = 500
    assert rig.told() == []
    assert "Address 1" in rig.complaints[0]
    rig.hook.status = 200
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: tell(rig.settings, print), range(4)))
    assert rig.hook.titles() == ["app: the run failed"]
    stored = [f"{path}".encode() + path.read_bytes() for path in rig.path.parent.rglob("*") if path.is_file()]
    assert "lock" in log.getvalue()
    assert SECRET not in f"{rig.complaints} {log.getvalue()} {capfd.readouterr()} {stored}"


def test_a_kill_while_apprise_loads_loses_no_message(rig, monkeypatch):
    rig.fail("Down.")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("apprise.Apprise.add", lambda *_: sys.exit())
        rig.told()
    assert rig.told() == ["app: the run failed"]


def test_mail_takes_any_password_and_users_text_adds_no_header(rig, monkeypatch):
    monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)
    with mail_server(PASSWORD) as box:
        address = f"mailto://qa:${{SMTP_PASSWORD}}@127.0.0.1:{box.port}?from=bot@example.com&to=qa@example.com"
        rig.configure("target = 1\ndeadline = 5", f'to = ["{address}"]')
        rig.run(CALM, UNRULY)
        rig.told()
    assert rig.complaints == []
    ((recipients, mail),) = box.mails
    assert (recipients, mail["Bcc"]) == (["qa@example.com"], None)
    assert mail["Subject"].endswith("example.com: the release gate is missed")
    assert "90% is asked" in mail.get_body(("plain", "html")).get_content()


def test_users_text_mentions_nobody_in_slack_or_teams(rig, monkeypatch):
    from apprise.plugins import slack, workflows

    sent, make = [], workflows.NotifyWorkflows.gen_payload
    monkeypatch.setattr(slack.NotifySlack, "webhook_url", rig.hook.root)
    monkeypatch.setattr(workflows.NotifyWorkflows, "send", lambda *a, **k: sent.append(make(*a, **k)) or True)
    monkeypatch.setenv("SLACK", "https://hooks.slack.com/services/T000/B000/XXXX")
    monkeypatch.setenv("TEAMS", "workflows://127.0.0.1:1/0123abcd/signature")
    rig.configure(notify='to = ["${SLACK}", "${TEAMS}"]')
    rig.fail(UNRULY)
    tell(rig.settings, rig.complaints.append)
    assert rig.complaints == []
    for payload in map(str, (*rig.hook.posts, *sent)):
        assert "Everyone" in payload
        assert not any(sign in payload for sign in ("<!channel>", "@here", "<at>", "](", "'mention'"))
    assert len(rig.hook.posts) == len(sent) == 1


def test_the_command_tries_the_set_up(rig, capsys, monkeypatch):
    command = ["notify", "--test", "--settings", str(rig.path)]
    assert main(command) == 0
    assert rig.hook.titles() == ["shop: a test of relmodels' alerts"]
    rig.hook.status = 403
    assert main(command) == 1
    monkeypatch.setenv("HOOK", f"nonsense://{SECRET}")
    assert main(command) == 2
    monkeypatch.delenv("HOOK")
    assert main(command) == 2
    said = "".join(capsys.readouterr())
    assert "line 8, [notify]: Address 1 can't be used. The environment variable HOOK is not set" in said
    assert "did not take" in said and SECRET not in said
