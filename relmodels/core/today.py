"""Today's date, which decides whether data is stale or lies in the future."""

from datetime import UTC, date, datetime, timedelta


def now() -> datetime:
    return datetime.now(UTC)


def today() -> date:
    return now().astimezone().date()


def latest_today() -> date:
    """Today's date in the time zone that is furthest ahead (UTC+14), for a file whose zone is unknown."""
    return (now() + timedelta(hours=14)).date()
