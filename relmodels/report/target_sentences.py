"""A target in plain words: the verdict, when it will be met, and what it would take."""

import math

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.core.wording import amount, counted, in_scope, number, per_step, percent, quantity
from relmodels.forecasting.backlog.effort import Effort
from relmodels.forecasting.criteria import DAYS, Criterion
from relmodels.forecasting.moments import Moment, moment_at
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.review.answers import NOT_JUDGED, CriterionOutlook, TargetOutlook


def target(history: FailureHistory, readiness: Readiness) -> list[str]:
    """Describe a target: the verdict, what it would take, and when it will be met."""
    said = verdict(history, readiness)
    return [*said[:1], *what_it_would_take(history, readiness), *said[1:]]


def verdict(history: FailureHistory, readiness: Readiness) -> list[str]:
    """State the verdict on the deadline with the dates that go with it, or without a deadline the dates alone."""
    if (outlook := readiness.target) is None:
        return []
    if outlook.verdict == NOT_JUDGED:
        return _not_judged(history, readiness)
    criteria = readiness.criteria
    every = "both exit criteria" if len(criteria) == 2 else f"all {len(criteria)} exit criteria"
    name = _in_words(history, criteria[0]) if len(criteria) == 1 else every + in_scope(history, f" for {history.noun}s")
    if readiness.deadline is None or outlook.chance_by_deadline is None:
        return [_without_deadline(history, readiness, outlook, name)]
    on = "up to" if [Criterion.parse(each.target).measure for each in criteria] == ["new"] else "on"
    when = f"{on} {readiness.deadline.date}" if readiness.deadline.date else by(history, readiness.deadline)
    subject = f"of {name}" if len(criteria) == 1 else f"that {name} hold"
    figures = (
        f"{chance_beside(outlook.chance_by_deadline, outlook.confidence)}, and {100 * outlook.confidence:g}% is asked"
    )
    first = f"{str(outlook.verdict).capitalize()}: the chance {subject} {when} is {figures}."
    accepted = [each.name for each in readiness.doubts if each.accepted]
    despite = f"It is judged in spite of a doubt about the data, as --accept {','.join(dict.fromkeys(accepted))} asks."
    return [
        first,
        *[despite] * bool(accepted),
        *_dates(history, outlook, readiness.deadline, "It is" if len(criteria) == 1 else "Together they are"),
    ]


def _not_judged(history: FailureHistory, readiness: Readiness) -> list[str]:
    first, *others = doubts = [each for each in readiness.doubts if each.blocks]
    names = ",".join(dict.fromkeys(each.name for each in doubts))
    return [
        f"Can't be judged{in_scope(history, f' for {history.noun}s')}: {first.reason}; {first.remedy}.",
        *(f"Also, {each.reason}; {each.remedy}." for each in others),
        f"If the data is right as it is, --accept {names} gives a verdict.",
    ]


def chance_beside(chance: float, confidence: float) -> str:
    """Format a chance so that one which falls short is never rounded up to the confidence."""
    if chance < confidence <= max(round(chance, 2), 0.999 * (chance > 0.99)) + 1e-9:
        return f"{math.floor(1000 * chance + 1e-6) / 10:g}%"
    return percent(chance)


def what_it_would_take(history: FailureHistory, readiness: Readiness) -> list[str]:
    """Name the bottleneck, if there are several criteria, and the effort that would pass the gate."""
    if (outlook := readiness.target) is None or outlook.verdict == NOT_JUDGED:
        return []
    if len(readiness.criteria) == 1:
        return _effort(history, outlook, outlook.effort, readiness.criteria, "get there")
    tight = next(each for each in readiness.criteria if each.target == readiness.bottleneck)
    name = _in_words(history, tight, with_scope=False)
    if outlook.effort_by is None and outlook.passed is not False:
        return [f"The tightest criterion: {name}."]
    others = [each for each in readiness.criteria if each is not tight and each.chance < outlook.confidence]
    without = f"Without it, the chance would be {percent(tight.chance_without)}."
    if tight.chance_without < 0.01 and others:
        without = f"It is not the only one: {counted(len(others), 'other')} fall{'s' * (len(others) == 1)} short too."
    if tight.effort:
        effort = _effort(history, outlook, tight.effort, (tight,), "meet it")
    else:
        effort = _effort(history, outlook, outlook.effort, readiness.criteria, "meet them all")
    return [f"The bottleneck: {name}.", without, *effort]


def by(history: FailureHistory, moment: Moment) -> str:
    if moment.after == 0:
        return "now"
    return f"by {moment.date}" if moment.date else f"within {amount(history, moment.after)}"


def _in_words(history: FailureHistory, outlook: CriterionOutlook, with_scope: bool = True) -> str:
    criterion, limit, noun = Criterion.parse(outlook.target), outlook.limit, history.noun
    conditions = [*history.scope * with_scope, *criterion.where]
    which = f" with {' and '.join(conditions)}" if conditions else ""
    if criterion.measure == "rate" and history.kind == "intervals":
        return f"at least {amount(history, 1 / limit)} between failures{which}"
    if criterion.measure == "rate":
        return f"at most {quantity(limit, noun)}{which} {per_step(history)}"
    what = "open defect" if criterion.measure == "open" else f"new {noun}"
    count = f"at most {counted(limit, what)}{which}" if limit else f"no {what}{which}"
    if criterion.measure == "open":
        return count
    return f"{count} in " + (
        f"each of the last {criterion.spans} {criterion.per}s" if criterion.spans > 1 else f"the last {criterion.per}"
    )


