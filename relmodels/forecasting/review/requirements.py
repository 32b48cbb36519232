"""The checks that a source can answer a goal, which run before anything is forecast."""

from relmodels.core.conditions import Condition
from relmodels.core.errors import InputError
from relmodels.core.filters import absent_values, first_values
from relmodels.core.history import FailureHistory
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.result import require_closing_dates
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.demonstration import check_build
from relmodels.forecasting.effort_changes import effort_factors
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.totals import limit_of
from relmodels.forecasting.what_ifs import Defer, Fixes, Scenario


def check_requirements(history: FailureHistory, goal: Goal) -> None:
    """Refuse a goal that needs closing dates, single defects, dates or columns which the source lacks."""
    if goal.effort_changes:
        effort_factors(history, goal.effort_changes)
    check_build(history, goal)
    if goal.needs_each_defect and history.defect_log is None:
        asked = next((f"the target {quoted(each.text)}" for each in goal.criteria if each.where), None)
        asked = asked or (
            "a what-if on defects or the deadline"
            if goal.what_if
            else "a breakdown"
            if goal.breakdown
            else "a list of releases"
        )
        raise InputError(
            f"{history.name} is read as counts or times of failures, and {asked} needs single defects. Give a tracker "
            "or its export, with a row for each defect and columns such as 'Created', 'Resolved' and 'Priority'."
        )
    if any(isinstance(each, Fixes | Defer) for each in Scenario.parse(goal.what_if).changes):
        require_closing_dates(history, "Or change what is found, with a what-if like inflow=-30%.")
    for criterion in goal.criteria:
        if criterion.measure == "open":
            instead = "mtbf=500" if history.kind == "intervals" else "new=2/week for 2 weeks" if history.period else "2"
            require_closing_dates(history, f"Or limit what is found, with a target like {instead!r}.")
        limit_of(history, criterion)
    absent_value_notes(history, goal)
    if goal.breakdown and history.defect_log:
        log = history.defect_log()
        column = log.rows.table.named(goal.breakdown, "--breakdown")
        if column in log.meaning.columns_for(*goal.omit):
            raise InputError(f"A breakdown by {quoted(column)} would show what omit leaves out. Drop one of the two.")
        first_values(log.rows.table, column)


def columns_of(goal: Goal) -> list[str]:
    """The columns that a goal names."""
    return [*(each.column for each in _conditions_of(goal)), *filter(None, [goal.breakdown])]


def _conditions_of(goal: Goal) -> list[Condition]:
    """The filters in a goal's criteria and what-ifs."""
    filtered: list[Criterion | Defer] = [*goal.criteria, *Scenario.parse(goal.what_if).of_kind(Defer)]
    return [Condition.parse(text) for text in dict.fromkeys(text for each in filtered for text in each.where)]


def absent_value_notes(history: FailureHistory, goal: Goal) -> tuple[str, ...]:
    """Warn of each filter value of the goal that no row has, and refuse one that looks like a typing mistake."""
    if history.defect_log is None or not (conditions := _conditions_of(goal)):
        return ()
    log = history.defect_log()
    named = [Condition(log.rows.table.named(each.column, "a filter"), each.values, each.negated) for each in conditions]
    return tuple(note for each in named for note in absent_values(log.whole.rows.table, each))
