"""Plain-text tables and paragraphs for the terminal."""

import math
import shutil
import textwrap
from collections.abc import Sequence

from relmodels.core.wording import printable


def figure(value: float | None, form: str = "") -> str:
    """Three significant digits unless a format is given, and a dash for what is undefined."""
    if value is None or not math.isfinite(value):
        return "-"
    return format(value, form or (",.0f" if 100 <= abs(value) < 1e7 else "#.3g"))


def aligned(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns go to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{'<' if i < labels else '>'}{widths[i]}}" for i, cell in enumerate(row)).rstrip()
        for row in rows
    )


def paragraph(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    hanging = " " * len(indent)
    return textwrap.fill(
        printable(text), width, initial_indent=indent, subsequent_indent=hanging, break_on_hyphens=False
    )
