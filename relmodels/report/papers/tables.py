"""The tables of an experiment as they are shown, and what each one holds."""

import math

import pandas as pd

from relmodels.core.wording import score_text
from relmodels.papers.results import PROTOCOL, SHIPPED, WALKING, WAYS, Reproduction
from relmodels.papers.sun import TRAINING_ALONE
from relmodels.report.blocks import TableBlock

_CAPTIONS = {
    "sun": {
        "fit": "The RMSE of each model on the training part, one step ahead. The hybrid is eemd-svr-arima. "
        "Its fit looks ahead even if the training part is decomposed alone, since that holds the values to fit.",
        "rmse": "The RMSE of each model on the test part.",
        "ref": "The relative error of each forecast, |actual - forecast| / actual, on the test part.",
        "scaled": "The RMSE on the paper's own scale, beside its figures.",
        "fitted": "Each model's fit to each training value.",
        "predictions": "Each model's forecast of each test value.",
    },
    "zhang": {
        "predictions": "The forecast of each test value, in the first run.",
        "formulas": "What evolved for each component, in the first run.",
        "runs": "The errors of each run.",
    },
    "chaos": {
        "dimensions": "The correlation dimension in each embedding, beside that of noise about the same trend.",
        "predictions": "The forecast of each test value.",
        "networks": "The network of each component of emd-drnn, and its weight in the sum.",
    },
    "wang": {
        "eigenvalues": "The principal components of the standardised inputs. Those that hold 95% are kept.",
        "loadings": "The correlation of each input with each component that is kept.",
        "bandwidths": "The kernel's widths, on standardised inputs. pca-inw weights each by its component's share.",
        "predictions": "The forecast of each test value.",
        "errors": "The errors of both models. AE is in percent.",
        "fitted": "Each model's fit to each training value, which is itself among the neighbours.",
    },
    "dong": {
        "sizes": "The RMSE in defects for each number of hidden units. Held out is a quarter of the training modules, "
        "predicted by a network that learned from the rest.",
        "predictions": "The defects of each tested module.",
        "weights": "The weights of the network with the paper's 7 hidden units, on values scaled to [-1, 1].",
        "training": "That network's mean squared error after each epoch, on the same scale.",
        "modules": "The synthetic modules.",
    },
    "noise": {"predictions": "The forecast of each test value."},
}
_HEADINGS = WAYS | {
    "small_radii": "small radii",
    "large_radii": "large radii",
    "noise_q05": "noise, 5%",
    "noise_median": "noise, median",
    "noise_q95": "noise, 95%",
    "normal_reference": "normal reference",
    "held_out": "held out",
}
# Sun et al.'s tables have a column for each single model, and then these.
_OF_THE_HYBRID = {way: f"hybrid, {WAYS[way]}" for way in (PROTOCOL, WALKING, SHIPPED)}
_OF_THE_HYBRID[TRAINING_ALONE] = "hybrid, training part alone"


def caption_of(result: Reproduction, name: str) -> str:
    return _CAPTIONS[result.paper][name]


def shown(result: Reproduction, name: str) -> TableBlock:
    table = result.tables[name]
    headings = _HEADINGS | (_OF_THE_HYBRID if result.paper == "sun" and name != "summary" else {})
    alignment = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    rows = [[_cell(value) for value in row] for row in table.itertuples(index=False)]
    return TableBlock([headings.get(column, column) for column in table.columns], rows, alignment)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        is_whole = math.isfinite(value) and value % 1 == 0 and abs(value) < 1e7
        return f"{int(value):,}" if is_whole else score_text(value)
    return str(value)
