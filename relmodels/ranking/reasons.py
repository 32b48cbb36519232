"""The facts that moved each module's expected defects most, in words."""

import math

import numpy as np

from relmodels.core.wording import counted
from relmodels.ranking.models.samples import Estimate, Sample
from relmodels.ranking.releases import LINES

_MOST_FACTS = 3


def reasons(estimate: Estimate, sample: Sample) -> list[str]:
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
