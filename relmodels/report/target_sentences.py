"""A target in plain words: the gate, when it will be met, and what it would take."""

import math

from relmodels.core.history import FailureHistory
from relmodels.core.wording import amount, counted, number, per_step, percent, quantity
from relmodels.forecasting.goals import DAYS
from relmodels.forecasting.readiness import Moment, Readiness, TargetOutlook


def target(history: FailureHistory, readiness: Readiness) -> list[str]:
    """The verdict first: on the deadline if there is one. Then what it would take, and when the target will be met."""
    if (outlook := readiness.target) is None:
        return []
    gate, effort = _gate(history, readiness), _effort(history, outlook)
    if outlook.likely is None:
        later = ["On the present trend, a later date would not make it likely."]
        return [*gate, *effort, *later] if gate else [_out_of_reach(history, outlook), *effort]
    when = _when_open(history, outlook) if outlook.open is not None else _when_rate(history, outlook, outlook.likely)
    when = f"The target is {when}." if gate else f"The target of {_target_name(history, outlook)} is {when}."
    return [*gate, *effort, when] if gate else [when, *effort]


def _target_name(history: FailureHistory, outlook: TargetOutlook) -> str:
    if outlook.rate is None:
        return f"at most {counted(outlook.open, 'open defect')}" if outlook.open else "no open defect"
    if history.kind == "intervals":
        return f"at least {amount(history, 1 / outlook.rate)} between failures"
    return f"at most {quantity(outlook.rate, history.noun)} {per_step(history)}"


def _gate(history: FailureHistory, readiness: Readiness) -> list[str]:
    outlook = readiness.target
    if outlook is None or readiness.deadline is None or outlook.chance_by_deadline is None:
        return []
    chance = f"the chance of {_target_name(history, outlook)} {by(history, readiness.deadline)}"
    figures = f"{percent(outlook.chance_by_deadline)}, and {100 * outlook.confidence:g}% is asked"
    return [f"The release gate is {'passed' if outlook.passed else 'missed'}: {chance} is {figures}."]


def _out_of_reach(history: FailureHistory, outlook: TargetOutlook) -> str:
    name, best = _target_name(history, outlook), percent(max(outlook.chances))
    span = amount(history, outlook.looked.after)
    return f"This trend doesn't reach the target of {name}: in the next {span}, its chance is at best {best}."


def _when_rate(history: FailureHistory, outlook: TargetOutlook, likely: Moment) -> str:
    sure = f"with {outlook.confidence:.0%} confidence"
    if outlook.confident and outlook.confident.after == 0:
        return f"met now, {sure}"
    surely = f"and {sure} {by(history, outlook.confident)}" if outlook.confident else f"but not {sure} on this trend"
    return f"more likely than not met {by(history, likely)}, {surely}"


def _when_open(history: FailureHistory, outlook: TargetOutlook) -> str:
    if outlook.likely and outlook.likely.after == 0:
        return "met now"
    reached = [f"{level} likely {by(history, moment)}" for level, moment in outlook.when.items() if moment]
    missed = [f"but never {level} likely on this trend" for level, moment in outlook.when.items() if not moment]
    return ", ".join([*reached, *missed[:1]])


def _effort(history: FailureHistory, outlook: TargetOutlook) -> list[str]:
    if (effort := outlook.effort) is None or outlook.effort_by is None:
        return []
    aim = f"to get there {by(history, outlook.effort_by)} with {outlook.confidence:.0%} confidence"
    if effort.extra_fixes is None:
        return [f"Too little working time is left {aim}."]
    usual = number(round(effort.usual_fixes, 1 if effort.usual_fixes < 2 else 0))
    beside = "where hardly any is fixed now" if usual == "0" else f"beyond the usual {usual}"
    fixes = f"Fix {effort.extra_fixes:,} more of these a {'week' if history.period else 'period'}, {beside}, {aim}."
    if history.period and (weeks := (outlook.effort_by.after - history.elapsed) * DAYS[history.period] / 7) < 0.99:
        fixes = f"Fix about {number(math.ceil(effort.extra_fixes * weeks))} more of these than usual {aim}."
    if effort.inflow_cut is None:
        return [f"{fixes} Fewer new defects alone would not be enough."]
    if effort.inflow_cut == 1:
        return [f"{fixes} Without that, new defects would have to stop."]
    return [f"{fixes} Without that, new defects would have to fall by {effort.inflow_cut:.0%}."]


def by(history: FailureHistory, moment: Moment) -> str:
    if moment.after == 0:
        return "now"
    return f"by {moment.date}" if moment.date else f"within {amount(history, moment.after)}"
