"""The blocks that make up a section of an answer. All their text is plain, and each output escapes it as it needs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Literal

from relmodels.report.charts.marks import Chart

Tone = Literal["", "good", "risk", "warning", "plain", "quiet"]


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str = ""
    lead: str = ""
    """The words that open the paragraph, in bold."""
    tone: Tone = ""
    is_answer: bool = False
    """Whether the paragraph is one of those that open a page, which the report sets larger."""

    @property
    def whole(self) -> str:
        return " ".join(filter(None, [self.lead, self.text]))


@dataclass(frozen=True)
class Points:
    kind: ClassVar[str] = "points"
    items: Sequence[str]


@dataclass(frozen=True)
class TableBlock:
    """A table whose cells hold a figure or a few words. A sentence about a row goes in that row's note."""

    kind: ClassVar[str] = "table"
    heading: Sequence[str]
    """The name of each column. A terminal shows no heading if all are empty."""
    rows: Sequence[Sequence[str]]
    alignment: str
    """The alignment of the columns, with an l (left) or an r (right) for each."""
    links: Sequence[str | None] = ()
    """The web address that each row's first cell links to."""
    notes: Sequence[str] = ()
    strong: int | None = None
    """The row that stands out, such as a total."""
    clipped: str = ""
    """The heading of a column that the report cuts to one line."""

    def link(self, row: int) -> str | None:
        return self.links[row] if self.links else None

    def note(self, row: int) -> str:
        return self.notes[row] if self.notes else ""

    def without_empty_columns(self) -> "TableBlock":
        kept = [place for place in range(len(self.heading)) if any(row[place] for row in self.rows)]
        heading, alignment, *rows = ([each[at] for at in kept] for each in (self.heading, self.alignment, *self.rows))
        return replace(self, heading=heading, alignment="".join(alignment), rows=rows)


@dataclass(frozen=True)
class Figure:
    """A chart with its caption. Only a page or a file shows it, so it is drawn on demand."""

    kind: ClassVar[str] = "figure"
    caption: str
    panels: Callable[[], Sequence[Chart]]
    name: str = ""
    """The name of its file, without an ending."""
    columns: int = 1
    """How many of its panels stand side by side."""


Block = Text | Points | TableBlock | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    def without_figures(self) -> "Section":
        return Section(self.title, [block for block in self.blocks if not isinstance(block, Figure)])

    def to_stored(self) -> dict[str, Any]:
        return {"title": self.title, "blocks": [{"kind": block.kind, **asdict(block)} for block in self.blocks]}

    @classmethod
    def stored(cls, stored: dict[str, Any]) -> "Section":
        kinds: dict[str, Callable[..., Block]] = {each.kind: each for each in (Text, Points, TableBlock)}
        fields = ({key: value for key, value in block.items() if key != "kind"} for block in stored["blocks"])
        return cls(
            stored["title"], [kinds[block["kind"]](**own) for block, own in zip(stored["blocks"], fields, strict=True)]
        )
