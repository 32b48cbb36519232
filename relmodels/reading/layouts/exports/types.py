"""Telling bugs from other work: by a type, by labels, by a flag or by a severity, under whatever header."""

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, quoted
from relmodels.reading import names
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.filters import by_frequency, matching, merged, split_list, tally, values_of
from relmodels.reading.layouts.selection import Selection
from relmodels.reading.names import names_a_bug, unscoped
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.vocabulary import fold

_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n", "")
_MANY_LABELLED = 0.25
_NOT_TYPES = words.STATUS + words.RESOLUTION + words.SUMMARY + words.PROJECT + words.SEVERITY + words.LISTS


def of_defect_type(rows: Selection, options: ReadOptions) -> Selection:
    table, asked = rows.table, {fold(text) for text in split_list(options.types)}
    if "all" in asked or not len(table):
        return rows
    column = _type_column(table)
    # On GitHub and GitLab every issue may have no type, or the type "issue", and labels do the work.
    types = matching(
        values_of(table, [column] if column else []), lambda value: fold(value) not in ("issue", *words.BLANKS)
    )
    labels = values_of(table, label_columns(table))
    if asked:
        return _only(rows, _asked_for(table, pd.concat([types, labels]), asked, options), types, labels)
    remarks = _are_remarks(table, labels, has_types=bool(len(types)))
    labels = labels.iloc[:0] if remarks else labels[~labels.index.isin(types.index)]
    defects = pd.concat([_bug_types(types, column), matching(labels, _is_bug_label)])
    return _only(rows, defects, types, labels) if len(defects) else _without_a_bug_type(rows, column, types, labels)


def label_columns(table: Table) -> list[str]:
    """Such as "labels", "labels.name" and "labels/0/name", but not "labels/0/color"."""
    by_parts = [name for name in table.columns if names.says_labels(name) and not names.says_attribute(name)]
    return list(dict.fromkeys(table.find_all(words.LABELS) + by_parts))


def _type_column(table: Table) -> str | None:
    """Its header and its values both count, so that either may be in words that we don't know."""
    scores = dict.fromkeys(table.find_all(words.TYPE), 2.5)
    for column, values in table.categories.items():
        if column not in table.find_all(_NOT_TYPES) and not names.says_labels(column):
            bug = any(map(names_a_bug, values))
            fault = any(fold(value) in words.FAULTS for value in values)
            other = any(unscoped(value) in words.OTHER_WORK for value in values)
            exact = any(fold(value) in words.BUGS for value in values)
            header = scores.get(column, 1.0 if names.says_type(column) else 0.0)
            scores[column] = header + (1.5 * (bug or (fault and other)) + 0.5 * exact + other) * (bug or fault)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= 2.5 else None


def _bug_types(types: pd.Series, column: str | None) -> pd.Series:
    """Beside no other work, "Crash", "UI" and "Logic error" are kinds of defect, and all of them count."""
    values = types.unique()
    other = any(unscoped(value) in words.OTHER_WORK for value in values)
    plain = any(fold(value) in words.BUGS for value in values)
    if not other and (names.says_failures(column or "") or not (plain or any(map(names_a_bug, values)))):
        return types.iloc[:0]
    return matching(types, lambda value: names_a_bug(value) or fold(value) in words.FAULTS)


def _are_remarks(table: Table, labels: pd.Series, has_types: bool) -> bool:
    """A tracker with resolutions has types too. Labels stand in for those only if many rows are labelled as bugs."""
    if not table.find(words.RESOLUTION):
        return False
    return has_types or matching(labels, names_a_bug).index.nunique() < _MANY_LABELLED * len(table)


def _is_bug_label(value: str) -> bool:
    """An "area: errors" or "crash" label is a topic."""
    plain = fold(value) in words.FAULTS and fold(value) not in ("error", "errors", "crash", "failure")
    return names_a_bug(value) or plain or unscoped(value) in ("regression", "confirmedbug")


