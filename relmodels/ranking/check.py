"""A backtest of the ranking on the last release whose defects are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.ranking.rank import Ranking, rank_project
from relmodels.ranking.releases import LINES, ReleaseHistory
from relmodels.ranking.scores import effort_curve, fault_percentile_average, found_in_fifth

SIMPLE_RULES = {"recent commits": "commits_last_year", "past fixes": "past_fixes", "Bugspots": "bugspots"}
"""The baseline rules for a repository, and the metric that each ranks by. A reading order uses the metric per line."""


@dataclass(frozen=True, eq=False)
class Check:
    release: str
    cross_validated: bool
    has_lines: bool
    """Whether lines of code are known. If not, each module counts as one line, and there is no baseline by size."""
    table: pd.DataFrame
    """That release's ranking, with the column `defects` beside it."""
    curves: pd.DataFrame
    """The effort curves: for each reading `order`, the share of lines `read` and the share of defects `found`."""
    scores: pd.DataFrame
    """The scores `found_in_fifth` and `fpa` of each reading `order`, with the model's order first."""


def check_ranking(project: ReleaseHistory, ranking: Ranking, model: str, seed: int) -> Check | None:
    """Score the model on the last release with defects that can be ranked from others, or return None if none can.

    `ranking` is the ranking of the current release, which is reused if that release is the one scored.
    """
    releases = [*project.history, project.current]
    for last in reversed(range(len(releases))):
        trial = ReleaseHistory(tuple(releases[:last]), releases[last])
        if not np.nansum(trial.current.defects) or len(trial.current.modules) < 2:
            continue
        if _learns(trial, model) and (trial.shortfall or _repeats_its_history(trial)):
            continue
        try:
            return scored(trial, ranking if last == len(project.history) else rank_project(trial, model, seed), model)
        except InputError:  # These releases may share no metric, though each shares some with the current one.
            continue
    return None


def _learns(trial: ReleaseHistory, model: str) -> bool:
    """Whether the model needs known defects to learn from. On a repository, `auto` does not."""
    return model != "auto" or trial.current.timeline is None


def _repeats_its_history(trial: ReleaseHistory) -> bool:
    """Whether the current table is also in the history, so that the model would be tested on its training data."""
    return any(
        np.array_equal(earlier.defects, trial.current.defects, equal_nan=True)
        and earlier.metrics.equals(trial.current.metrics)
        for earlier in trial.history
    )


def scored(trial: ReleaseHistory, ranking: Ranking, model: str) -> Check:
    actual = pd.Series(trial.current.defects, index=trial.current.modules)
    table = ranking.table.assign(defects=ranking.table.module.map(actual)).dropna(subset="defects")
    defects, has_lines = table.defects.to_numpy(), bool(table[LINES].sum() > 0)
    lines = table[LINES].fillna(table[LINES].median()).to_numpy() if has_lines else np.ones(len(table))
    orders = {model: (table.priority.to_numpy(), table.expected_defects.to_numpy())}
    if has_lines:
        orders |= {"largest first": (lines, lines), "smallest first": (-lines, -lines)}
    if trial.current.timeline:
        metrics = trial.current.metrics.set_index(trial.current.modules).loc[table.module]
        orders |= {rule: ((values := metrics[name].to_numpy()) / lines, values) for rule, name in SIMPLE_RULES.items()}
    curves, scores = [], []
    for order, (priority, expected) in orders.items():
        read, found = effort_curve(priority, defects, lines)
        curves.append(pd.DataFrame({"order": order, "read": read, "found": found}))
        scores.append((order, found_in_fifth(priority, defects, lines), fault_percentile_average(expected, defects)))
    return Check(
        trial.current.label,
        not trial.history and _learns(trial, model),
        has_lines,
        table,
        pd.concat(curves, ignore_index=True),
        pd.DataFrame(scores, columns=["order", "found_in_fifth", "fpa"]),
    )
