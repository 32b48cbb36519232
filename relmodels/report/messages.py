"""News as a message for a chat or a mailbox."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from relmodels.report.escaping import inert
from relmodels.runs.changes import SLIP, SURGE
from relmodels.runs.news import DOUBT, FAILED, GATE, SERVICE, SETTINGS, STALE, News
from relmodels.runs.settings import Settings

_TITLES = {
    SURGE: ("{noun}s are far above the forecast", "{noun}s are back within the forecast"),
    SLIP: ("the target slipped", "the target has stopped slipping"),
    GATE: ("the release gate is missed", "the release gate is no longer missed"),
    DOUBT: ("the release gate can't be judged", "the release gate has a verdict again"),
    FAILED: ("the run failed", "runs work again"),
    STALE: ("the source has gone stale", "the source is fresh again"),
    SETTINGS: ("the settings have a mistake", "the settings are mended"),
    SERVICE: ("relmodels serve is in trouble", "relmodels serve is well again"),
}
"""For each kind: when it begins, and when it is over."""
_MOST_NAMED = 20


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    bad: bool


def message(alike: Sequence[News], settings: Settings) -> Message:
    """For one piece of news, or for the same news of many series."""
    first = alike[0]
    subject, paragraphs, report = first.subject, first.paragraphs, first.report
    if len(alike) > 1:
        names = ", ".join(news.subject for news in alike[:_MOST_NAMED]) + " and others" * (len(alike) > _MOST_NAMED)
        subject, paragraphs, report = f"{len(alike):,} series", (f"This is about {names}.",), None
    where = "" if subject == settings.project else f"{settings.project}, "
    body = [*map(inert, paragraphs), f"Report: {_link(report or settings.out / 'index.html', settings)}"]
    title = _TITLES[first.kind][not first.bad].format(noun=first.noun)
    return Message(inert(f"{where}{subject}: {title}"), "\n\n".join(body), first.bad)


def trial_message(settings: Settings) -> Message:
    body = f"This address will be told the bad news.\n\nReport: {_link(settings.out / 'index.html', settings)}"
    return Message(inert(f"{settings.project}: a test of relmodels' alerts"), body, bad=False)


def _link(page: Path, settings: Settings) -> str:
    return web_address(page, settings.out, settings.notify.report_url) or inert(str(page))


def web_address(page: Path, out: Path, report_url: str | None) -> str | None:
    """The address of a page in `out`, if a web server shows that folder."""
    return report_url and f"{report_url.rstrip('/')}/{quote(page.relative_to(out).as_posix())}"
