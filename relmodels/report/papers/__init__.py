"""A paper's experiment as text, tables and figures. Each paper's figures have a file of their own."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from relmodels.papers.results import Reproduction
from relmodels.report.blocks import Block, Figure, Section, Text
from relmodels.report.papers import chaos, dong, noise, sun, wang, zhang
from relmodels.report.papers.tables import caption_of, shown

_FIGURES: dict[str, Callable[[Reproduction], Iterator[Figure]]] = {
    "sun": sun.figures,
    "zhang": zhang.figures,
    "chaos": chaos.figures,
    "wang": wang.figures,
    "dong": dong.figures,
    "noise": noise.figures,
}
_MOST_ROWS = 100
_OF_EACH_POINT = ("fitted", "training", "modules", "runs")
"""The tables that a figure shows better, whatever their length."""


def section_of(result: Reproduction) -> Section:
    """The whole result. A table that is too long to read is only named."""
    blocks: list[Block] = [Text(result.explanation)]
    left_out = []
    for name, table in result.tables.items():
        if name == "summary":
            blocks.append(shown(result, name))
        elif len(table) > _MOST_ROWS or name in _OF_EACH_POINT or (result.paper, name) == ("noise", "predictions"):
            left_out.append(f"{name} ({len(table):,} rows)")
        else:
            blocks += [Text(caption_of(result, name), f"{name}:"), shown(result, name)]
    blocks += [Text(note) for note in result.notes]
    if left_out:
        blocks.append(Text(f"With --tables or --json there is more: {', '.join(left_out)}."))
    return Section(result.title, [*blocks, *figures_of(result)])


def figures_of(result: Reproduction) -> list[Figure]:
    return [replace(figure, name=f"{result.paper}-{figure.name}") for figure in _FIGURES[result.paper](result)]
