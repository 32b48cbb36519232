"""The one renderer of plain text for a terminal. It measures text in columns, of which a Chinese letter takes two."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from relmodels.core.wording import printable
from relmodels.report.blocks import Block, Points, Section, TableBlock, Text
from relmodels.report.sentences import what_was_read
from relmodels.series.history import FailureHistory

_WIDEST_PARAGRAPH = 100
_NARROWEST_COLUMN = 12
_WIDEST_IN_A_LOG = 120


def render(sections: Iterable[Section]) -> str:
    """Write sections one below the other. Figures are left out."""
    texts = []
    for section in sections:
        title = f"{printable(section.title)}\n" if section.title else ""
        texts.append(title + parts(*map(_block, section.blocks)))
    return parts(*texts)


def about(history: FailureHistory, sections: Iterable[Section]) -> str:
    """Write sections on a history, between what was read and the notes on how."""
    opening = Section("", [Text(f"{history.name}: {what_was_read(history)}.")])
    read = [note for note in history.source.notes if note not in history.source.warnings]
    return parts(render([opening, *sections]), notes("How it was read", read))


def parts(*texts: str) -> str:
    """Join the texts that aren't empty, with a blank line between them."""
    return "\n\n".join(filter(None, texts))


def notes(title: str, items: Sequence[str]) -> str:
    """Write a list of notes under a title, or nothing if there are none."""
    if not items:
        return ""
    return "\n".join([*filter(None, [title]), *(paragraph(item, "  - ") for item in items)])


def paragraph(text: str, indent: str = "") -> str:
    """Wrap text to the terminal. The first line begins with `indent`, and the others with as many spaces."""
    width = min(shutil.get_terminal_size().columns, _WIDEST_PARAGRAPH)
    lines = _wrapped(printable(text), max(width - len(indent), 1))
    return indent + f"\n{' ' * len(indent)}".join(lines)


def table(block: TableBlock) -> str:
    """Lay out a table within the terminal's width, if its words allow. Notes and links get lines of their own."""
    heading = [printable(cell) for cell in block.heading]
    rows = [[printable(cell) for cell in row] for row in block.rows]
    widths = _widths(heading, rows, block.alignment)
    heading_lines = _lines_of(heading, widths) if any(heading) else []
    row_lines = [_lines_of(row, widths) for row in rows]
    # Wrapping may leave a column narrower than it was allowed to be, and a long word may make it wider.
    every_line = [*heading_lines, *(line for lines in row_lines for line in lines)]
    widths = [max(map(cell_len, column)) for column in zip(*every_line, strict=True)]

    shown = [_aligned(line, widths, block.alignment) for line in heading_lines]
    for place, lines in enumerate(row_lines):
        shown += [_aligned(line, widths, block.alignment) for line in lines]
        if link := block.link(place):
            shown.append(f"    {link}")
        if note := block.note(place):
            shown.append(paragraph(note, "    "))
    return "\n".join(shown)


def _block(block: Block) -> str:
    if isinstance(block, Text):
        return paragraph(block.whole, "  " if block.tone == "quiet" else "")
    if isinstance(block, Points):
        return "\n".join(paragraph(item, "- ") for item in block.items)
    return table(block) if isinstance(block, TableBlock) else ""


def _widths(heading: Sequence[str], rows: Sequence[Sequence[str]], alignment: str) -> list[int]:
    """Share out the terminal's width. A heading may wrap, and the widest column of text wraps if it must."""
    widths = [max(map(cell_len, [*title.split(), *cells])) for title, *cells in zip(heading, *rows, strict=True)]
    texts = [place for place, side in enumerate(alignment) if side == "l"]
    room = shutil.get_terminal_size((_WIDEST_IN_A_LOG, 24)).columns - 2 * len(widths)
    while sum(widths) > room:
        widest = max(texts, key=lambda place: widths[place])
        if widths[widest] <= _NARROWEST_COLUMN:
            break
        widths[widest] -= 1
    while sum(widths) < room:
        cramped = [place for place, title in enumerate(heading) if cell_len(title) > widths[place]]
        if not cramped:
            break
        widths[min(cramped, key=lambda place: widths[place] / cell_len(heading[place]))] += 1
    return widths


def _lines_of(cells: Sequence[str], widths: Sequence[int]) -> list[tuple[str, ...]]:
    wrapped = [_wrapped(cell, max(width, 1)) for cell, width in zip(cells, widths, strict=True)]
    return list(zip_longest(*wrapped, fillvalue=""))


def _aligned(cells: Sequence[str], widths: Sequence[int], alignment: str) -> str:
    padded = []
    for cell, width, side in zip(cells, widths, alignment, strict=True):
        padding = " " * (width - cell_len(cell))
        padded.append(cell + padding if side == "l" else padding + cell)
    return f"  {'  '.join(padded)}".rstrip()


def _wrapped(text: str, width: int) -> list[str]:
    """Wrap printable text at its spaces, so that a path or an address stays whole.

    textwrap counts letters, so a wide one is followed by a filler while it does.
    """
    filled = text if text.isascii() else "".join(letter + "\0" * (cell_len(letter) - 1) for letter in text)
    lines = textwrap.wrap(filled, width, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", "") for line in lines] or [""]
