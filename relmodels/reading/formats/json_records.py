"""Flatten nested records to a table. Trackers' replies take this path too, whether saved or fetched."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pandas as pd
import pyarrow as pa

from relmodels.core.errors import InputError
from relmodels.reading.formats.grids import CHUNK_ROWS, check_size, distinct_names, trimmed

MOST_FIELDS = 20_000
NAMES = ("name", "value", "title", "displayName", "login", "key", "nodes", "edges", "node")
"""The fields that may hold a nested object's display name, in order of preference."""
_ENVELOPES = ("fields", "attributes", "properties", "node", "_source", "issue")
_CUSTOM_FIELDS = ("customFields", "custom_fields")
_DEEPEST = 3


def frame_of_records(records: Iterator[Any], label: str) -> pd.DataFrame:
    """Build a table of text from records.

    It converts a few thousand at a time, since Python's objects take ten times the memory of Arrow's text.
    """
    columns: dict[str, list[pa.Array]] = {}
    done = 0
    while chunk := [flattened(record) for record in islice(records, CHUNK_ROWS)]:
        for name in dict.fromkeys(chain.from_iterable(chunk)):
            if name not in columns:
                columns[name] = [pa.nulls(done, pa.large_string())]
        if len(columns) > MOST_FIELDS:
            raise InputError(f"{label} has more than {MOST_FIELDS:,} fields. Give a list of like records.")
        for name, column in columns.items():
            column.append(_array([record.get(name) for record in chunk]))
        done += len(chunk)
        check_size(done, label)
    names = distinct_names(list(columns))
    texts = [trimmed(pa.chunked_array(columns.pop(name))) for name in list(columns)]
    return pd.DataFrame(dict(zip(names, texts, strict=True)), index=pd.RangeIndex(1, done + 1), copy=False)


def _array(cells: list[Any]) -> pa.Array:
    try:
        return pa.array(cells, pa.large_string())
    except (pa.ArrowException, UnicodeEncodeError):
        # Not all text, or half of an emoji, left by a tracker that cut a title short.
        return pa.array([text_of(cell).encode(errors="replace") for cell in cells], pa.large_string())


def flattened(record: Any, depth: int = 0) -> dict[str, Any]:
    """Flatten a nested record.

    The fields of a wrapper such as "fields" become the record's own, and those of a nested object with no display name
    become "object.field".
    """
    if isinstance(record, list):
        return {f"column {position}": item for position, item in enumerate(record, start=1)}
    if not isinstance(record, dict):
        return {"": record}
    if len(record) == 1 and not depth and isinstance(only := next(iter(record.values())), dict):
        return flattened(only)
    flat: dict[str, Any] = {}
    for name, item in record.items():
        if isinstance(item, dict) and name == "pull_request":
            flat[name] = "true"
        elif isinstance(item, dict) and depth < _DEEPEST and (name in _ENVELOPES or item.keys().isdisjoint(NAMES)):
            prefix = "" if name in _ENVELOPES else f"{name}."
            flat |= {f"{prefix}{key}": inner for key, inner in flattened(item, depth + 1).items()}
        elif name in _CUSTOM_FIELDS and isinstance(item, list):
            named = (field for field in item if isinstance(field, dict) and "name" in field)
            flat |= {str(field["name"]): field.get("value", field.get("display_value")) for field in named}
        else:
            flat[name] = item
        if name == "status" and isinstance(item, dict) and isinstance(category := item.get("statusCategory"), dict):
            flat["statusCategory"] = category.get("key", category)  # Jira translates the name, and never the key.
    return flat


def text_of(item: Any) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, list):
        return ", ".join(filter(None, map(text_of, item)))
    if isinstance(item, dict):
        return next((text_of(item[name]) for name in NAMES if item.get(name) is not None), "")
    return "" if item is None else str(item)
