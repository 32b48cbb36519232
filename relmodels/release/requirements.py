"""The checks that a source can answer a goal, which run before anything is forecast."""

from relmodels.core.errors import InputError
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.result import require_closing_dates
from relmodels.release.demonstration import check_build
from relmodels.release.effort_changes import effort_factors
from relmodels.release.goals import Goal
from relmodels.release.named_defects import check_ids
from relmodels.release.what_ifs import NO_TARGET_TO_CUT_FOR, DeferCutList, together
from relmodels.series.cells import first_values
from relmodels.series.defect_log import log_behind
from relmodels.series.filters.checking import check_filter
from relmodels.series.filters.contradictions import refuse_contradictions
from relmodels.series.filters.evaluation import resolved
from relmodels.series.filters.terms import Equals, has_age
from relmodels.series.history import FailureHistory


def check_requirements(history: FailureHistory, goal: Goal) -> None:
    """Refuse a goal that needs closing dates, single defects, dates or columns which the source lacks."""
    if goal.effort_changes:
        effort_factors(history, goal.effort_changes)
    check_build(history, goal)
    if goal.needs_each_defect and history.source.defect_log is None:
        raise InputError(
            f"{history.name} is read as counts or times of failures, and {_what_needs_defects(goal)} needs single "
            "defects. Give a tracker or its export, with a row for each defect and columns such as 'Created', "
            "'Resolved' and 'Priority'."
        )
    if together(goal.what_if).needs_closing_dates:
        require_closing_dates(history, "Or change what is found, with a what-if like inflow=-30%.")
    if together(goal.what_if).of_kind(DeferCutList) and not goal.target:
        raise InputError(NO_TARGET_TO_CUT_FOR)
    for criterion in goal.target:
        criterion.check(history)
    if (log := log_behind(history)) is None:
        return
    absent_value_notes(history, goal)
    check_ids(log, together(goal.what_if))
    if goal.target and has_age(log.rows.scope):
        raise InputError(
            "An age in --where is that of today, so it would hide the defects that are yet to grow old. "
            "Put it in the target, like 'open=0 where age>30d'."
        )
    if goal.breakdown:
        column = log.rows.table.named(goal.breakdown, "--breakdown")
        if column in log.meaning.columns_for(*goal.omit):
            raise InputError(f"A breakdown by {quoted(column)} would show what omit leaves out. Drop one of the two.")
        first_values(log.rows.table, column)


def _what_needs_defects(goal: Goal) -> str:
    if filtered := [each for each in goal.target if each.where]:
        return f"the target {quoted(filtered[0])}"
    if goal.what_if:
        return "a what-if on defects or the deadline"
    return "a breakdown" if goal.breakdown else "a list of releases"


def absent_value_notes(history: FailureHistory, goal: Goal) -> tuple[str, ...]:
    """Warn of each filter value of the goal that no row has, and refuse a filter that is surely a mistake."""
    if not goal.filters or (log := log_behind(history)) is None:
        return ()
    source = log.whole.with_others
    notes = [absent.warning for each in goal.filters for absent in check_filter(source, each)]
    # A criterion may well find nothing in one group of --by, but not in all that the user has asked for.
    if asked := tuple(each for each in log.rows.scope if not (isinstance(each, Equals) and each.is_exact)):
        for each in goal.target:
            refuse_contradictions(source, (*asked, *resolved(source, each.where)))
    return tuple(dict.fromkeys(notes))
