"""Sending one message to one address, through Apprise."""

import logging
import os
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit, urlunsplit

from relmodels.core.errors import InputError
from relmodels.core.proxies import keep_loopback_direct
from relmodels.report.messages import Message
from relmodels.runs.notify import filled_in, secrets_of

ANSWER_SECONDS = 30.0
"""How long a service may take to confirm a message. Apprise's own four seconds are too few for many webhooks."""


class Unconfirmed(OSError):
    """The error raised when a service got the message but did not answer, so that a retry might duplicate it."""


def send(message: Message, address: str, beforehand: Callable[[], None] = lambda: None) -> str:
    """Send a message, and return the name of the service. `beforehand` is called just before sending."""
    apprise = service_for(address)
    service = apprise[0]
    formats = service.notify_format if isinstance(service.notify_format, tuple) else (service.notify_format,)
    body, body_format = (message.markdown, "markdown") if formats == ("markdown",) else (message.text, "text")
    beforehand()
    # Only Apprise's log tells why a message failed. Its debug lines may hold secrets, so none of them is shown.
    if result := apprise.notify(body, message.title, message.tone, body_format=body_format, log_level=logging.DEBUG):
        return str(service.service_name)
    entries = list(result.logs())
    details = " ".join(entry.message for entry in entries)
    shown = " ".join(entry.message for entry in entries if entry.level in ("WARNING", "ERROR"))
    if f"read timeout={service.socket_read_timeout}" in details:
        raise Unconfirmed(f"It did not answer within {service.socket_read_timeout:g} seconds.")
    if re.search(r"error=30\d", shown):
        raise OSError("It redirects, perhaps to a login page. Give the address that takes the message itself.")
    if "CERTIFICATE_VERIFY_FAILED" in details:
        raise OSError("Its certificate is not trusted. Set SSL_CERT_FILE to your company's bundle.")
    is_refused = re.search(r"error=4(?!08|29)|\b535\b", details)
    remedy = "Check the address and its secret." if is_refused else "Check the address, and that its service is up."
    raise OSError(f"{_without_secrets(shown, address)[:300] or 'The service refused the message.'} {remedy}")


def service_for(address: str) -> Any:
    """Return an Apprise object with this one address. Raise InputError if the address could never take a message."""
    from apprise import Apprise, AppriseAsset, URLBase

    keep_loopback_direct()
    if bundle := os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"):
        os.environ.setdefault("REQUESTS_CA_BUNDLE", bundle)  # Apprise's HTTP client reads only this one.
    for name in ("apprise", "urllib3"):  # Both log the addresses that they call.
        logging.getLogger(name).propagate = False
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # The result of a call gets only the lines that are logged.
    # A redirect turns the POST into a GET, and a login page would then pass for a delivery.
    asset = AppriseAsset(app_id="relmodels", app_desc="relmodels", http_redirects=False)
    url, apprise = filled_in(address), Apprise(asset=asset)
    if not apprise.add([url]) and not (re.match(r"https?://", url) and apprise.add([_plain_webhook(url)])):
        raise InputError("It is not a URL that Apprise knows. Give a webhook's URL, or one like mailtos://HOST?to=...")
    service: Any = apprise[0]
    if service.socket_read_timeout == URLBase.socket_read_timeout:
        service.socket_read_timeout = ANSWER_SECONDS
    if url.lower().startswith("mailto"):
        if not f"{service.user}{service.password}".isascii():
            raise InputError(
                "Its login or password has a letter beyond ASCII, which Python's mail client can't send. "
                "Use an app password."
            )
        if not service.smtp_host:
            raise InputError("It names no mail server. Write it like mailtos://LOGIN:${PASSWORD}@HOST?to=...")
    return apprise


def _plain_webhook(url: str) -> str:
    """Convert a webhook's HTTP URL into the json:// URL at which Apprise posts JSON.

    Query parameters get a leading dash, since Apprise passes on only those.
    """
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
