"""Today's date, by which data is old or lies in the future."""

from datetime import UTC, date, datetime, timedelta


def now() -> datetime:
    return datetime.now(UTC)


def today() -> date:
    return now().astimezone().date()


def latest_today() -> date:
    """Today's date where it is latest, for a file whose time zone is not known."""
    return (now() + timedelta(hours=14)).date()