def _without_deadline(history: FailureHistory, readiness: Readiness, outlook: TargetOutlook, name: str) -> str:
    sure, several = f"with {outlook.confidence:.0%} confidence", len(readiness.criteria) > 1
    subject, name = (
        (f"{name[0].upper()}{name[1:]} are", f"{name} at once")
        if several
        else (f"The target of {name} is", f"the target of {name}")
    )
    if outlook.likely is None:
        span, best = amount(history, outlook.looked.after), percent(max(outlook.chances))
        return f"This trend doesn't reach {name}: in the next {span}, the chance is at best {best}."
    if outlook.rate is None and outlook.likely.after == 0:
        return f"{subject} met now. Give a deadline to learn whether that will last."
    if outlook.rate is None:
        reached = [f"{level} likely {by(history, moment)}" for level, moment in outlook.when.items() if moment]
        missed = [f"but not {level} likely on this trend" for level, moment in outlook.when.items() if not moment]
        return f"{subject} {', '.join([*reached, *missed[:1]])}."
    if outlook.confident and outlook.confident.after == 0:
        return f"{subject} met now, {sure}."
    surely = f"and {sure} {by(history, outlook.confident)}" if outlook.confident else f"but not {sure} on this trend"
    return f"{subject} more likely than not met {by(history, outlook.likely)}, {surely}."


def _dates(history: FailureHistory, outlook: TargetOutlook, deadline: Moment, subject: str) -> list[str]:
    """Say from when the target is likely. A date before the deadline counts only if the chance stays up until then."""
    times, chances, sure = np.array(outlook.times), np.array(outlook.chances), f"{100 * outlook.confidence:g}% likely"

    def since(level: float) -> str | None:
        lasting = (chances >= level) & (times > max(times[(chances < level) & (times <= deadline.after)], default=-1))
        if not lasting.any():
            return None
        return "from now on" if lasting[0] else by(history, moment_at(history, times[lasting][0]))

    likely, confident = since(min(0.5, outlook.confidence)), since(outlook.confidence)
    if outlook.passed:
        return [f"{subject} {sure} to hold as early as {str(confident).split(' ', 1)[-1]}."] * (
            confident not in ("from now on", by(history, deadline), None)
        )
    within = ["Nothing is over its limit today, so the risk lies in what is still to come."] * bool(chances[0] == 1)
    if outlook.looked.after < deadline.after + 2:  # Too little lies beyond the deadline to speak of later dates.
        return within
    if likely is None:
        return [
            *within,
            f"On the present trend, no date up to {_until(history, outlook)} makes it likely.",
        ]
    dates = [f"more likely than not to hold {likely}"] * (
        likely not in ("from now on", confident, by(history, deadline))
    )
    if confident:
        dates.append(f"{sure} {confident}" if dates else f"{sure} to hold {confident}")
        return [*within, f"{subject} {', and '.join(dates)}."]
    return [
        *within,
        *(f"{subject} {each}." for each in dates),
        f"No date up to {_until(history, outlook)} makes it {sure}.",
    ]


def _until(history: FailureHistory, outlook: TargetOutlook) -> str:
    return outlook.looked.date or f"{amount(history, outlook.looked.after)} ahead"


def _effort(
    history: FailureHistory,
    outlook: TargetOutlook,
    effort: Effort | None,
    criteria: tuple[CriterionOutlook, ...],
    aim: str,
) -> list[str]:
    if effort is None or outlook.effort_by is None:
        return []
    aim = f"to {aim} {by(history, outlook.effort_by)} with {outlook.confidence:.0%} confidence"
    cut = "stop" if effort.inflow_cut == 1 else f"fall by {effort.inflow_cut or 0:.0%}"
    if effort.extra_fixes is None and effort.inflow_cut is not None:
        return [f"New defects would have to {cut} {aim}."]
    if effort.extra_fixes is None:
        only_open = all(Criterion.parse(each.target).measure == "open" for each in criteria)
        return [
            f"Too little working time is left {aim}."
            if only_open
            else f"Neither more fixes nor fewer new defects alone are enough {aim}."
        ]
    usual, these = (
        number(round(effort.usual_fixes, 1 if effort.usual_fixes < 2 else 0)),
        " of these" * (len(criteria) == 1),
    )
    beside = "where hardly any is fixed now" if usual == "0" else f"beyond the usual {usual}"
    fixes = f"Fix {effort.extra_fixes:,} more{these} a {'week' if history.period else 'period'}, {beside}, {aim}."
    if history.period and (outlook.effort_by.after - history.elapsed) * DAYS[history.period] < 6.9:
        fixes = f"Fix about {number(effort.extra_in_all or 1)} more{these} than usual {aim}."
    if effort.inflow_cut is None:
        return [f"{fixes} Fewer new defects alone would not be enough."]
    return [f"{fixes} Or else new defects would have to {cut}."]
