"""How notes and messages put numbers and the user's own text."""

from collections.abc import Iterable

MOST_LISTED = 12


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """Short, and with control characters escaped, so that a cell can't flood or steer a terminal."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Iterable[object]) -> str:
    items = list(texts)
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(map(quoted, items[:MOST_LISTED])) + more
