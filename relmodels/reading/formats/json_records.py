"""JSON and JSON Lines, flattened to a table. Trackers' replies take this path too, whether saved or fetched."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pandas as pd
import pyarrow as pa

from relmodels.core.errors import InputError
from relmodels.reading.formats.grids import CHUNK_ROWS, check_size, distinct_names, trimmed
from relmodels.reading.vocabulary import CREATED, DATE, fold

WRAPPERS = ("issues", "bugs", "items", "value", "workItems", "nodes", "data", "results", "records", "rows", "values")
MOST_FIELDS = 20_000
BATCH_CHARACTERS = 200_000
# The part of a nested object that a person would call it by.
NAMES = ("name", "value", "title", "displayName", "login", "key")


def frame_of_json(content: bytes, label: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    pages: list[dict[str, Any]] = []
    try:
        frame = frame_of_records(_all_records(content.decode(), pages), label)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "If the download broke off, fetch it again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError, TypeError):
        raise InputError(f"{label} is not JSON that holds a table. Give a list of records or of numbers.") from None
    totals = [page[name] for page in pages for name in ("total", "total_count") if isinstance(page.get(name), int)]
    if max(totals, default=0) > len(frame) or (pages and pages[-1].get("nextPageToken")):
        return frame, (
            f"This reply holds only {len(frame):,} of the tracker's issues, so the counts may be too low. "
            "Save every page, or give the tracker's URL.",
        )
    return frame, ()


def frame_of_records(records: Iterator[Any], label: str) -> pd.DataFrame:
    """A few thousand at a time, since Python's objects take ten times the memory of Arrow's text."""
    columns: dict[str, list[pa.Array]] = {}
    done = 0
    while chunk := [_flattened(record) for record in islice(records, CHUNK_ROWS)]:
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


def _flattened(record: Any) -> dict[str, Any]:
    if isinstance(record, list):
        return {f"column {position}": item for position, item in enumerate(record, start=1)}
    if not isinstance(record, dict):
        return {"": record}
    if isinstance(record.get("fields"), dict):  # Jira and Azure DevOps
        fields = record.pop("fields")
        record |= fields
    if isinstance(record.get("pull_request"), dict):
        record["pull_request"] = "true"
    return record


def _all_records(text: str, pages: list[dict[str, Any]]) -> Iterator[Any]:
    """Adds to `pages` what each page of a tracker's reply says about the whole."""
    documents, wrappers = _documents(text), frozenset(WRAPPERS)
    first = list(islice(documents, 2))
    for document in chain(first, documents):
        if len(first) > 1 and isinstance(document, dict) and (wrappers.isdisjoint(document) or not _is_page(document)):
            yield document
            continue
        for page in document if isinstance(document, list) and document and _is_page(document[0]) else [document]:
            if isinstance(page, dict) and _is_page(page):
                pages.append({name: item for name, item in page.items() if name not in WRAPPERS})
            yield from _records(page)


def text_of(item: Any) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, list):
        return ", ".join(filter(None, map(text_of, item)))
    if isinstance(item, dict):
        return next((text_of(item[name]) for name in (*NAMES, "nodes") if item.get(name) is not None), "")
    return "" if item is None else str(item)


def _documents(text: str) -> Iterator[Any]:
    """One document, one a line, or several end to end as `gh api --paginate` writes them."""
    decoder, skip = json.JSONDecoder(strict=False), re.compile(r"\s*(?://.*\s*)*").match
    position = 0
    # JSON Lines parse twice as fast many at a time. Whatever doesn't fit that is left to the loop below.
    while (end := text.find("}\n", position + BATCH_CHARACTERS) + 1) > 0:
        try:
            batch = decoder.decode("[" + text[position:end].strip().replace("\n", ",") + "]")
        except json.JSONDecodeError:
            break
        yield from batch
        position = end
    while (blank := skip(text, position)) and blank.end() < len(text):
        document, position = decoder.raw_decode(text, blank.end())
        yield document


def _is_page(document: Any) -> bool:
    if isinstance(document, list):
        return bool(document) and isinstance(document[0], dict)
    return isinstance(document, dict) and any(isinstance(document[name], list) for name in document.keys() & WRAPPERS)


def _records(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return [document]
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return [dict(zip(map(str, document["columns"]), row, strict=True)) for row in document["data"]]
    lists = {name: item for name, item in document.items() if isinstance(item, list)}
    if lists and len(lists) == len(document) and not any(map(_is_page, lists.values())):
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if _is_page(document):
        return next(lists[name] for name in WRAPPERS if name in lists)
    if len(lists) == 1 and not any(fold(name) in CREATED + DATE for name in document) and "fields" not in document:
        name, items = lists.popitem()
        return items if _is_page(items) else [{name: item} for item in items]
    if document and all(isinstance(item, dict) for item in document.values()):
        if all(key.isdigit() for item in document.values() for key in item):  # pandas' default: column, then row
            return _records({name: list(item.values()) for name, item in document.items()})
        if len(document) == 1 and "fields" not in document:
            return _records(*document.values())
    return [document]
