"""From expected defects to an order of work."""

import numpy as np
import pandas as pd

from relmodels.ranking.releases import LINES

_LINES_TO_OPEN = 10
"""What taking up any module costs, so that small ones aren't free."""
_ROUNDS = 5


def by_density(table: pd.DataFrame) -> pd.DataFrame:
    """For tables of modules. Without lines, each costs the same."""
    lines, priority = table[LINES], table.expected_defects
    if lines.notna().any():
        priority = 1000 * priority / (lines.fillna(lines.median()) + _LINES_TO_OPEN)
    return table.assign(priority=priority).sort_values(["priority", "module"], ascending=[False, True])


def in_rounds(table: pd.DataFrame, has_logic: np.ndarray) -> pd.DataFrame:
    """For a repository. Each round takes the fifth of the lines that holds most defects for the effort.

    By that measure alone, the list would open with slight files whose lead is mostly chance. So a round starts with
    its files of most defects. It ends with the one that takes it past its fifth. Files with no logic come after all.
    """
    table = table.assign(cost=table[LINES] + _LINES_TO_OPEN, idle=~has_logic)
    table["density"] = table.expected_defects / table.cost
    table = table.sort_values(["idle", "density", "module"], ascending=[True, False, True])
    ends, total = table[LINES].cumsum(), table[LINES].sum()
    fifth = _ROUNDS * (ends - table[LINES]) // total
    table["closing"] = _ROUNDS * ends > (fifth + 1) * total
    table["round"] = (fifth + _ROUNDS * table.idle).rank(method="dense").astype(int)
    table = table.sort_values(["round", "closing", "expected_defects"], ascending=[True, True, False], kind="stable")

    rounds = table.groupby("round")
    priority = 1000 * rounds.expected_defects.transform("sum") / rounds.cost.transform("sum")
    # The last digits keep the order within a round, for whoever sorts by priority.
    table["priority"] = priority.cummin() * (1 - 1e-9 * np.arange(len(table)))
    return table.drop(columns=["cost", "idle", "density", "closing"])
