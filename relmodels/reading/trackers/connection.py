"""Asking one host for JSON, with retries. The token goes to that host alone and into no message."""

import base64
import ipaddress
import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from relmodels import __version__
from relmodels.core.errors import InputError, SourceError
from relmodels.core.proxies import keep_loopback_direct
from relmodels.core.wording import quoted

ATTEMPTS = 4
FIRST_PAUSE = 1.0
LONGEST_PAUSE = 90.0
# GitHub asks for a minute's rest after a secondary rate limit that names no time.
UNTIMED_LIMIT_PAUSE = 60.0
TIMEOUT = 60.0
MOST_REDIRECTS = 5

Query = dict[str, str | int]


class LoginRefused(InputError):
    """The tracker wants a token, or another one."""


def origin(url: str | httpx.URL) -> tuple[str, str, int | None]:
    try:
        url = httpx.URL(url)
        return url.scheme, url.host, url.port
    except (httpx.InvalidURL, UnicodeError):
        raise InputError(f"{quoted(url)} is not a valid URL. Copy it from the browser's address bar.") from None


@dataclass(frozen=True)
class Connection:
    client: httpx.Client = field(repr=False)
    base: str
    advice: str
    """How this tracker's user gives a token."""
    secrets: tuple[str, ...] = field(repr=False)

    def get(self, url: str, params: Query | None = None) -> tuple[Any, str | None]:
        """The reply's JSON, and the address of the next page if its Link header has one."""
        target = httpx.URL(url, params=params) if params else httpx.URL(url)
        for _ in range(MOST_REDIRECTS):
            if origin(target) != origin(self.base):
                raise InputError(
                    f"{self.base} points on to {quoted(self._safe(f'{target.scheme}://{target.host}'))}, which is not "
                    f"followed. If the tracker has moved, give its new URL. If that is a login page: {self.advice}"
                )
            reply, content = self._patiently(target)
            if not reply.has_redirect_location:
                following = reply.links.get("next", {}).get("url")
                return content, str(target.join(following)) if following else None
            target = target.join(reply.headers["location"])
        raise InputError(f"{self.base} keeps redirecting. Check the URL. {self.advice}")

    def linked_pages(self, url: str, queries: list[Query], key: str, tracker: str) -> Iterator[dict[str, Any]]:
        """Each record that any query finds, once. Large projects refuse page numbers, so links are followed."""
        seen = set()
        for query in queries:
            asked, (page, following) = set(), self.get(url, query)
            while True:
                if not isinstance(page, list) or not all(isinstance(each, dict) and key in each for each in page):
                    raise InputError(f"{self.base} did not answer as {tracker} does. Check the URL.")
                yield from (each for each in page if each[key] not in seen)
                seen |= {each[key] for each in page}
                if following is None:
                    break
                if following in asked:
                    raise SourceError(f"{self.base} sent the same page twice. Nothing was counted; try again later.")
                asked.add(following)
                page, following = self.get(following)

    def _patiently(self, url: httpx.URL) -> tuple[httpx.Response, Any]:
        for attempt in range(ATTEMPTS):
            pause = FIRST_PAUSE * 2**attempt
            try:
                reply = self.client.get(url)
                if (asked := _rate_limit_pause(reply)) is not None:
                    pause, trouble = max(asked, pause), f"its rate limit is used up for about {asked / 60:.0f} min"
                    trouble += "" if self.secrets else ", and is higher with a token"
                elif reply.status_code >= 500 or reply.status_code == 408:
                    trouble = f"it answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}"
                else:
                    return reply, self._content(reply)
            except httpx.RequestError as error:
                trouble = self._safe(str(error)).rstrip(".") or type(error).__name__
                if "CERTIFICATE_VERIFY_FAILED" in trouble:
                    raise InputError(
                        f"The certificate of {self.base} is not trusted. Set SSL_CERT_FILE to your company's bundle."
                    ) from None
            except (json.JSONDecodeError, UnicodeDecodeError):
                trouble = "its reply broke off"
            if pause > LONGEST_PAUSE or attempt == ATTEMPTS - 1:
                break
            time.sleep(pause)
        raise SourceError(f"{self.base} could not be read: {trouble}. Nothing was counted; try again later.")

    def _content(self, reply: httpx.Response) -> Any:
        # Jira answers a bad token as it would a stranger, with 200 and fewer issues, and tells only in a header.
        login = reply.headers.get("x-seraph-loginreason", "")
        anonymous = self.secrets and reply.headers.get("x-ausername", "").lower() == "anonymous"
        if reply.status_code == 401 or anonymous or re.search("FAILED|DENIED", login):
            raise LoginRefused(f"{self.base} {'refused the token' if self.secrets else 'needs a login'}. {self.advice}")
        if reply.has_redirect_location:
            return None
        if not reply.is_success:
            remedy = "Check the URL." if reply.status_code in (400, 410, 422) else f"Check the URL. {self.advice}"
            raise InputError(f"{self.base} answered {reply.status_code}{self._reason(reply)}. {remedy}")
        if reply.content.lstrip().startswith(b"<"):
            raise InputError(f"{self.base} answered with a web page, perhaps a login. Check the URL. {self.advice}")
        return reply.json()

    def _reason(self, reply: httpx.Response) -> str:
        try:
            content = reply.json()
            reason = (
                content.get("message") or content.get("error_description") or " ".join(content.get("errorMessages", []))
            )
        except (ValueError, AttributeError, TypeError):
            return ""
        return f": {self._safe(str(reason))[:300]!r}" if reason else ""

    def _safe(self, text: str) -> str:
        for secret in self.secrets:
            text = text.replace(secret, "***")
        return text


@contextmanager
def connect(base: str, token: str | None, advice: str) -> Iterator[Connection]:
    """A token of the form user:secret is sent as basic authentication, and any other as a bearer token."""
    scheme, host, _ = origin(base)
    headers = {"Accept": "application/json", "User-Agent": f"relmodels/{__version__}"}
    secrets: tuple[str, ...] = ()
    if token := (token or "").strip():
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError("The tracker's token has a space, a line break or a non-ASCII letter. Copy it again.")
        if scheme != "https" and not _is_loopback(host):
            raise InputError(f"{base} is not encrypted, so no token is sent to it. Use its https address.")
        basic = base64.b64encode(token.encode()).decode()
        headers["Authorization"] = f"Basic {basic}" if ":" in token else f"Bearer {token}"
        secrets = (basic, token, token.rpartition(":")[2] or token)
    if not _is_loopback(host):
        keep_loopback_direct()
    with httpx.Client(headers=headers, timeout=TIMEOUT, trust_env=not _is_loopback(host)) as client:
        yield Connection(client, base, advice, secrets)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _rate_limit_pause(reply: httpx.Response) -> float | None:
    """The seconds that a rate-limited reply asks us to wait; None for any other reply."""
    after, headers = reply.headers.get("retry-after"), reply.headers
    spent = "0" in (headers.get("x-ratelimit-remaining"), headers.get("ratelimit-remaining"))
    refused = reply.status_code == 403 and (after or spent or "rate limit" in reply.text.lower())
    if not (refused or reply.status_code == 429 or (reply.status_code == 503 and after)):
        return None
    try:
        if after:
            return float(after) if after[0].isdigit() else parsedate_to_datetime(after).timestamp() - time.time()
        if spent:
            return max(
                0.0, float(headers.get("x-ratelimit-reset") or headers.get("ratelimit-reset", "")) - time.time() + 1
            )
    except ValueError:
        pass
    return UNTIMED_LIMIT_PAUSE if refused else 0.0
