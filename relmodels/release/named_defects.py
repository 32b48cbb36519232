"""The ids by which answers and what-ifs name defects."""

from collections.abc import Collection, Sequence

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, one_line
from relmodels.release.what_ifs import DeferIds, Scenario
from relmodels.series.defect_log import DefectLog


def ids_of(log: DefectLog, rows: Sequence[int]) -> list[str]:
    """The ids of the defects at these positions, as the answers write them."""
    return [one_line(str(each)) for each in log.events["id"].iloc[list(rows)]]


def rows_with_ids(log: DefectLog, ids: Collection[str]) -> tuple[int, ...]:
    """The positions of the open defects that have these ids, as the answers write them."""
    still_open = np.flatnonzero(log.events["closed"].isna()).tolist()
    wanted = set(ids)
    return tuple(row for row, own in zip(still_open, ids_of(log, still_open), strict=True) if own in wanted)


def check_ids(log: DefectLog, scenario: Scenario) -> None:
    """Refuse an id that no report has. One that has been closed since is no mistake, so a nightly run outlives it."""
    named = [each for change in scenario.of_kind(DeferIds) for each in change.ids]
    if not named:
        return
    ids = log.whole.events["id"].astype(str)
    unknown = set(named).difference(ids[ids.isin(named)])
    if unknown and (unknown := unknown.difference(map(one_line, ids))):
        raise InputError(
            f"{log.name} has no defect with the id {listed(sorted(unknown))}. Write the ids as the cut list has them, "
            f"like 'defer ids {one_line(ids.iloc[-1])}'."
        )
