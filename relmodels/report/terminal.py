"""The sections of an answer as plain text."""

import shutil
import textwrap
from itertools import zip_longest

from relmodels.core.history import FailureHistory
from relmodels.core.wording import printable
from relmodels.report import sentences
from relmodels.report.blocks import Block, Points, TableBlock, Text
from relmodels.report.columns import aligned, paragraph
from relmodels.report.summary import Summary

_NARROWEST, _WIDEST_IN_A_LOG = 12, 120


def for_terminal(history: FailureHistory, summary: Summary) -> str:
    """Write a summary for the terminal. Notes on reading come from the history, and may change while answers stand."""
    parts = [paragraph(f"{history.name}: {sentences.what_was_read(history)}.")]
    for section in summary.sections_for(history):
        title = f"{printable(section.title)}\n" if section.title else ""
        parts.append(title + "\n\n".join(map(_block, section.blocks)))
    if notes := [paragraph(note, "  - ") for note in history.notes if note not in history.warnings]:
        parts.append("\n".join(["How it was read", *notes]))
    return "\n\n".join(parts)


def _block(block: Block) -> str:
    if isinstance(block, Text):
        return paragraph(block.whole, "  " * (block.tone == "quiet"))
    if isinstance(block, Points):
        return "\n".join(paragraph(item, "- ") for item in block.items)
    return _table(block) if isinstance(block, TableBlock) else ""


def _table(table: TableBlock) -> str:
    """Lay out a table within the terminal's width, if its words allow. Notes and links get lines of their own."""
    rows = [[printable(cell) for cell in row] for row in (table.heading, *table.rows)]
    # A heading may wrap to the width of its column's cells, and the widest column of text wraps if it must.
    widths = [max(*map(len, heading.split()), *map(len, cells)) for heading, *cells in zip(*rows, strict=True)]
    texts = [place for place, side in enumerate(table.alignment) if side == "l"]
    room = shutil.get_terminal_size((_WIDEST_IN_A_LOG, 24)).columns - 2 * len(widths)
    while sum(widths) > room and widths[widest := max(texts, key=widths.__getitem__)] > _NARROWEST:
        widths[widest] -= 1
    while sum(widths) < room and (cramped := [at for at, heading in enumerate(rows[0]) if len(heading) > widths[at]]):
        widths[min(cramped, key=lambda at: widths[at] / len(rows[0][at]))] += 1
    wrapped = [
        list(zip_longest(*(_wrapped(cell, most) for cell, most in zip(row, widths, strict=True)), fillvalue=""))
        for row in rows
    ]
    lines, shown = iter(aligned([line for row in wrapped for line in row], table.alignment).split("\n")), []
    for place, row in enumerate(wrapped, -1):
        shown += [f"  {next(lines)}" for _ in row]
        if place >= 0:
            shown += [f"    {link}" for link in [table.link(place)] if link]
            shown += [paragraph(note, "    ") for note in [table.note(place)] if note]
    return "\n".join(shown)


def _wrapped(cell: str, most: int) -> list[str]:
    return textwrap.wrap(cell, most, break_long_words=False, break_on_hyphens=False) or [""]
