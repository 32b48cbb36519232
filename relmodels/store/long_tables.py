"""The Parquet tables in OUT that hold every series on every day, for notebooks and BI tools."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from relmodels.core.files import locked, replace_file
from relmodels.core.quantiles import LEVELS
from relmodels.forecasting.goals import texts
from relmodels.runs.index_entries import is_not_judged
from relmodels.store.folders import LONG_TABLES
from relmodels.store.manifests import read_manifest

_KEYS = ["series", "as_of"]
_KEY_TYPES = [("series", pa.string()), ("as_of", pa.date32()), ("run", pa.string())]
_GATE = [
    *(("target", pa.string()), ("deadline", pa.string()), ("confidence", pa.float64())),
    *(("chance", pa.float64()), ("passed", pa.bool_()), ("open_now", pa.int64())),
    *(("bottleneck", pa.string()), ("scope", pa.string()), ("verdict", pa.string())),
]


def _steps(*prefixes: str) -> pa.Schema:
    figures = [(f"{prefix}{level}", pa.float64()) for prefix in prefixes for level in ("mean", *LEVELS)]
    return pa.schema([*_KEY_TYPES, ("step", pa.int64()), ("period", pa.date32()), *figures])


_SCHEMAS = dict(
    zip(LONG_TABLES, (_steps("open_", "old_"), _steps("", "total_"), pa.schema(_KEY_TYPES + _GATE)), strict=True)
)


def update_long_tables(out: Path) -> None:
    """Add the runs that the tables lack. If a series has several runs as of one day, only the newest is kept."""
    with locked(out):
        rows = list(_new_rows(out, _newest_runs(out)))
        # The gates table, which has a row for every run, is written last, so that an interrupted update is redone.
        for place, (name, schema) in enumerate(_SCHEMAS.items() if rows else ()):
            table = pa.concat_tables([_stored(out / name, schema), *(each[place] for each in rows)])
            keys = table.select([*_KEYS, "run"]).to_pandas()
            is_newest = keys["run"] == keys.sort_values("run").groupby(_KEYS)["run"].transform("last").sort_index()
            is_repeat = table.select([*_KEYS, "run", *["step"] * ("step" in schema.names)]).to_pandas().duplicated()
            kept = table.filter(pa.array(is_newest & ~is_repeat, pa.bool_()))
            pq.write_table(kept.sort_by([(key, "ascending") for key in _KEYS]), content := io.BytesIO())
            replace_file(out / name, content.getvalue())


def _newest_runs(out: Path) -> dict[str, str]:
    """Return the newest run in the tables for each series folder, or nothing if a table is missing or damaged."""
    try:
        *_, runs = [pq.read_table(out / name, columns=["run"])["run"] for name in LONG_TABLES]
    except (OSError, pa.ArrowException):
        return {}
    return {run.partition("/")[0]: run for run in sorted(runs.to_pylist())}


def _stored(path: Path, schema: pa.Schema) -> pa.Table:
    try:
        return _conformed(pq.read_table(path), schema)
    except (OSError, pa.ArrowException):
        return schema.empty_table()


def _new_rows(out: Path, newest: dict[str, str]) -> Iterator[list[pa.Table]]:
    for folder in out.glob("*/runs/*"):
        if (run := folder.relative_to(out).as_posix()) <= newest.get(folder.parents[1].name, ""):
            continue
        try:
            if (manifest := read_manifest(folder))["job"] == "forecast":
                yield _rows_of(folder, run, manifest)
        except (OSError, ValueError, pa.ArrowException):
            continue  # The index names a damaged run.


def _rows_of(folder: Path, run: str, manifest: dict[str, Any]) -> list[pa.Table]:
    day = pd.Timestamp(manifest.get("as_of") or manifest["created"][:10]).date()
    keys, answers = {"series": manifest["series"], "as_of": day, "run": run}, manifest["readiness"]
    goal, target = manifest["settings"].get("goal", {}), answers["target"] or {}
    deadline = answers.get("deadline") or {}
    gate = {
        "target": "; ".join(texts(goal.get("target"))) or None,
        "deadline": deadline.get("date") or (f"{deadline['after']:g}" if deadline else None),
        "confidence": target.get("confidence"),
        "chance": None if is_not_judged(manifest) else target.get("chance_by_deadline"),
        "verdict": target.get("verdict"),
        "passed": target.get("passed"),
        "open_now": (answers.get("backlog") or {}).get("open_now"),
        "bottleneck": answers.get("bottleneck"),
        "scope": " and ".join(manifest.get("scope", ())) or None,
    }
    backlog, forecasts, gates = _SCHEMAS.values()
    tables = [
        _conformed(pq.ParquetFile(path).read(use_threads=False), schema, keys)
        if path.exists()
        else schema.empty_table()
        for path, schema in ((folder / "backlog.parquet", backlog), (folder / "forecast.parquet", forecasts))
    ]
    return [*tables, pa.Table.from_pylist([keys | gate], gates)]


def _conformed(table: pa.Table, schema: pa.Schema, constants: dict[str, Any] | None = None) -> pa.Table:
    """Cast a table to the schema. A missing column is filled with its value in `constants`, or else with nulls."""
    own, constants = set(table.column_names), constants or {}
    columns = [
        table[field.name].cast(field.type)
        if field.name in own
        else pa.array([constants.get(field.name)] * len(table), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)
