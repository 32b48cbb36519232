"""What the backlog loses when a tracker is known only by its weekly counts, and not by each defect's dates.

    python benchmarks/flow_backlog.py FOLDER

FOLDER is laid out as series.py says. Both backlogs get the same new defects, from local-rate. The loss is the pinball
loss of the open defects 1 to 26 weeks ahead, as a geometric mean over trackers and steps.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from series import DATED, load, origins

import relmodels
from relmodels.core.defect_dates import OpenCounts
from relmodels.core.quantiles import pinball, quantiles
from relmodels.forecasting.backlog.simulator import simulate_backlog

STEPS = np.array(DATED["trackers"][1])


def scores(history):
    """Return the mean log loss and the coverage of the 90% range, for the backlog from dates and from counts."""
    levels, actual = [], []
    for origin in origins(history, 14, STEPS[-1], 16):
        past, days = history.head(origin), 7 * np.arange(1, origin + 1)
        counted = replace(past, reports=OpenCounts(days, past.reports.open_before(days)))
        defects = relmodels.forecast(past, STEPS[-1], "local-rate").paths
        levels.append([quantiles(simulate_backlog(each, defects, 0).open[:, STEPS - 1]).T for each in (past, counted)])
        actual.append(history.reports.open_before(7 * (origin + STEPS)))
    actual = np.array(actual)
    for each in np.swapaxes(levels, 0, 1):
        losses = pinball(actual.ravel(), each.reshape(-1, 7)).reshape(actual.shape).mean(axis=0)
        yield np.log(losses).mean(), np.mean((each[..., 0] <= actual) & (actual <= each[..., -1]))


if __name__ == "__main__":
    dates, counts = np.mean([list(scores(history)) for history in load(Path(sys.argv[1]), "trackers")], axis=0)
    print(f"counts over dates: loss {np.exp(counts[0] - dates[0]):.3f}, coverage {counts[1]:.3f} for {dates[1]:.3f}")
