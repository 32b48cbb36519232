"""The defects that a what-if names by their ids."""

from collections.abc import Collection

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, one_line
from relmodels.release.what_ifs import DeferIds, Scenario
from relmodels.series.defect_log import DefectLog


def rows_with_ids(log: DefectLog, ids: Collection[str]) -> tuple[int, ...]:
    """The positions of the open defects that have these ids, as the answers write them."""
    still_open = np.flatnonzero(log.events["closed"].isna())
    wanted = set(ids)
    own_ids = log.events["id"].iloc[still_open]
    return tuple(int(row) for row, own in zip(still_open, own_ids, strict=True) if one_line(str(own)) in wanted)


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
