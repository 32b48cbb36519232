"""A repository's ranking added up by folder."""

import pandas as pd

from relmodels.ranking.releases import LINES

_MOST_FOLDERS = 30


def by_folder(table: pd.DataFrame) -> pd.DataFrame:
    """Add up a ranking by folder, as deep in the tree as still gives a short list.

    `table` must be sorted by priority.
    """
    paths = [module.split("/")[:-1] for module in table.module]
    folders = ["."] * len(paths)
    for depth in range(1, max(map(len, paths)) + 1):
        deeper = ["/".join(path[:depth]) or "." for path in paths]
        if len(set(deeper)) > _MOST_FOLDERS and len(set(folders)) > 2:
            break
        folders = deeper
    totals = (
        table.assign(folder=folders)
        .groupby("folder", as_index=False)
        .agg(
            files=("module", "size"),
            loc=(LINES, "sum"),
            expected_defects=("expected_defects", "sum"),
            first=("module", "first"),
        )
    )
    totals.insert(4, "share", totals.expected_defects / totals.expected_defects.sum())
    return totals.sort_values("expected_defects", ascending=False, kind="stable", ignore_index=True)
