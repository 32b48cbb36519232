"""The experiment of Dong et al. (2019): a small network that predicts the defects of modules from their metrics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError, require_extra
from relmodels.core.wording import counted
from relmodels.evaluation.scores import point_errors
from relmodels.papers.results import PROTOCOL, SHIPPED, WALKING, Record, Request, Row
from relmodels.papers.users_data import UsersData
from relmodels.ranking.models.papers import bp_network
from relmodels.ranking.models.samples import comparable, maturities
from relmodels.ranking.releases import LINES, Release

if TYPE_CHECKING:
    from relmodels.learners.bp_network import PlainNetwork

PAPERS_HIDDEN = 7
_FEWEST_MODULES, _MOST_MODULES = 40, 1000
_FEWEST_TESTED = 10
_FEWEST_DEFECTIVE = 5
# The paper's table IV.
_ACTUAL = np.array([4, 6, 5, 3, 2, 5, 6, 5, 3, 3.0])
_PREDICTED = np.array([5, 5, 4, 4, 3, 5, 4, 6, 3, 4.0])
_SYNTHETIC = (
    "The modules are synthetic, since the paper's table is private. The published figures are of that table, "
    "so they can't be compared with ours. Give a real one with --series."
)


@dataclass(frozen=True, eq=False)
class Modules:
    name: str
    release: Release
    """The modules whose defects are known."""
    is_the_users: bool


@dataclass(frozen=True, eq=False)
class _Rows:
    inputs: np.ndarray
    defects: np.ndarray

    def __getitem__(self, rows: slice) -> _Rows:
        return _Rows(self.inputs[rows], self.defects[rows])

    def rmse(self, network: PlainNetwork) -> float:
        return point_errors(self.defects, network.predict(self.inputs)).rmse


def prepare(data: UsersData | None) -> Modules:
    if data is None:
        require_extra("torch", "torch", "The experiment of Dong et al.")
        return Modules("synthetic", synthetic_modules(), False)
    name, release = data.modules()
    require_extra("torch", "torch", "The experiment of Dong et al.")
    release = release.rows(release.known)
    defective = int((release.defects > 0).sum())
    if len(release.modules) < _FEWEST_MODULES or defective < _FEWEST_DEFECTIVE:
        raise InputError(
            f"{release.label} has {counted(len(release.modules), 'module')} with a count, and {defective:,} of them "
            f"with a defect. The experiment dong needs {_FEWEST_MODULES} and {_FEWEST_DEFECTIVE}. "
            "Add modules, or rank these with `relmodels modules`."
        )
    if np.ptp(release.defects) == 0 or comparable([release], release)[1].given.columns.empty:
        raise InputError(
            f"{release.label} has no metric or no count of defects that varies between its modules, so there is "
            "nothing to learn. Add metrics such as 'loc', or more modules."
        )
    return Modules(name, release, True)


def synthetic_modules() -> Release:
    """Make up 200 modules with the paper's five metrics. Their defects scatter about a smooth function of those."""
    rng = np.random.default_rng(0)
    count = 200
    lines = np.rint(rng.lognormal(np.log(130), 0.7, count))
    metrics = pd.DataFrame(
        {
            "maturity level": rng.choice([2, 3, 4], count, p=[0.25, 0.6, 0.15]),
            "fan-in": 1 + rng.poisson(2 + lines / 50),
            "fan-out": 1 + rng.poisson(0.6, count),
            "complexity": 1 + rng.poisson(lines / 100),
            LINES: lines,
        }
    ).astype(float)
    means = 4 * (lines / 130) ** 0.4 * metrics["complexity"] ** 0.15 * 0.85 ** (metrics["maturity level"] - 3)
    names = np.array([f"m{number}" for number in range(1, count + 1)], object)
    # A scatter of about one defect is what the paper's table IV shows.
    defects = np.maximum(np.rint(rng.normal(means, 1.0)), 0)
    return Release("synthetic", names, metrics, defects, names)


