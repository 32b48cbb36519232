"""Which rows of a tracker export are defects."""

import re
from collections.abc import Callable

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted, listed, quoted
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.filters import apply_where, by_frequency, items, matching, split_list
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.vocabulary import fold

MOST_TALLIED = 5


def select_reports(table: Table, options: ReadOptions) -> tuple[Table, list[str]]:
    """The rows that were filed as defects, rejected or not, and a note for each reason that others were left out."""
    table, notes = apply_where(table, options.where)
    for step in (_without_pull_requests, _without_repeats, _of_defect_type):
        table, note = step(table, options)
        notes += [note] if note else []
    return table, notes


def select_defects(reports: Table, notes: list[str], options: ReadOptions) -> tuple[Table, list[str]]:
    """Those of `select_reports` that were not rejected."""
    defects, note = _without_rejected(reports, options)
    notes = [*notes, note] if note else notes
    if not len(defects):
        raise InputError(f"{reports.label} has no defects left. {' '.join(notes)}")
    return defects, notes


def keys_of_defects(table: Table, options: ReadOptions) -> set[str]:
    column = table.find(words.KEY + words.NUMBER)
    if column is None:
        raise InputError(f"{table.label} has no column of issue keys or ids. It has {listed(table.columns)}.")
    return set(select_defects(*select_reports(table, options), options)[0].cells[column].str.lstrip("#")) - {""}


def _without_pull_requests(table: Table, options: ReadOptions) -> tuple[Table, str | None]:
    column = table.find(["pull request", "is pull request"])
    if column is None:
        return table, None
    keep = table.cells[column].str.lower().isin((*words.BLANKS, "false", "no", "0"))
    return table.rows(keep), None if keep.all() else f"Left out {counted((~keep).sum(), 'pull request')}."


def _without_repeats(table: Table, options: ReadOptions) -> tuple[Table, str | None]:
    # A number is unique only within its project; a key or an address is so everywhere.
    columns = table.find_all(words.KEY)[:1] or table.find_all(words.NUMBER)[:1]
    if not columns:
        return table, None
    columns += table.find_all(words.URL)[:1] + table.find_all(words.PROJECT)[:1]
    repeated = table.cells.duplicated(columns) & ~table.cells[columns[0]].str.lower().isin(words.BLANKS)
    note = f"Left out {counted(repeated.sum(), 'row')} whose {quoted(columns[0])} had come before."
    return (table.rows(~repeated), note) if repeated.any() else (table, None)


def _of_defect_type(table: Table, options: ReadOptions) -> tuple[Table, str | None]:
    asked = {fold(text) for text in split_list(options.types)}
    if "all" in asked:
        return table, None
    types, labels = _values(table, table.find_all(words.TYPE)[:1]), _values(table, table.find_all(words.LABELS)[:1])
    # On GitHub and GitLab every issue may have no type, or the type "issue", and labels do the work.
    types = matching(types, lambda value: fold(value) not in ("issue", *words.BLANKS))
    if asked:
        defects = matching(pd.concat([types, labels]), lambda value: bool(asked & {fold(value), _unscoped(value)}))
        if defects.empty:
            seen = listed(value for value, _ in by_frequency(types) + by_frequency(labels))
            raise InputError(f"{table.label} has no type or label {listed(options.types)}. It has {seen or 'none'}.")
    else:
        # Where rows have a resolution the tracker has types too, and a label is only a remark.
        labels = labels.iloc[:0] if table.find(words.RESOLUTION) else labels[~labels.index.isin(types.index)]
        defects = pd.concat([matching(types, _is_bug_type), matching(labels, _is_bug_label)])
        if defects.empty:
            return _without_bug_type(table, types, labels)
    keep = table.cells.index.isin(defects.index)
    if keep.all():
        return table, None
    kept = listed(value for value, _ in _merged(defects))
    others = types[~types.index.isin(defects.index)]
    return table.rows(keep), (
        f"Left out {counted((~keep).sum(), 'row')} whose type or label is not {kept}{_tally(others)}; "
        "--types changes this."
    )


def _without_bug_type(table: Table, types: pd.Series, labels: pd.Series) -> tuple[Table, str | None]:
    if len(matching(types, lambda value: fold(value) in words.OTHER_WORK)):
        raise InputError(
            f"{table.label} has no row of a bug type. Name the types that count with --types, or use --types all. "
            f"It has {listed(value for value, _ in by_frequency(types))}."
        )
    if len(types) or len(labels):
        return table, "No type or label names a bug, so rows of every type count; --types changes this."
    # Older Bugzillas have no type, and mark a wish by its severity.
    wishes = matching(_values(table, table.find_all(words.SEVERITY)), lambda value: fold(value) == "enhancement")
    note = f"Left out {counted(len(wishes), 'row')} of severity 'enhancement'; --types all keeps them."
    return table.rows(~table.cells.index.isin(wishes.index)), note if len(wishes) else None


def _without_rejected(table: Table, options: ReadOptions) -> tuple[Table, str | None]:
    asked = {fold(text) for text in split_list(options.rejected)}
    if "none" in asked:
        return table, None
    columns = table.find_all(words.RESOLUTION + words.STATUS) + table.find_all(words.LABELS)[:1]
    rejected = matching(_values(table, columns), _is_among(asked or set(words.REJECTED)))
    rejected = rejected[~rejected.index.duplicated()]
    if rejected.empty:
        return table, f"No row is marked {listed(options.rejected)}." if asked else None
    return table.rows(~table.cells.index.isin(rejected.index)), (
        f"Left out {counted(len(rejected), 'duplicate or rejected report')}{_tally(rejected)}; --rejected changes this."
    )


def _values(table: Table, columns: list[str]) -> pd.Series:
    return pd.concat([table.cells.iloc[:0, 0], *(items(table, column) for column in columns)])


def _unscoped(value: str) -> str:
    """ "bug" from the likes of "type: bug", "kind/bug", "C-bug" and "Closed (duplicate)"."""
    return fold(re.sub(r"^.*[:/(]|^\w-|^(?i:type|kind|issue|status|resolution|resolved|closed)[-_ ]", "", value))


def _is_among(names: set[str]) -> Callable[[str], bool]:
    return lambda value: fold(value) in names or _unscoped(value) in names


def _is_bug_label(value: str) -> bool:
    # An "area: errors" or "crash" label is a topic; only the plain words mark a defect.
    name = _unscoped(re.sub(r":\w+:\s*$", "", value))
    return name in ("bug", "bugs", "defect", "confirmedbug", "bugreport", "regression") or (
        fold(value) in words.BUGS and fold(value) not in ("error", "crash", "failure")
    )


def _is_bug_type(value: str) -> bool:
    """Teams add types such as "Production Bug" and "Sub-defect"."""
    parts = {fold(part) for part in re.findall(r"\w+", value)}
    return fold(value) in words.BUGS or bool(parts & {"bug", "defect"} and not parts & {"not", "no", "non"})


def _merged(values: pd.Series) -> list[tuple[str, int]]:
    """How often each value occurs, under its commonest spelling."""
    merged: dict[str, tuple[str, int]] = {}
    for value, count in by_frequency(values):
        spelling, before = merged.get(fold(value), (value, 0))
        merged[fold(value)] = (spelling, before + count)
    return list(merged.values())


def _tally(values: pd.Series) -> str:
    parts = [f"{count:,} {quoted(value)}" for value, count in _merged(values)]
    return f" ({', '.join(parts[:MOST_TALLIED] + ['...'] * (len(parts) > MOST_TALLIED))})" if parts else ""
