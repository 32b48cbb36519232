"""Plain-text tables and paragraphs for the terminal."""

import math
import shutil
import textwrap
from collections.abc import Sequence

from relmodels.core.wording import printable


def figure(value: float | None, form: str = "") -> str:
    """Format a number with three significant digits unless a format is given. An undefined number becomes a dash."""
    if value is None or not math.isfinite(value):
        return "-"
    return format(value, form or (",.0f" if 100 <= abs(value) < 1e7 else "#.3g"))


def aligned(rows: Sequence[Sequence[str]], alignment: str = "l") -> str:
    """Lay out rows in columns. `alignment` has an l or an r for each column, and any further ones are right-aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if side == "l" else ">" for side in alignment.ljust(len(widths), "r")]
    return "\n".join("  ".join(f"{cell:{sides[i]}{widths[i]}}" for i, cell in enumerate(row)).rstrip() for row in rows)


def paragraph(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    hanging = " " * len(indent)
    return textwrap.fill(
        printable(text), width, initial_indent=indent, subsequent_indent=hanging, break_on_hyphens=False
    )
