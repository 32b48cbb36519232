"""One member's answers to all the questions of a plan."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.quantiles import quantiles
from relmodels.forecasting.plan import MemberPlan, Question, Work
from relmodels.forecasting.track_record import TrackRecord
from relmodels.models.base import BatchForecaster, Simulation
from relmodels.models.origins import FARTHEST_BACK
from relmodels.models.pool import Totals

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class MemberFits:
    name: str
    simulations: dict[Question, Simulation | Exception]
    totals: dict[Question, Totals]
    record: TrackRecord
    """The entries that were used or made."""


def fit_member(plan: MemberPlan) -> MemberFits:
    model, work = plan.model, plan.work
    requests = [(question.past(work.history), question.horizon) for question in work.open_questions]
    if isinstance(model, BatchForecaster):
        fits = or_failure(lambda: gather(model.name, work, model.simulate_each(requests, work.seed)))
        if isinstance(fits, MemberFits):
            return fits
    # One at a time, so that a failure belongs to its own origin.
    answers = (or_failure(partial(model.simulate, *request, work.seed)) for request in requests)
    return gather(model.name, work, answers)


def or_failure(compute: Callable[[], Result]) -> Result | Exception:
    """A failed fit is a result too: a pool goes on without that member, and any other model raises it later."""
    try:
        return compute()
    except (ModelError, ArithmeticError, ValueError, ImportError) as error:
        return error


def gather(name: str, work: Work, answers: Iterable[Simulation | Exception]) -> MemberFits:
    """Keep what is needed of the answers to `work.open_questions`."""
    simulations: dict[Question, Simulation | Exception] = {}
    record = dict(work.known)
    for question, answer in zip(work.open_questions, answers, strict=True):
        if isinstance(answer, Simulation) and not (np.isfinite(answer.paths).all() and (answer.paths >= 0).all()):
            answer = ModelError("its paths are not all finite and positive")
        if question in work.trials:
            totals = quantiles(answer.paths.cumsum(axis=1)).tolist() if isinstance(answer, Simulation) else None
            record[work.trials[question]] = totals
        if question in work.wanted:
            if isinstance(answer, Simulation) and (since := len(work.history) - question.origin):
                answer = answer.paths_only(max(since, FARTHEST_BACK))
            simulations[question] = answer
    return MemberFits(name, simulations, {trial: record[key] for trial, key in work.trials.items()}, record)
