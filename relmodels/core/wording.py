"""How notes, messages and reports put numbers, units and the user's own text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory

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


def number(value: float) -> str:
    """Small whole numbers in full, and others to the digits that a forecast can vouch for."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0 or 100 <= abs(value) < 10_000:
        return f"{value:,.0f}"
    rounded = float(f"{value:.{3 if abs(value) >= 100 else 2}g}")
    return f"{rounded:,.0f}" if 10 <= abs(rounded) < 1e12 else f"{rounded:g}"


def percent(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def quantity(count: float, noun: str) -> str:
    """Like `counted`, for an estimate."""
    return f"{number(count)} {noun}{'' if number(count) == '1' else 's'}"


def step_name(history: FailureHistory) -> str:
    return "failure" if history.kind == "intervals" else history.period or "period"


def time_unit(history: FailureHistory) -> str:
    return (history.unit or "time units") if history.kind == "intervals" else f"{step_name(history)}s"


def steps(history: FailureHistory, count: int) -> str:
    return step_name(history) if count == 1 else f"{count:,} {step_name(history)}s"


def amount(history: FailureHistory, time: float) -> str:
    return quantity(time, time_unit(history).removesuffix("s"))


def per_step(history: FailureHistory) -> str:
    return f"per {time_unit(history).removesuffix('s')}"
