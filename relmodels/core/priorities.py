"""The order of the priorities and severities that trackers commonly have."""

import re
from collections.abc import Iterable

from relmodels.core.text_table import fold

_LEVELS = (
    "blocker showstopper immediate highest",
    "critical urgent",
    "high major",
    "medium normal moderate",
    "minor low",
    "trivial lowest cosmetic",
)
_URGENCIES = {word: level for level, words in enumerate(_LEVELS) for word in words.split()}
MINOR = _URGENCIES["minor"]


def urgency(priority: str) -> int | None:
    """The level of a priority, from 0 for the most urgent. "P1" and "2 - High" go by their number."""
    if numbered := re.match(r"(?:p|s|sev|severity|priority)?\W*(\d)\b", priority.strip(), re.IGNORECASE):
        return int(numbered[1])
    return _URGENCIES.get(fold(priority))


def most_urgent_first(priorities: Iterable[str]) -> list[str]:
    """Sort priorities from the most urgent to the least, with unknown ones last."""
    return sorted(priorities, key=lambda priority: (urgency(priority) is None, urgency(priority) or 0))
