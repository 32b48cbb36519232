"""The breakdown of a gate by the values of a column, with each group's share of the shortfall."""

import numpy as np

from relmodels.core.filters import first_values
from relmodels.core.wording import one_line
from relmodels.forecasting.review.answers import GroupOutlook
from relmodels.forecasting.review.gate import Gate


def group_outlooks(gate: Gate, column: str | None) -> tuple[GroupOutlook, ...] | None:
    """List each group's outlook, by falling share of the shortfall and then by falling number of defects."""
    if column is None:
        return None
    if gate.defects is None:  # No defect is in the scope.
        return ()
    shares, rows = _shortfall_shares(gate, column), gate.defects.breakdown(column).to_dict("records")
    groups = [
        GroupOutlook(**row | {"group": one_line(row["group"])}, shortfall_share=shares.get(row["group"]))
        for row in rows
    ]
    return tuple(sorted(groups, key=lambda each: -(each.shortfall_share or 0)))


def _shortfall_shares(gate: Gate, column: str) -> dict[str, float]:
    """Split the bottleneck's excess among the groups, in proportion to the defects that it counts on each path."""
    assert gate.defects is not None
    if not gate.criteria or gate.bottleneck.measure == "rate" or not (excess := gate.shortfall(gate.bottleneck)).any():
        return {}
    groups, names = first_values(gate.defects.log.while_open, column)
    counts = gate.defects.group_counts(gate.bottleneck, groups, len(names))
    parts = counts / np.maximum(counts.sum(axis=0), 1) @ excess
    return dict(zip(names, (parts / max(parts.sum(), 1e-12)).tolist(), strict=True))