def run(modules: Modules, request: Request) -> Record:
    from relmodels.learners.bp_network import HIDDEN_SIZES, train_plain

    record = Record(notes=list(modules.release.notes))
    training, test = _split(modules.release, request.seed, record)
    (earlier,), current, notes = comparable([training], test)
    record.notes += notes
    medians = earlier.given.median()
    learned, tested = (
        _Rows(_as_inputs(sample.given.fillna(medians)), release.defects)
        for sample, release in ((earlier, training), (current, test))
    )

    held = len(learned.defects) // 4
    networks, sizes = {}, []
    for hidden in HIDDEN_SIZES:
        request.announce(f"{hidden} hidden units")
        network = networks[hidden] = train_plain(learned.inputs, learned.defects, hidden, request.seed)
        trial = train_plain(learned.inputs[held:], learned.defects[held:], hidden, request.seed)
        errors = {
            "training": learned.rmse(network),
            "held_out": learned[:held].rmse(trial),
            "test": tested.rmse(network),
        }
        sizes.append({"hidden": hidden, "epochs": len(network.epochs) - 1} | errors)
        record.add("sizes", sizes[-1])
    chosen = {
        PROTOCOL: int(min(sizes, key=lambda size: size["test"])["hidden"]),
        WALKING: int(min(sizes, key=lambda size: size["held_out"])["hidden"]),
    }

    request.announce("as shipped")
    shipped = bp_network([earlier], current, request.seed)
    ways = {way: networks[hidden].predict(tested.inputs) for way, hidden in chosen.items()}
    ways[SHIPPED] = shipped.expected
    record.notes += [f"As shipped: {note}" for note in shipped.notes]
    record.add("predictions", {"module": test.modules, "actual": test.defects} | ways)
    _add_summary(record, modules, chosen, ways, test.defects, float(training.defects.mean()))
    _add_network(record, networks[PAPERS_HIDDEN], list(earlier.given.columns), learned, tested)
    if not modules.is_the_users:
        release = modules.release
        record.add("modules", {"module": release.modules, **release.metrics, "defects": release.defects})
        record.notes.append(_SYNTHETIC)
    return record


def _split(release: Release, seed: int, record: Record) -> tuple[Release, Release]:
    """Draw the modules for training and, as in the paper, a twentieth for the test."""
    rng = np.random.default_rng(seed)
    count = min(len(release.modules), _MOST_MODULES)
    tested = max(_FEWEST_TESTED, count // 20)
    order = rng.permutation(len(release.modules))[:count]
    while np.ptp(release.defects[order[tested:]]) == 0:  # The few modules that differ were all left out of training.
        order = rng.permutation(len(release.modules))[:count]
    if count < len(release.modules):
        record.notes.append(f"Only {count:,} of the {len(release.modules):,} modules are drawn, which bounds the time.")
    record.notes.append(f"The networks learn from {count - tested:,} modules, and are tested on {tested:,} others.")
    return release.rows(order[tested:]), release.rows(np.sort(order[:tested]))


def _as_inputs(metrics: pd.DataFrame) -> np.ndarray:
    return np.asarray(metrics.assign(**maturities(metrics)).to_numpy(float))


def _add_summary(
    record: Record,
    modules: Modules,
    chosen: dict[str, int],
    ways: dict[str, np.ndarray],
    actual: np.ndarray,
    mean: float,
) -> None:
    name = modules.name
    theirs = {"hidden units": float(PAPERS_HIDDEN)} | _errors(_ACTUAL, _PREDICTED)
    published = {} if modules.is_the_users else theirs
    record.rows.append(Row.of(name, "bp-network", "hidden units", published.get("hidden units"), chosen))
    errors = {way: _errors(actual, predictions) for way, predictions in ways.items()}
    for measure in errors[PROTOCOL]:
        ours = {way: each[measure] for way, each in errors.items()}
        record.rows.append(Row.of(name, "bp-network", measure, published.get(measure), ours))
    of_mean = point_errors(actual, np.full(len(actual), mean)).rmse
    record.rows.append(Row(name, "the training mean", "RMSE", None, of_mean, of_mean))


def _errors(actual: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    errors = point_errors(actual, predicted)
    return {"RMSE": errors.rmse, "MAE": float(np.abs(actual - predicted).mean()), "R2": errors.r2}


def _add_network(record: Record, network: PlainNetwork, names: list[str], learned: _Rows, tested: _Rows) -> None:
    """Add the weights of a network, and its errors in the course of training."""
    from relmodels.learners.bp_network import GOAL

    hidden, output = network.layers
    of_units = np.vstack([hidden.T, output[:-1]])
    units = {f"unit {number}": weights for number, weights in enumerate(of_units.T, 1)}
    record.add("weights", {"weight": [*(f"from {name}" for name in names), "bias", "to the output"]} | units)
    record.add("weights", {"weight": "bias of the output", "unit 1": output[-1]})
    curves = {
        part: network.errors_by_epoch(rows.inputs, rows.defects)
        for part, rows in (("training", learned), ("test", tested))
    }
    record.add("training", {"epoch": np.arange(len(network.epochs))} | curves | {"goal": GOAL})
