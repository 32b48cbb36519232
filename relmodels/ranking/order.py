"""The order in which to test modules, from the defects that each is expected to have."""

import numpy as np
import pandas as pd

from relmodels.ranking.releases import LINES

_LINES_TO_OPEN = 10
"""The fixed cost of taking up any module, in lines, so that small ones aren't free."""
_ROUNDS = 5


def by_defects(table: pd.DataFrame) -> pd.DataFrame:
    """Order the modules of a table that has no lines of code, in which each costs the same."""
    return table.assign(priority=table.expected_defects).sort_values(["priority", "module"], ascending=[False, True])


def in_rounds(table: pd.DataFrame, has_logic: np.ndarray) -> pd.DataFrame:
    """Order the modules in rounds. Each round takes the fifth of the lines that holds most defects for the effort.

    By that measure alone, the list would open with slight modules whose lead is mostly chance. So a round starts with
    its modules of most defects. It ends with the one that takes it past its fifth. Those with no logic come after all.
    """
    table = table.assign(lines=table[LINES].fillna(table[LINES].median()), idle=~has_logic)
    table["cost"] = table.lines + _LINES_TO_OPEN
    table["density"] = table.expected_defects / table.cost
    table = table.sort_values(["idle", "density", "module"], ascending=[True, False, True])
    ends, total = table.lines.cumsum(), table.lines.sum()
    fifth = _ROUNDS * (ends - table.lines) // total
    table["closing"] = _ROUNDS * ends > (fifth + 1) * total
    table["round"] = (fifth + _ROUNDS * table.idle).rank(method="dense").astype(int)
    table = table.sort_values(["round", "closing", "expected_defects"], ascending=[True, True, False], kind="stable")

    rounds = table.groupby("round")
    priority = 1000 * rounds.expected_defects.transform("sum") / rounds.cost.transform("sum")
    # The last digits keep the order within a round, for whoever sorts by priority.
    table["priority"] = priority.cummin() * (1 - 1e-9 * np.arange(len(table)))
    return table.drop(columns=["lines", "cost", "idle", "density", "closing"])
