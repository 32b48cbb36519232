"""From releases to a ranked list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.ranking.job import check_model
from relmodels.ranking.models import auto, papers
from relmodels.ranking.models.counts import ranges
from relmodels.ranking.models.samples import Estimate, Sample, comparable
from relmodels.ranking.reasons import reasons
from relmodels.ranking.releases import LINES, Project, Release
from relmodels.ranking.tables.projects import read_project

_MODELS: dict[str, Callable[[Sequence[Sample], Sample, int], Estimate]] = {
    "auto": auto.estimate,
    "bp-network": papers.bp_network,
    "bp-network-pca": partial(papers.bp_network, pca=True),
    "pca-inw": papers.kernel,
}
_FOLDS = 5
_FEW_DEFECTS = 20
_LINES_TO_OPEN = 10
"""What taking up any module costs, so that empty ones aren't free."""


@dataclass(frozen=True, eq=False)
class Ranking:
    table: pd.DataFrame
    """module, expected_defects, q05, q95, loc, priority and reasons, by falling priority."""
    notes: tuple[str, ...]
    """What was left out, filled in or assumed."""


def rank_modules(history: Any, current: Any = None, model: str = "auto", seed: int = 0) -> Ranking:
    """Rank the modules of `current` from `history`: a table with their defects, or a list of such, oldest first.

    A table is a path or a DataFrame. Without `current`, the last of several tables is ranked from the others,
    and a single table by cross-validation. A module's rank never depends on its own defects in that release.
    """
    check_model(model, seed)
    return rank_project(read_project(history, current), model, seed)


def rank_project(project: Project, model: str, seed: int) -> Ranking:
    current, notes = project.current, list(project.notes)
    if project.history:
        table, remarks = _predict(project.history, current, model, seed)
    else:
        table, remarks = _cross_validate(current, model, seed)
    notes += remarks
    for release in project.teachers:
        if unknown := (~release.known).sum():
            notes.append(f"{release.label} has {counted(unknown, 'module')} with no defect count to learn from.")
    if project.defects < _FEW_DEFECTS:
        notes.append(f"With {counted(project.defects, 'known defect')} to learn from, the ranking is a rough one.")

    lines = current.metrics.reindex(columns=[LINES])[LINES]
    if lines.isna().all():
        notes.append("No column gives lines of code ('loc'), so every module is taken to cost the same effort.")
        priority = table.expected_defects
    else:
        priority = 1000 * table.expected_defects / (lines.fillna(lines.median()) + _LINES_TO_OPEN)
    table.insert(0, "module", current.modules)
    table.insert(4, LINES, lines)
    table.insert(5, "priority", priority)
    table = table.sort_values(["priority", "module"], ascending=[False, True], ignore_index=True)
    return Ranking(table, tuple(dict.fromkeys(notes)))


def _predict(history: Sequence[Release], current: Release, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    earlier, sample, notes = comparable(history, current)
    if sample.given.columns.empty and model != "auto":
        raise InputError(f"No metric varies between the modules, so {model} has no input. Use the model auto.")
    estimate = _MODELS[model](earlier, sample, seed)
    low, high = ranges(estimate.expected, earlier)
    columns = {"expected_defects": estimate.expected, "q05": low, "q95": high, "reasons": reasons(estimate, sample)}
    return pd.DataFrame(columns), [*notes, *estimate.notes]


def _cross_validate(release: Release, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """The folds are drawn blind to the defects, which would otherwise reach a module through its fold."""
    fold = np.random.default_rng(seed).permutation(len(release.modules)) % _FOLDS
    parts = []
    for held in (fold == number for number in range(_FOLDS)):
        rest = release.rows(~held)
        if not np.nansum(rest.defects):
            raise InputError(f"{release.label} has too few defects to cross-validate. Add an earlier release.")
        parts.append(_predict([rest], release.rows(held), model, seed)[0].set_index(np.flatnonzero(held)))
    how = (
        f"{release.label} is the only release, so it is ranked by cross-validation: each fifth of its modules "
        "from the defects of the others. Expect a ranking of the next release to do less well."
    )
    return pd.concat(parts).sort_index(), [how, *comparable([release], release)[2]]
