"""Sending each address the alerts that are due. It needs no Prefect server, since that may be what has failed."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

from filelock import FileLock

from relmodels.core.errors import InputError
from relmodels.report.messages import message
from relmodels.runs.alerts import Alert
from relmodels.runs.notify import Route
from relmodels.runs.settings import Settings
from relmodels.store.alerts import current_alerts, record_undelivered, sent_mark
from relmodels.store.groups import gone_since, groups_of
from relmodels.tasks.delivery import Unconfirmed, send, service_for

_MOST_ALIKE = 5
"""The most series whose alerts of one kind are sent separately. Above it, one message has a line for each."""
_MOST_AT_ONCE = 16


def notify(settings: Settings, complain: Callable[[str], None], more: Iterable[Alert] = ()) -> None:
    """Send each address the alerts that have begun or ended since it was last notified.

    An alert that can't be sent stays pending.
    """
    if not settings.out.exists():
        return
    try:
        with FileLock(settings.out / ".telling"), ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
            alerts = [*current_alerts(settings, date.today()), *more] if settings.routes else []
            # Each address has a thread, so that a slow one holds up no other.
            faults = pool.map(lambda routes: _notify_address(routes, alerts, settings), settings.routes_by_address)
            record_undelivered(settings.out, complaints := [text for own in faults for text in own])
    except OSError as error:
        complaints = [f"No alert was sent. {error}"]
    for text in complaints:
        complain(text)


def check_addresses(settings: Settings) -> None:
    for route in settings.routes:
        try:
            service_for(route.address)
        except InputError as error:
            raise settings.route_mistake(route, f"{route.label} can't be used. {error}") from None


def idle_routes(settings: Settings) -> list[str]:
    """Return a warning for each address of a group that its series doesn't have, since the name may be a typo."""
    warnings = []
    for route in (each for each in settings.routes if each.group):
        groups = [own.name for path, own in groups_of(settings.out, str(route.series)) if gone_since(path) is None]
        if groups and f"{route.series}-{route.group}".casefold() not in map(str.casefold, groups):
            warnings.append(f"{route.label} gets no forecasts, since there is no such group. Check notify_groups.")
    return warnings


def _notify_address(routes: Sequence[Route], alerts: Sequence[Alert], settings: Settings) -> list[str]:
    """Send one address its pending alerts, and return what went wrong.

    An address that was sent an alert is also notified of its end, even if its routes have changed.
    """
    address, label, complaints = routes[0].address, routes[0].label, []
    wanted = (each for each in alerts if not each.bad or any(route.carries(each) for route in routes))
    for alike in _batches([each for each in wanted if each.bad != sent_mark(each, address).exists()]):
        # Alerts are marked as sent just before sending. A kill in that instant can lose one, but none is sent twice.
        try:
            send(message(alike, settings), address, partial(_mark, alike, address, alike[0].bad))
        except Unconfirmed as error:
            return [f"{label} may have missed an alert. {error} It is not sent again, since it may have arrived."]
        except (InputError, OSError) as error:
            _mark(alike, address, not alike[0].bad)
            complaints.append(f"{label} did not get an alert, which stays due. {error}")
    return list(dict.fromkeys(complaints))


def _mark(alike: list[Alert], address: str, is_open: bool) -> None:
    for mark in (sent_mark(alert, address) for alert in alike):
        if is_open:
            mark.touch()
        else:
            mark.unlink(missing_ok=True)


def _batches(unsent: list[Alert]) -> list[list[Alert]]:
    """Group the alerts into messages.

    All alerts of groups that are gone share one message, and so do alerts of one kind about many series.
    """
    kinds: dict[tuple[str, bool], list[Alert]] = {}
    for alert in (each for each in unsent if not each.is_gone):
        kinds.setdefault((alert.kind, alert.bad), []).append(alert)
    batches = [alike for alike in kinds.values() if len(alike) > _MOST_ALIKE]
    batches += [[each] for alike in kinds.values() if len(alike) <= _MOST_ALIKE for each in alike]
    return [*batches, *filter(None, [[each for each in unsent if each.is_gone]])]
