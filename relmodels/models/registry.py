"""The one registry of model names. A model's module is imported when it is first asked for."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from relmodels.core.errors import InputError, require_extra
from relmodels.learners.svr import SVR
from relmodels.models.base import Forecaster
from relmodels.models.growth.curves import CURVES
from relmodels.models.growth.waits import WAIT_MODELS
from relmodels.models.hybrid.recipe import Recipe
from relmodels.models.pool import Member, Pool
from relmodels.models.users_models import as_forecaster

BASELINE = "trailing"
GROWTH_MODELS = (*CURVES, *WAIT_MODELS, "schneidewind")
"""The single models of reliability growth, which have a likelihood."""
NEEDS_TORCH = ("drnn", "emd-drnn")
PUBLISHED: dict[str, dict[str, Any]] = {
    "eemd-svr-arima:published": {"cleaning": False, "recombination": "sum"},
    "emd-gep:published": {"cleaning": True, "recombination": "sum"},
    "emd-drnn:published": {"cleaning": False, "recombination": "in-sample"},
}
"""The papers' own recipes. All take the whole series on its raw scale."""
PRESETS = ("gep:zhang", "emd-gep:zhang")
"""The recipes that also evolve their formulas with the settings of Zhang et al."""
# The prior weight of each member, before it has forecast this history.
_AUTO = {"local-rate": 0.31, "rate-network": 0.62, "growth": 0.03, "eemd-svr-arima": 0.04, "pca-inw": 0.15}
_LIGHTER: dict[str, dict[str, Any]] = {
    "growth": {"paths": 800},
    "eemd-svr-arima": {"paths": 800, "learner": SVR(most_rows=64), "trials": 50, "earlier": 6},
}
"""Settings that make a member cheaper in a pool, which takes only a few of its paths."""
_SINGLES = {
    "arima": "arima.ARIMA",
    "drnn": "drnn.DRNN",
    "gep": "gep.GEP",
    "gmdh": "gmdh.GMDH",
    "holt-winters": "holt_winters.HoltWinters",
    "mlr": "mlr.MLR",
    "rvm": "rvm.RVM",
    "svr": "svr.SVR",
}


def _build(place: str, *arguments: Any) -> Any:
    module, name = place.rsplit(".", 1)
    return getattr(import_module(f"relmodels.{module}"), name)(*arguments)


def _single(name: str) -> Recipe:
    learner = _build(f"learners.{_SINGLES[name]}")
    return Recipe(name, learner, learner, decomposition=None, cleaning=False, recombination="sum", draws=name)


def _on_emd(single: str) -> Recipe:
    learner = _single(single).learner
    return Recipe(f"emd-{single}", learner, learner, decomposition="emd", draws=f"emd-{single}")


def _as_published(name: str) -> Recipe:
    recipe = cast(Recipe, resolve(name.partition(":")[0]))
    return replace(recipe, name=name, draws=name, square_roots=False, window=None, **PUBLISHED[name])


def _as_zhang(name: str) -> Recipe:
    from relmodels.learners.gep import ZHANG

    recipe = replace(_as_published("emd-gep:published"), name=name, draws=name, learner=ZHANG, residue_learner=ZHANG)
    return recipe if name.startswith("emd-") else replace(recipe, decomposition=None)


def _pool(name: str, priors: dict[str, float]) -> Pool:
    members, absent = [], []
    for model, prior in priors.items():
        try:
            made: Any = resolve(model)
            members.append(Member(replace(made, **_LIGHTER.get(model, {})), prior))
        except InputError as error:
            absent.append((model, str(error)))
    return Pool(name, tuple(members), tuple(absent), planners=(resolve("effort"), resolve("pca-inw")))


MODELS: dict[str, Callable[[], Forecaster]] = {
    "auto": partial(_pool, "auto", _AUTO),
    "all": partial(_pool, "all", _AUTO | {"emd-gep": 0.02, "emd-drnn": 0.02}),
    "local-rate": partial(_build, "models.local_rate.model.LocalRate"),
    "rate-network": partial(_build, "models.network.model.RateNetwork"),
    BASELINE: partial(_build, "models.trailing.Trailing"),
    "eemd-svr-arima": partial(Recipe, "eemd-svr-arima"),
    "emd-gep": partial(_on_emd, "gep"),
    "emd-drnn": partial(_on_emd, "drnn"),
    "effort": partial(_build, "models.effort.model.EffortModel"),
    **{name: partial(_build, "models.kernel.KernelModel", name) for name in ("pca-inw", "nw")},
    **{name: partial(_single, name) for name in _SINGLES},
    "growth": partial(_build, "models.growth.model.Growth"),
    **{name: partial(_build, "models.growth.model.GrowthCurve", name) for name in CURVES},
    **{name: partial(_build, "models.growth.wait_model.WaitModel", name) for name in WAIT_MODELS},
    "schneidewind": partial(_build, "models.growth.schneidewind.Schneidewind"),
}


def _chronos(weights: str) -> Forecaster:
    from relmodels.models.pretrained.model import Chronos
    from relmodels.models.pretrained.weights import DEFAULT, find

    return Chronos(find(weights or DEFAULT))


def _auto_pretrained(weights: str) -> Pool:
    pool = _pool("auto-pretrained", _AUTO)
    chronos = Member(_chronos(weights), 0.25, dated_prior=0.55)
    return replace(pool, members=(*pool.members, chronos))


PRETRAINED: dict[str, Callable[[str], Forecaster]] = {"auto-pretrained": _auto_pretrained, "chronos": _chronos}
"""The pretrained models, which need a download and run only if named. Other weights follow a colon: chronos:FOLDER."""


def relative_to(model: Any, folder: Path) -> Any:
    """Resolve the folder of weights in a model's name against the folder of the settings file that gives it."""
    name, _, weights = str(model).partition(":")
    return f"{name}:{folder / weights}" if name in PRETRAINED and weights and (folder / weights).is_dir() else model


def built_in_names() -> list[str]:
    return [*MODELS, *PUBLISHED, *PRESETS, *PRETRAINED]


def is_built_in(name: str) -> bool:
    return name in built_in_names() or name.partition(":")[0] in PRETRAINED


def resolve(model: str | Forecaster, other_names: Iterable[str] = ()) -> Forecaster:
    """Return the built-in model of this name, or wrap the user's own as a forecaster.

    The message for an unknown name also suggests `other_names`.
    """
    if not isinstance(model, str):
        return as_forecaster(model)
    name, _, weights = model.partition(":")
    if name in PRETRAINED:
        require_extra("chronos", "pretrained", f"The model {name}")
        return PRETRAINED[name](weights)
    if model in PUBLISHED:
        return _as_published(model)
    if model in PRESETS:
        return _as_zhang(model)
    if model not in MODELS:
        names = [*other_names, *built_in_names()]
        near = get_close_matches(model.lower(), names, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"There is no model {model!r}.{hint} The models are {', '.join(names)}.")
    if model in NEEDS_TORCH:
        require_extra("torch", "torch", f"The model {model}")
    return MODELS[model]()
