"""Telling people the news, through Apprise. It needs no Prefect server, since that may be what has failed."""

import logging
import re
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit, urlunsplit

from filelock import FileLock

from relmodels.core.errors import InputError
from relmodels.core.proxies import keep_loopback_direct
from relmodels.report.messages import Message, message
from relmodels.runs.news import News
from relmodels.runs.notify import filled_in, secrets_of
from relmodels.runs.settings import Settings
from relmodels.store.news import current_news, told_mark

_MOST_ALIKE = 5
"""Where more series have the same news at once, one message names them."""


def tell(settings: Settings, complain: Callable[[str], None], more: Iterable[News] = ()) -> None:
    """Send each address the news that has begun or ended since it was last told. What fails stays due."""
    if not settings.notify.to or not settings.out.exists():
        return
    try:
        with FileLock(settings.out / ".telling"):
            news = [*current_news(settings, date.today()), *more]
            for place, address in enumerate(settings.notify.to, 1):
                try:
                    for alike in _batches([each for each in news if each.bad != told_mark(each, address).exists()]):
                        _tell_once(alike, address, settings)
                except (InputError, OSError) as error:
                    complain(f"Address {place} of [notify] was not told the news. {error}")
    except OSError as error:
        complain(f"Nobody was told the news. {error}")


def check_addresses(settings: Settings) -> None:
    for place, address in enumerate(settings.notify.to, 1):
        try:
            _service(address)
        except InputError as error:
            raise settings.mistake("notify", "to", f"Address {place} can't be used. {error}") from None


def send(note: Message, address: str, beforehand: Callable[[], None] = lambda: None) -> str:
    """Returns the name of the service that took it. `beforehand` is called when nothing is left but to send."""
    service = _service(address)
    beforehand()
    result = service.notify(note.body, note.title, "warning" if note.bad else "success", body_format="text")
    if not result:
        reasons = _without_secrets(" ".join(entry.message for entry in result.logs()), address)
        raise OSError(f"{reasons[:300] or 'The service refused the message.'} Check the address and its secret.")
    return str(service[0].service_name)


def _tell_once(alike: list[News], address: str, settings: Settings) -> None:
    """The marks come just before the message. So a kill in that instant can lose it, but none is ever sent twice."""
    try:
        send(message(alike, settings), address, lambda: _mark(alike, address, alike[0].bad))
    except (InputError, OSError):
        _mark(alike, address, not alike[0].bad)
        raise


def _mark(alike: list[News], address: str, told_bad: bool) -> None:
    for mark in (told_mark(news, address) for news in alike):
        if told_bad:
            mark.touch()
        else:
            mark.unlink(missing_ok=True)


def _batches(untold: list[News]) -> list[list[News]]:
    kinds: dict[tuple[str, bool], list[News]] = {}
    for news in untold:
        kinds.setdefault((news.kind, news.bad), []).append(news)
    return [
        batch for alike in kinds.values() for batch in ([alike] if len(alike) > _MOST_ALIKE else [[n] for n in alike])
    ]


def _service(address: str) -> Any:
    from apprise import Apprise, AppriseAsset

    keep_loopback_direct()
    for name in ("apprise", "urllib3"):  # Both log the addresses that they call.
        logging.getLogger(name).propagate = False
    url, service = filled_in(address), Apprise(asset=AppriseAsset(app_id="relmodels", app_desc="relmodels"))
    if not service.add([url]) and not (re.match(r"https?://", url) and service.add([_plain_webhook(url)])):
        raise InputError("It is not a URL that Apprise knows. Give a webhook's URL, or one like mailtos://HOST?to=...")
    return service


def _plain_webhook(url: str) -> str:
    """Apprise posts JSON to a json:// address, and passes on only the parameters that start with a dash."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return url
    query = urlencode([(f"-{name}", value) for name, value in parse_qsl(parts.query)], quote_via=quote)
    return urlunsplit((parts.scheme.replace("http", "json"), parts.netloc, parts.path or "/", query, ""))


def _without_secrets(text: str, address: str) -> str:
    for secret in secrets_of(address):
        for part in (secret, quote(secret, safe=""), *re.findall(r"[^/?&=:@]{8,}", secret)):
            text = text.replace(part, "***")
    return text
