"""The rows that stored runs give to the long tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from relmodels.core.files import ignoring_damage
from relmodels.core.locations import Location, for_each
from relmodels.runs.manifest import ForecastManifest
from relmodels.store.layout import label_of
from relmodels.store.manifests import read_manifest
from relmodels.store.tables.long_table import LongTable


@dataclass(frozen=True)
class RowsOfRuns:
    runs: set[str]
    """The labels of the runs that could be read. A ranking is among them, though it has no rows."""
    rows: dict[str, pa.Table]
    """Their rows, by the name of the table. A table that got none is left out."""

    @classmethod
    def joined(cls, parts: Iterable["RowsOfRuns"]) -> "RowsOfRuns":
        runs: set[str] = set()
        tables: dict[str, list[pa.Table]] = {}
        for part in parts:
            runs |= part.runs
            for name, rows in part.rows.items():
                tables.setdefault(name, []).append(rows)
        return cls(runs, {name: pa.concat_tables(each).combine_chunks() for name, each in tables.items()})


def rows_of_runs(tables: Sequence[LongTable], folders: Sequence[Location]) -> RowsOfRuns:
    return RowsOfRuns.joined(for_each(partial(_rows_of_run, tables), folders))


def _rows_of_run(tables: Iterable[LongTable], folder: Location) -> RowsOfRuns:
    """The rows of one run. One that is unfinished or damaged is left unread, and the index names a damaged one."""
    with ignoring_damage(pa.ArrowException):
        manifest = read_manifest(folder)
        rows = {}
        if isinstance(manifest, ForecastManifest) and not manifest.is_cut_at_a_value:
            own = {"series": manifest.series, "as_of": manifest.day, "run": label_of(folder)}
            rows = {table.name: table.conformed(table.build(folder, manifest), own) for table in tables}
        return RowsOfRuns({label_of(folder)}, rows)
    return RowsOfRuns(set(), {})
