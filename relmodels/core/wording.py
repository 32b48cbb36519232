"""Formatting of numbers, units and the user's own text for notes, messages and reports."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relmodels.core.quantiles import Range

MOST_LISTED = 12
NO_VALUE = "(none)"
"""The name of the group of rows whose cell is blank. A filter can ask for it too."""
_SHOWN_AROUND_A_MARK = 60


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


def marked(text: str, place: int) -> str:
    """Show users' text on one line, and on the next a mark under the letter at this place."""
    from rich.cells import cell_len

    start = max(0, place - _SHOWN_AROUND_A_MARK)
    before = ("..." if start else "") + printable(text[start:place])
    after = shortened(printable(text[place:]), _SHOWN_AROUND_A_MARK)
    return f"  {before}{after}\n  {' ' * cell_len(before)}^"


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


def precise(value: float) -> str:
    """Format a fitted value with four significant digits, as a paper would."""
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"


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


def score_text(value: float | None, form: str = "") -> str:
    """Format a number with three significant digits unless a format is given. An undefined number becomes a dash."""
    if value is None or not math.isfinite(value):
        return "-"
    return format(value, form or (",.0f" if 100 <= abs(value) < 1e7 else "#.3g"))
