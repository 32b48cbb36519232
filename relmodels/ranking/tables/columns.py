"""Finding the columns of a table that name the modules, count their defects and hold their metrics."""

import re
import uuid
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.spelling import fold
from relmodels.core.wording import counted, listed, quoted
from relmodels.ranking.releases import LINES, Release
from relmodels.reading.formats.files import read_table
from relmodels.reading.table import Table
from relmodels.reading.vocabulary import BLANKS

# Within a list, the more reliable name comes first.
_MODULE = (
    *("module", "module name", "software module", "class", "class name", "long name", "path", "file path", "file"),
    *("file name", "name", "function", "function name", "method", "method name", "unit", "component", "entity"),
    *("module id", "id"),
)
_DEFECTS = (
    *("defects", "bugs", "bug", "defect", "faults", "defect count", "bug count", "fault count", "number of defects"),
    *("number of bugs", "number of faults", "defects number", "num defects", "num bugs", "n bugs", "bug cnt"),
    *("real bug count", "error count", "post", "defective", "is defective", "buggy", "is buggy", "faulty", "real bug"),
)
_LINES = (
    *("loc", "sloc", "nloc", "ncloc", "lines of code", "number of lines of code", "effective lines"),
    *("code effective length", "code lines", "count line code", "loc executable", "loc total", "total loc", "tloc"),
    *("lloc", "lines"),
)
# What tools write for a ratio with nothing to divide by, and ARFF for a gap.
_UNDEFINED = ("inf", "-inf", "Inf", "-Inf", "Infinity", "-Infinity", "#DIV/0!", "?")
_VERSION = ("version", "release")
_ROW_NUMBER = re.compile(r"(id|moduleid|index|row|no|unnamed\d+|column\d+)")
_ABOUT_DEFECTS = re.compile(r"(?<!de)bug|defect|(?<!de)fault|errordensity|errorcount")
_ABOUT_THE_PAST = re.compile(r"until|prior(?!it)|prev|past|before|earlier|prerelease|^pre")
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "buggy", "defective", "faulty"), 1.0)
_YES_OR_NO |= dict.fromkeys(("false", "no", "n", "clean"), 0.0)


def read_releases(source: Any, label: str, *, needs_defects: bool) -> list[Release]:
    """Read a table as one release, or as several if a version column separates them.

    `label` is the name that messages use for data in memory.
    """
    table = read_table(source)
    if table.label == "the data":
        table = replace(table, label=label)
    return releases_in(table, needs_defects=needs_defects)


def lists_modules(table: Table) -> bool:
    """Whether the headings say that each row is a module with its defects, and not a period with its failures."""
    target = table.find(_DEFECTS)
    if target is None:
        return False
    by_heading = {column for column in table.find_all(_MODULE) if fold(column) != "id"}
    return not by_heading.isdisjoint(_naming_columns(table, target))


def releases_in(table: Table, *, needs_defects: bool) -> list[Release]:
    version = table.find(_VERSION)
    versions = list(table.cells[version].unique()) if version else []
    # Many small groups are the modules' own version numbers.
    if not version or len(versions) == 1 or len(versions) > len(table) / 5:
        return [_release(table, needs_defects)]
    if (blank := table.cells[version] == "").any():
        raise table.fault(blank.idxmax(), version, "names no release, as other rows do. Fill it in, or remove the row.")
    if all(re.fullmatch(r"\D*\d+([.\-_]\d+)*", name) for name in versions):
        versions.sort(key=lambda name: [int(part) for part in re.findall(r"\d+", name)])
    table = replace(table, notes=(*table.notes, f"Releases, oldest first, from {quoted(version)}: {listed(versions)}."))
    return [
        _release(
            replace(table.rows(table.cells[version] == name), label=f"{table.label}, release {quoted(name)}"),
            needs_defects and name != versions[-1],
        )
        for name in versions
    ]