def _asked_for(table: Table, values: pd.Series, asked: set[str], options: ReadOptions) -> pd.Series:
    for among in (values, *(table.cells[column] for column in table.categories)):
        if len(found := matching(among, lambda value: bool(asked & {fold(value), unscoped(value)}))):
            return found
    seen = listed(value for value, _ in by_frequency(values))
    raise InputError(f"{table.label} has no type or label {listed(options.types)}. It has {seen or 'none'}.")


def _only(rows: Selection, defects: pd.Series, types: pd.Series, labels: pd.Series) -> Selection:
    others = rows.table.cells.index[~rows.table.cells.index.isin(defects.index)]
    blank = others[~others.isin(types.index) & ~others.isin(labels.index)] if len(types) or len(labels) else others[:0]
    untyped = [f"{len(blank):,} with no type{' or label' if len(labels) else ''}"] * bool(len(blank))
    kept, seen = listed(value for value, _ in merged(defects)), tally(types[types.index.isin(others)], *untyped)
    shorter = rows.without(
        others, "of another type or none", "row", f" whose type or label is not {kept}{seen}; --types changes this."
    )
    if len(blank) <= len(shorter.table):
        return shorter
    return shorter.warning(
        f"{len(blank):,} rows have no type, and only {len(shorter.table):,} are marked as bugs, so the counts may be "
        "too low. If those with no type are defects too, add --types all, and drop other work with --where."
    )


def _without_a_bug_type(rows: Selection, column: str | None, types: pd.Series, labels: pd.Series) -> Selection:
    table = rows.table
    if len(matching(types, lambda value: unscoped(value) in words.OTHER_WORK)):
        raise InputError(
            f"{table.label} has no row of a bug type. Name the types that count with --types, or use --types all. "
            f"It has {listed(value for value, _ in by_frequency(types))}."
        )
    for flag in table.find_all(("is bug", "bug", "is defect", "defect")):
        cells = table.cells[flag].str.lower()
        if cells.isin(_YES + _NO).all() and cells.isin(_YES).any():
            return rows.without(cells.isin(_NO), "of another type or none", "row", f" where {quoted(flag)} says no.")
    # Mantis and older Bugzillas have no type, and mark a wish by its severity or category.
    marks = table.find_all(words.SEVERITY) + [name for name in table.categories if names.says_type(name)]
    wishes = matching(values_of(table, marks), lambda value: fold(value) in words.WISHES)
    if len(wishes):
        return rows.without(
            wishes.index, "of another type or none", "row", f" of other work{tally(wishes)}; --types all keeps them."
        )
    if len(matching(labels, lambda value: unscoped(value) in words.WISHES)):
        seen = listed(value for value, _ in by_frequency(labels))
        return rows.warning(
            f"No label names a bug, so all rows count, other work too. Choose from {seen} with --types."
        )
    if len(types) or len(labels):
        where = f"{quoted(column)} holds" if len(types) else "the labels are"
        seen = listed(value for value, _ in by_frequency(types if len(types) else labels))
        return rows.noting(
            f"No type or label names a bug, so all rows count; {where} {seen}, for --types to choose from."
        )
    return rows.noting(f"No column gives a type, so all rows count as defects.{_hint(table)}")


def _hint(table: Table) -> str:
    known = words.CLOSED_STATES + words.OPEN_STATES
    likely = [
        column
        for column, values in table.categories.items()
        if 1 < len(values) <= 12
        and column not in table.find_all(_NOT_TYPES)
        and not any(fold(value) in known or any(map(str.isdigit, value)) for value in values)
    ]
    if not likely:
        return ""
    column = max(likely, key=lambda name: (names.says_type(name), any(map(names_a_bug, table.categories[name]))))
    values = listed(table.categories[column])
    return f" {quoted(column)} may be one; to count only some of {values}, name them with --types."
