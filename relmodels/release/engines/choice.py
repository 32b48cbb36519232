"""The one place that chooses the engine of a gate."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from relmodels.core.limits import MOST_UNASKED_DEFECTS
from relmodels.forecasting.ending.tracker import has_an_ending
from relmodels.forecasting.result import Forecast, carried_to
from relmodels.release.criteria.base import DefectCount, of_kind
from relmodels.release.engines.defects.gate import DefectsGate
from relmodels.release.engines.defects.release_gate import ReleaseGate
from relmodels.release.engines.past import PastGate
from relmodels.release.engines.totals import TotalsGate
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.moments import Moment, deadline_time, passed_deadline
from relmodels.release.simulation.result import DefectForecast
from relmodels.release.totals import TotalPaths
from relmodels.series.defect_log import log_behind


def gate_for(forecast: Forecast, totals: TotalPaths, goal: Goal, day: Moment) -> Gate:
    """Follow each defect if the source has them and the goal is about them, and otherwise use the totals.

    The goal's what-ifs have no say, so that the plan has the same figures with and without them.
    """
    return _gate_for(forecast, totals, goal, day, replace(goal, what_if=()).needs_each_defect)


def gate_for_what_ifs(plan: Gate, forecast: Forecast, goal: Goal) -> Gate:
    """The gate on which defects can be changed: the plan's own, or else one on the defects behind its totals."""
    if not isinstance(plan, TotalsGate):
        return plan
    return _gate_for(forecast, plan.totals, goal, plan.day, needs_each_defect=True)


def _gate_for(forecast: Forecast, totals: TotalPaths, goal: Goal, day: Moment, needs_each_defect: bool) -> Gate:
    if goal.target and (deadline := passed_deadline(forecast.history, goal)):
        return PastGate(totals, goal.target, Moment(0.0, str(deadline)), forecast, deadline)
    is_about_defects = needs_each_defect or of_kind(goal.target, DefectCount) or forecast.history.source.release
    log = log_behind(forecast.history) if is_about_defects else None
    if log is None:
        return TotalsGate(totals, goal.target, day)
    if not len(log):  # New defects are like past ones, so a scope that has had none gets none.
        nothing = replace(totals.simulation, paths=np.zeros_like(totals.simulation.paths))
        return TotalsGate(replace(totals, simulation=nothing), goal.target, day)
    totals_suffice = not needs_each_defect and all(each.totals_suffice for each in goal.target)
    if totals_suffice and _defects_to_follow(forecast, day) > MOST_UNASKED_DEFECTS:
        return TotalsGate(totals, goal.target, day)
    deadline = max(date.fromisoformat(str(day.date)), log.as_of)
    is_due = deadline_time(forecast.history, goal) is not None
    engine = ReleaseGate if has_an_ending(log) else DefectsGate
    return engine(totals, goal.target, day, DefectForecast.of(log, forecast, goal.target, deadline, is_due))


def _defects_to_follow(forecast: Forecast, day: Moment) -> float:
    expected = float(carried_to(forecast, math.ceil(day.after)).paths.sum(axis=1).mean())
    reports = forecast.history.reports
    return expected + (reports.open_now if reports else 0)
