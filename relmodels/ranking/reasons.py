"""Explanations in words of why each module has its rank."""

import math
from datetime import UTC, datetime

import numpy as np

from relmodels.core.wording import counted
from relmodels.ranking.models.samples import Estimate, Sample
from relmodels.ranking.releases import DAY, LINES, YEAR_DAYS, Release

_MOST_FACTS = 3


def reasons(estimate: Estimate, sample: Sample) -> list[str]:
    """Explain the rank of each module of a table by the facts that moved its expected defects most."""
    names, values = list(sample.given.columns), sample.given.to_numpy()
    at_most = sample.given.rank(method="max", pct=True).to_numpy()
    at_least = sample.given.rank(method="max", pct=True, ascending=False).to_numpy()
    pushes = estimate.pushes.copy()
    pushes[:, : len(names)][np.isnan(values)] = 0

    def fact(row: int, column: int) -> str:
        if column >= len(names):
            return str(estimate.other_facts[column - len(names)][row])
        value = values[row, column]
        if names[column] == LINES:
            return counted(value, "line")
        side, share = min(("top", at_least[row, column]), ("bottom", at_most[row, column]), key=lambda end: end[1])
        place = f" ({side} {math.ceil(100 * share - 1e-9)}%)" if share <= 0.25 else ""
        return f"{names[column].rstrip(':')} {value:{',.0f' if abs(value) >= 100 else '.3g'}}{place}"

    def sentence(row: int, strongest: np.ndarray) -> str:
        clauses = [
            f"{verb} by {', '.join(facts)}"
            for verb, sign in (("raised", 1), ("lowered", -1))
            if (facts := [fact(row, column) for column in strongest if sign * pushes[row, column] > 1e-9])
        ]
        return "; ".join(clauses) or "nothing sets it apart"

    order = np.argsort(-np.abs(pushes), axis=1, kind="stable")[:, :_MOST_FACTS]
    return [sentence(row, strongest) for row, strongest in enumerate(order)]


def reasons_from_history(release: Release) -> list[str]:
    """Explain the rank of each file of a repository by what `git log` shows of it.

    "The last year" is the year before the ranked commit.
    """
    timeline = release.timeline
    assert timeline is not None
    young = timeline.days < YEAR_DAYS
    span, sentences = "so far" if young else "in the last year", []
    files = zip(release.metrics.itertuples(), timeline.last_fixes, timeline.origins, release.has_logic, strict=True)
    for file, last_fix, origin, has_logic in files:
        if file.fixes_last_year:
            times = {1: "once", 2: "twice"}.get(file.fixes_last_year, f"{file.fixes_last_year:,.0f} times")
            facts = [f"fixed {times} {span}, {'' if times == 'once' else 'last '}on {_day(last_fix)}"]
        else:
            facts = [f"no fix {span}" if np.isnan(last_fix) else f"last fixed on {_day(last_fix)}"]
        facts.append(f"{counted(file.commits_last_year, 'commit') if file.commits_last_year else 'no commit'} {span}")
        if origin:
            facts.append(f"split or copied from {origin}")
        elif file.age_days < YEAR_DAYS and not young:
            facts.append(f"new in {datetime.fromtimestamp(timeline.time - file.age_days * DAY, UTC):%B %Y}")
        if file.branches or not has_logic:
            facts.append(f"{file.branches:,.0f} branch{'es' * (file.branches > 1)}" if has_logic else "no logic")
        sentences.append("; ".join(facts))
    return sentences


def _day(time: float) -> str:
    day = datetime.fromtimestamp(time, UTC)
    return f"{day.day} {day:%B %Y}"
