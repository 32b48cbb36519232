"""Formatting of numbers, units and the user's own text for notes, messages and reports."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.core.quantiles import Range

MOST_LISTED = 12


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """Quote text, shortened and with control characters escaped, so that a cell can't flood or control a terminal."""
    return repr(shortened(str(text), 60))


def printable(text: str) -> str:
    """Replace control characters with spaces, so that users' text can't control a terminal or start a new line."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def one_line(text: str) -> str:
    """Users' text without control characters, and with single spaces."""
    return " ".join(printable(text).split())


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3].rstrip()}..."


def listed(texts: Iterable[object]) -> str:
    items = list(texts)
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(map(quoted, items[:MOST_LISTED])) + more


def number(value: float) -> str:
    """Format a number: to the nearest whole from 100 to 9,999, two significant digits below that, and three above.

    A forecast is no more precise than that.
    """
    if not math.isfinite(value):
        return "n/a"
    if value == 0 or 100 <= abs(value) < 10_000:
        return f"{value:,.0f}"
    rounded = float(f"{value:.{3 if abs(value) >= 100 else 2}g}")
    return f"{rounded:,.0f}" if 10 <= abs(rounded) < 1e12 else f"{rounded:g}"


def figures(span: Range) -> tuple[str, str, str]:
    """Format an interval's low end, median and high end, without the digits that its width makes meaningless."""
    width = span.q95 - span.q05

    def rounded(value: float) -> str:
        if not 100 <= value < 1e12 or not math.isfinite(width):
            return number(value)
        idle_digits = min(math.log10(max(width / 5, 1)), math.log10(value) - 1)
        return f"{round(value, -math.floor(idle_digits)):,.0f}"

    return rounded(span.q05), rounded(span.q50), rounded(span.q95)


def bracket(span: Range, range_name: str = "90% range ") -> str:
    """Format an interval like " (90% range 110 to 230)", or as "" if its ends are the same."""
    low, _, high = figures(span)
    return "" if low == high else f" ({range_name}{low} to {high})"


def estimate(span: Range, noun: str = "", range_name: str = "90% range ") -> str:
    """Format a median and its interval, like "160 defects (90% range 110 to 230)"."""
    middle = figures(span)[1]
    named = f"{middle} {noun}{'' if middle == '1' else 's'}" if noun else middle
    return named + bracket(span, range_name)


def rounded_to_sum(values: Iterable[float], total: int | None = None) -> list[int]:
    """Round the values so that they sum to `total`, or to their rounded sum, by the largest remainder method."""
    exact = list(values)
    whole = [round(value) for value in exact]
    while whole and (gap := (round(sum(exact)) if total is None else total) - sum(whole)):
        step = 1 if gap > 0 else -1
        whole[max(range(len(whole)), key=lambda at: (exact[at] != 0, step * (exact[at] - whole[at])))] += step
    return whole


def percent(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def quantity(count: float, noun: str) -> str:
    """Format an estimate with its noun, like "2.5 weeks". Unlike `counted`, it rounds as `number` does."""
    return f"{number(count)} {noun}{'' if number(count) == '1' else 's'}"


def in_scope(history: FailureHistory, noun: str = "") -> str:
    """Describe the history's filters, like " with Priority=Blocker" after `noun`, or give "" if it has none."""
    return f"{noun} with {' and '.join(history.scope)}" if history.scope else ""


def step_name(history: FailureHistory) -> str:
    return "failure" if history.kind == "intervals" else history.period or "period"


def time_unit(history: FailureHistory) -> str:
    return (history.unit or "time units") if history.kind == "intervals" else f"{step_name(history)}s"


def one_time_unit(history: FailureHistory) -> str:
    return time_unit(history).removesuffix("s")


def steps(history: FailureHistory, count: int) -> str:
    return step_name(history) if count == 1 else f"{count:,} {step_name(history)}s"


def amount(history: FailureHistory, time: float) -> str:
    return quantity(time, one_time_unit(history))


def per_step(history: FailureHistory) -> str:
    return f"per {one_time_unit(history)}"
