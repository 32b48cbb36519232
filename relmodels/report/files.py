"""Figures and tables as files to put in a paper: each figure with its data beside it, and each table twice."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from relmodels.report.blocks import Figure, Section, TableBlock
from relmodels.report.charts.marks import Axis, Chart, Mark

_FORMULA = re.compile(r"[=+\-@\t\r]")
_LONGEST_LINE = 60
_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}


def write_figures(sections: Iterable[Section], folder: Path, ending: str = "svg") -> list[Path]:
    """Write each figure of the sections as NAME.svg, .pdf or .png, with its data in NAME.csv. Return the pictures."""
    from relmodels.report.charts.printing import save

    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for figure in (block for section in sections for block in section.blocks if isinstance(block, Figure)):
        panels = figure.panels()
        written.append(folder / f"{figure.name}.{ending}")
        save(panels, figure.columns, written[-1])
        (folder / f"{figure.name}.csv").write_text(csv_text(figure_data(panels)), encoding="utf-8")
    return written


def write_table(name: str, data: pd.DataFrame, shown: TableBlock, folder: Path) -> None:
    """Write a table's numbers in full as NAME.csv, and the table as it is shown as NAME.tex."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.csv").write_text(csv_text(data), encoding="utf-8")
    (folder / f"{name}.tex").write_text(latex(shown), encoding="utf-8")


def csv_text(table: pd.DataFrame) -> str:
    """Write a table as CSV. Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    safe = table.rename(columns=_no_formula)
    for place, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(place, table.iloc[:, place].map(_no_formula))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def latex(table: TableBlock) -> str:
    """Write a table as a LaTeX tabular, with the rules of the package booktabs."""
    heading, *rows = (" & ".join(map(_as_latex, row)) + r" \\" for row in (table.heading, *table.rows))
    lengths = (max(map(len, column)) for column in zip(table.heading, *table.rows, strict=True))
    # A column of long text, such as formulas, is set as a paragraph so that it stays on the page.
    columns = "".join(
        r"p{0.45\linewidth}" if length > _LONGEST_LINE else side
        for side, length in zip(table.alignment, lengths, strict=True)
    )
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", heading, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def figure_data(panels: Sequence[Chart]) -> pd.DataFrame:
    """All the points of a figure, one a row. A band or a bar has `low` and `high` in place of `y`."""
    parts = []
    for number, panel in enumerate(panels, 1):
        for mark in panel.marks:
            names = {"panel": panel.title or panel.y.label or number, "series": mark.name or mark.label or mark.shape}
            parts.append(pd.DataFrame(names | _points(mark, panel.x)))
    return pd.concat(parts, ignore_index=True)


def _points(mark: Mark, axis: Axis) -> dict[str, np.ndarray]:
    x = np.asarray(mark.x, float)
    y = np.asarray(mark.y, float)
    half = len(x) // 2
    if mark.shape == "area":
        return {"x": _as_read(x[:half], axis), "low": y[:half], "high": y[half:][::-1]}
    if mark.shape == "bars":
        return {"x": _as_read(x[:half], axis), "low": y[:half], "high": y[half:]}
    return {"x": _as_read(x, axis), "y": y}


def _as_read(x: np.ndarray, axis: Axis) -> np.ndarray:
    if axis.names:
        return np.array(axis.names)[np.clip(np.rint(x).astype(int), 0, len(axis.names) - 1)]
    if axis.ticks == "dates":
        return np.datetime_as_string((86_400 * x).astype("M8[s]"), unit="auto")
    return x


def _no_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _as_latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)
