"""The checks of the data behind a gate. Each looks at the log of defects, and yields the flaws that it finds.

The reader finds those that only the file shows, and a run those that only the last run's log shows.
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
    """All that casts doubt on a history's answers to these criteria."""
    flaws = list(completeness.staleness(history))
    if history.defect_log is None or not criteria:
        return flaws
    log = history.defect_log()
    return [*flaws, *log.rows.flaws, *(flaw for check in CHECKS for flaw in check(log, criteria))]
