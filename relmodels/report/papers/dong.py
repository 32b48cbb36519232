"""The figures of Dong et al.'s experiment: the error for each hidden size, the training, the weights and the test."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from relmodels.core.wording import shortened
from relmodels.papers.results import WAYS, Reproduction
from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import ACCENT, ALERT, INK, MUTED, Axis, Chart, Mark, Shape
from relmodels.report.papers.charts import POINTS

_SIZES: dict[str, tuple[Shape, str, str]] = {
    "training": ("dotted", INK, "training"),
    "held_out": ("line", ACCENT, "held out"),
    "test": ("dashed", ALERT, "test (to choose by it looks ahead)"),
}
_LONGEST_NAME = 18
_MOST_INPUTS = 26
_MANY_EPOCHS = 200
"""Beyond this, nearly all of the fall would be hidden in the first few on a linear scale."""


def figures(result: Reproduction) -> Iterator[Figure]:
    for name, caption, panels in (
        ("hidden-sizes", "The error for each number of hidden units.", _sizes),
        ("training-curve", "The error of the network with 7 hidden units after each epoch.", _training),
        ("network", "That network's weights, with a dot for each hidden unit.", _weights),
        ("forecasts", "The predicted defects of the tested modules against the actual ones.", _forecasts),
    ):
        yield Figure(caption, partial(panels, result), name)


def _title(result: Reproduction) -> str:
    return "synthetic modules" if "modules" in result.tables else ""


def _sizes(result: Reproduction) -> list[Chart]:
    rows = result.tables["sizes"]
    marks = [
        Mark(shape, rows["hidden"], rows[part], colour, label, 1.8) for part, (shape, colour, label) in _SIZES.items()
    ]
    errors = rows[[*_SIZES]].to_numpy()
    y = Axis("RMSE, defects", is_log=True) if errors.max() > 10 * errors.min() else Axis("RMSE, defects", low=0)
    return [Chart(marks, Axis("hidden units", "whole"), y, 230, _title(result))]


def _training(result: Reproduction) -> list[Chart]:
    rows = result.tables["training"]
    x = Axis("epoch", "whole")
    if len(rows) > _MANY_EPOCHS:
        rows, x = rows.iloc[1:], Axis("epoch", is_log=True)
    marks = [
        Mark("line", rows["epoch"], rows["training"], ACCENT, "training", 1.8),
        Mark("dashed", rows["epoch"], rows["test"], ALERT, "test", 1.8),
        Mark("dotted", rows["epoch"], rows["goal"], INK, "goal", 1.2),
    ]
    return [Chart(marks, x, Axis("mean squared error, scaled", is_log=True), 230, _title(result))]


def _weights(result: Reproduction) -> list[Chart]:
    """The weights of the inputs, of which only those with the largest ones if there are many, and of the output."""
    weights = result.tables["weights"].set_index("weight").iloc[:-1]
    inputs = weights.iloc[:-2]
    largest = np.sort(np.argsort(-inputs.abs().max(axis=1).to_numpy())[:_MOST_INPUTS])
    weights = weights.iloc[[*largest, -2, -1]]
    names = tuple(shortened(name.removeprefix("from "), _LONGEST_NAME) for name in weights.index)
    places = np.arange(len(weights))
    marks = [Mark("dots", places, weights[unit], ACCENT, size=2.8, opacity=0.7, name=unit) for unit in weights]
    title = ", ".join(filter(None, [_title(result), "a dot for each hidden unit"]))
    if len(inputs) > _MOST_INPUTS:
        title += f"; {_MOST_INPUTS} of {len(inputs)} inputs"
    return [Chart(marks, Axis(names=names), Axis("weight"), 220, title)]


def _forecasts(result: Reproduction) -> list[Chart]:
    rows = result.tables["predictions"]
    ends = [0, max(rows["actual"].max(), 1)]
    marks = [Mark("dotted", ends, ends, MUTED, size=1.4, name="no error")]
    for way, (shape, colour) in POINTS.items():
        marks.append(Mark(shape, rows["actual"], rows[way], colour, WAYS[way], 4.5 if shape == "crosses" else 2.4))
    return [Chart(marks, Axis("actual defects", "whole"), Axis("predicted defects"), 260, _title(result))]