def _release(table: Table, needs_defects: bool) -> Release:
    notes = list(table.notes)
    target = table.find(_DEFECTS)
    defects = _defects(table, target, notes) if target else np.full(len(table), np.nan)
    if needs_defects and np.isnan(defects).all():
        raise InputError(
            f"{table.label} has no defect counts to learn from. Put them in a column called 'defects'. "
            f"Its columns are {listed(table.columns)}."
        )
    naming = _naming_columns(table, target)
    if naming:
        if (blank := table.cells[naming[-1]] == "").any():
            raise table.fault(blank.idxmax(), naming[-1], "is no name for a module. Fill it in, or remove the row.")
        modules = identities = np.array(["::".join(row) for row in table.cells[naming].to_numpy(object)], object)
    else:
        notes.append("No column names the modules, so row numbers do, and no module is tied to its own past.")
        modules = np.array([f"row {row}" for row in table.cells.index], object)
        identities = modules + uuid.uuid4().hex
    release = Release(table.label, modules, _metrics(table, {target, *naming}, notes), defects, identities)
    if (repeated := pd.Index(modules).duplicated()).any():
        if repeated.mean() > 0.2:
            raise InputError(
                f"{table.label} names a module again in {counted(repeated.sum(), 'row')}, such as "
                f"{quoted(modules[repeated][0])}. Give each module one row, named in a column called 'module'."
            )
        notes.append(f"Only the first row is used of modules that are listed again: {listed(modules[repeated])}.")
    return replace(release.rows(~repeated), notes=tuple(notes))


def _naming_columns(table: Table, target: str | None) -> list[str]:
    """Return the columns that name the modules.

    This is the candidate with the most distinct values, together with a second one if only the pair is unique.
    """
    named = [column for column in table.find_all(_MODULE) if column != target]
    words = [column for column in table.columns if column != target and not table.is_numeric(column)]
    distinct = {column: table.cells[column].nunique() for column in {*named, *words}}
    candidates = [column for column in named if column in words or fold(column).endswith("module")]
    candidates = candidates or [column for column in words if distinct[column] > len(table) / 2] or named
    if not candidates:
        return []
    best = max(candidates, key=distinct.__getitem__)
    if distinct[best] < len(table) and fold(best) != "module":
        for other in candidates:
            if other != best and not table.cells.duplicated([other, best]).any():
                return [column for column in table.columns if column in (other, best)]
    return [best]


def _defects(table: Table, column: str, notes: list[str]) -> np.ndarray:
    words = table.cells[column].str.lower()
    answers = words.isin(_YES_OR_NO)
    if answers.any() and (answers | words.isin(BLANKS)).all():
        notes.append(f"{quoted(column)} says only whether a module has defects, so each yes counts as one.")
        return words.map(_YES_OR_NO).to_numpy(float, na_value=np.nan)
    counts = table.numbers(column, whole=True)
    if (wrong := (counts < 0) | (counts % 1 > 0) | (counts > 1e9)).any():
        raise table.fault(table.cells.index[wrong][0], column, "is not a count of defects. Correct it, or blank it.")
    return counts


def _metrics(table: Table, taken: set[str | None], notes: list[str]) -> pd.DataFrame:
    table = replace(table, cells=table.cells.mask(table.cells.isin(_UNDEFINED), ""))
    lines = table.find(_LINES)
    metrics = {}
    parts = []
    words = []
    for column in table.columns:
        name = fold(column)
        if column in taken or name in _VERSION or _ROW_NUMBER.fullmatch(name):
            continue
        if _ABOUT_DEFECTS.search(name) and not _ABOUT_THE_PAST.search(name):
            parts.append(column)
        elif table.is_numeric(column):
            metrics[LINES if column == lines else column] = table.numbers(column, whole=column == lines)
        elif table.cells[column].nunique() > 1:
            words.append(column)
    if parts:
        notes.append(f"Not used, since they seem to count the defects themselves: {listed(parts)}.")
    if words:
        notes.append(f"Not used, since they don't hold numbers: {listed(words)}.")
    if not metrics:
        raise InputError(
            f"{table.label} has no metrics. Add columns of numbers such as 'loc', or measure a repository with --repo."
        )
    if lines and LINES in metrics and (negative := metrics[LINES] < 0).any():
        raise table.fault(table.cells.index[negative][0], lines, "is not a number of lines. Correct it, or blank it.")
    return pd.DataFrame(metrics)
