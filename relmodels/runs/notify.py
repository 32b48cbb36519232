"""The [notify] table: who is told the bad news. Its addresses hold the names of secrets, and never the secrets."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote

from relmodels.core.arguments import whole_number
from relmodels.core.errors import InputError

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_PASSWORD = re.compile(r"://[^/?@]*:(?!\$\{)[^/?@]+@|[?&](pass|password|token|sig|key)=(?!\$\{)", re.IGNORECASE)
_IS_ITSELF_A_SECRET = re.compile(r"(slack|workflows?|discord)://|https://hooks\.slack", re.IGNORECASE)


@dataclass(frozen=True)
class Notify:
    to: tuple[str, ...] = ()
    """Apprise's URLs or those of webhooks, with ${NAME} for what the environment holds."""
    report_url: str | None = None
    """Where people can open the folder `out`, if a web server shows it."""
    stale_days: int | None = None

    def __post_init__(self) -> None:
        addresses = self.to if isinstance(self.to, list | tuple) else [self.to]
        for place, address in enumerate(addresses, 1):
            if not isinstance(address, str) or not re.match(r"\w+://|\$\{\w+\}", address):
                raise InputError(
                    f'Address {place} is not a URL. Write it like "${{SLACK_WEBHOOK}}" or "mailtos://...".'
                )
            if _PASSWORD.search(address) or (_IS_ITSELF_A_SECRET.match(address) and not _VARIABLE.search(address)):
                raise InputError(
                    f"Address {place} holds a secret. Put that in an environment variable, and write ${{NAME}} here."
                )
        object.__setattr__(self, "to", tuple(dict.fromkeys(addresses)))
        if self.report_url is not None and not re.match(r"https?://\S+$", str(self.report_url)):
            raise InputError("report_url is not a web address. Give one that starts with https://.")
        if self.stale_days is not None:
            whole_number(self.stale_days, "stale_days", 1, 36_500)


def filled_in(address: str) -> str:
    """With its secrets. One that stands for a login or a parameter is escaped, so a password may hold any sign."""

    def secret(found: re.Match[str]) -> str:
        if not (value := os.environ.get(found[1], "").strip()):
            raise InputError(f"The environment variable {found[1]} is not set. Set it where relmodels runs.")
        before, after = address[: found.start()], address[found.end() :]
        escaped = "?" in before or ("://" in before and re.match(r"[^/?]*@", after))
        return quote(value, safe="") if escaped else value

    return _VARIABLE.sub(secret, address)


def secrets_of(address: str) -> list[str]:
    return [value for name in _VARIABLE.findall(address) if (value := os.environ.get(name, "").strip())]
