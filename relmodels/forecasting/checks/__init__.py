"""Data quality checks for a release gate. Each looks at the defect log, and yields the flaws that it finds.

Flaws that only the source file shows are found by the reader, and those that need the previous run's log by the run.
"""

from collections.abc import Callable, Iterator, Sequence

from relmodels.core.defect_log import DefectLog
from relmodels.core.flaws import Flaw
from relmodels.core.history import FailureHistory
from relmodels.forecasting.checks import bulk, completeness, scopes
from relmodels.forecasting.criteria import Criterion

CHECKS: tuple[Callable[[DefectLog, Sequence[Criterion]], Iterator[Flaw]], ...] = (
    completeness.silence,
    bulk.recent_import,
    bulk.mass_closure,
    scopes.renamed_values,
    scopes.filters_for_closed_defects,
)


def flaws_of(history: FailureHistory, criteria: Sequence[Criterion]) -> list[Flaw]:
    """All the flaws in the data that make a history's answers to these criteria unreliable."""
    flaws = list(completeness.staleness(history))
    if history.defect_log is None or not criteria:
        return flaws
    log = history.defect_log()
    return [*flaws, *log.rows.flaws, *(flaw for check in CHECKS for flaw in check(log, criteria))]
