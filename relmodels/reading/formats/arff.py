"""Read Weka's ARFF, the format of the public data sets of module metrics."""

import re

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.reading.formats.grids import check_size, distinct_names, frame_of_columns

START = re.compile(rb"(?:\s*%[^\r\n]*)*\s*@(?:relation|attribute)\b", re.IGNORECASE)
_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_CELL = re.compile(rf"(?:^|[,\t])\s*((?:\d+ +)?(?:{_QUOTED})|[^,\t]*)\s*")


def frame_of_arff(content: bytes, label: str) -> pd.DataFrame:
    names: list[str] = []
    unlisted: list[str] = []  # What a sparse row means by leaving a cell out.
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(map(str.strip, content.decode().splitlines()), 1):
        if found := _ATTRIBUTE.match(line):
            names.append(_plain(found[1]))
            unlisted.append(_plain(found[2].strip("{}").split(",")[0]) if found[2].startswith("{") else "0")
        elif line and line[0] not in "%@":
            rows[number] = row = _row(line, unlisted)
            if len(row) != len(names):
                raise InputError(
                    f"{label}, line {number}: {counted(len(row), 'value')} for {counted(len(names), 'attribute')}. "
                    "Correct the line, or remove it."
                )
    check_size(len(rows), label)
    columns = [[row[place] for row in rows.values()] for place in range(len(names))]
    return frame_of_columns(distinct_names(names), columns, list(rows))


def _row(line: str, unlisted: list[str]) -> list[str]:
    if not line.startswith("{"):
        return [_plain(cell) for cell in _CELL.findall(line.rstrip(","))]
    given = dict(cell.partition(" ")[::2] for cell in _CELL.findall(line.strip("{}")))
    return [_plain(given.get(str(place), default)) for place, default in enumerate(unlisted)]


def _plain(cell: str) -> str:
    cell = cell.strip()
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if re.fullmatch(_QUOTED, cell) else "" if cell == "?" else cell
