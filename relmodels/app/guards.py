"""The checks on every request, and the headers of every reply."""

import base64
import binascii
import ipaddress
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

PASSWORD_VARIABLE = "RELMODELS_APP_PASSWORD"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Guard:
    password: str | None = None
    hosts: tuple[str, ...] = ()
    """The names and addresses under which the app may be reached, besides those of loopback."""

    async def __call__(self, request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        response = self._refusal(request) or await call_next(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _refusal(self, request: Request) -> Response | None:
        host = request.headers.get("host", "")
        if not self._is_ours(host):
            # Another site can point a name of its own at this address, and would then read the replies.
            return PlainTextResponse("The app is not served under this name. Allow it with --allow-host.", 403)
        if _comes_from_elsewhere(request, host):
            return PlainTextResponse("The app takes no requests from the pages of other sites.", 403)
        if self.password and not self._has_password(request):
            asking = {"WWW-Authenticate": 'Basic realm="relmodels", charset="UTF-8"'}
            return PlainTextResponse("Give the app's password, with any user name.", 401, asking)
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name in (each.lower() for each in self.hosts)

    def _has_password(self, request: Request) -> bool:
        scheme, _, login = request.headers.get("authorization", "").partition(" ")
        try:
            given = base64.b64decode(login).partition(b":")[2]
        except (binascii.Error, ValueError):
            return False
        return scheme.lower() == "basic" and secrets.compare_digest(given, str(self.password).encode())


def _comes_from_elsewhere(request: Request, host: str) -> bool:
    """Whether another site's page has sent the request. A link that a person follows from there is welcome."""
    headers = request.headers
    if "origin" in headers:
        return headers["origin"].lower() not in (f"http://{host.lower()}", f"https://{host.lower()}")
    is_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
