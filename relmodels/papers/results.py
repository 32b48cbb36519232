"""What an experiment is asked, and what it gives: rows that sum it up, and tables of the details."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.display import Displayable
from relmodels.papers.series import Series

Announce = Callable[[str], None]

PUBLISHED, PROTOCOL, WALKING, SHIPPED = "published", "paper_protocol", "walking_forward", "as_shipped"
WAYS = {PUBLISHED: "published", PROTOCOL: "protocol (looks ahead)", WALKING: "walking", SHIPPED: "shipped"}
"""The ways by which a figure comes about: the name of its column, and the words for a heading, a cell or a legend."""
MEASURES = ("RMSE", "R2", "AE", "MSPE")
"""The measures of Zhang et al. and of the chaos paper. In lower case, each is a field of PointErrors."""


@dataclass(frozen=True)
class Request:
    seed: int
    announce: Announce
    runs: int | None = None
    generations: int | None = None
    """With `runs`, how long Zhang et al.'s formulas evolve and with how many seeds, if not as usual."""


@dataclass(frozen=True)
class Row:
    series: str
    model: str
    measure: str
    published: float | None
    paper_protocol: float | None
    walking_forward: float | None = None
    as_shipped: float | None = None
    note: str | None = None

    @classmethod
    def of(
        cls,
        series: str,
        model: str,
        measure: str,
        published: float | None,
        ours: Mapping[str, float],
        note: str | None = None,
    ) -> "Row":
        """Make a row from our figure under each way."""
        return cls(series, model, measure, published, ours[PROTOCOL], ours.get(WALKING), ours.get(SHIPPED), note)


@dataclass
class Record:
    """Where an experiment writes down its results as it goes."""

    series: list[Series] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: str, columns: dict[str, Any]) -> None:
        """Add rows to a table. A column that is one value is repeated, and if all are, they make one row."""
        is_one_row = not any(np.ndim(column) for column in columns.values())
        self._parts[table].append(pd.DataFrame([columns] if is_one_row else columns))

    def add_predictions(self, series: Series, model: str, ways: dict[str, np.ndarray]) -> None:
        place = {"series": series.name, "model": model, "number": series.numbers[series.split :]}
        self.add("predictions", place | {"actual": series.test} | ways)

    def tables(self) -> dict[str, pd.DataFrame]:
        summary = pd.DataFrame(map(asdict, self.rows)).drop(columns="note").astype(dict.fromkeys(WAYS, float))
        if summary[PUBLISHED].isna().all():
            summary = summary.drop(columns=PUBLISHED)
        return {"summary": summary} | {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Displayable):
    """The results of one paper's experiment."""

    paper: str
    title: str
    explanation: str
    rows: list[Row]
    tables: dict[str, pd.DataFrame]
    """Every result by name. The first, "summary", holds the `rows`."""
    notes: tuple[str, ...]
    series: tuple[Series, ...]
    """The series that the tables name. An experiment on modules has none."""
