"""Proxy settings in the environment, from which httpx, requests and websockets each read them."""

import os
from urllib.request import getproxies

from relmodels.core.errors import InputError

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_KINDS = ("http", "https", "socks5", "socks5h")


def keep_loopback_direct() -> None:
    """Make this process and its children reach servers on this machine directly, never through a proxy."""
    proxies = getproxies()
    if not (used := {name: address for name, address in proxies.items() if name != "no"}):
        return
    for name in used.keys() & {"http", "https", "all"}:
        kind, _, rest = used[name].rpartition("://")
        kind = {"": "http", "socks": "socks5h"}.get(kind, kind)  # GNOME writes socks://, which no client knows.
        if kind not in _KINDS:
            raise InputError(
                f"{name.upper()}_PROXY names a proxy of the kind {kind!r}. Give an HTTP or a SOCKS5 one, or unset it."
            )
        # Once NO_PROXY is set, Python no longer asks macOS or Windows for their proxies, so those are copied too.
        os.environ[f"{name}_proxy"] = f"{kind}://{rest}"
    direct = [host.strip() for host in proxies.get("no", "").split(",") if host.strip()]
    if direct != ["*"]:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*direct, *_LOOPBACK]))  # noqa: SIM112
