"""The day as of which a run was asked for, by which the store tells a look at the past from news."""

from dataclasses import replace
from datetime import date, datetime

from relmodels.reading.options import value_number
from relmodels.reading.sources import source_at
from relmodels.series.history import FailureHistory
from relmodels.settings.jobs import SeriesJob

CUT_AT_A_VALUE = date.min
"""The day that stands for `--as-of 100`. A log that is cut at a value is older than any that is not."""


def day_of(as_of: object) -> date | None:
    """The day that the option `as_of` names, if it is set."""
    if value_number(as_of) is not None:
        return CUT_AT_A_VALUE
    return datetime.fromisoformat(as_of).date() if isinstance(as_of, str) else None


def job_as_of(job: SeriesJob, day: date) -> SeriesJob:
    return replace(job, reading=replace(job.reading, as_of=str(day)))


def day_asked(history: FailureHistory, job: SeriesJob) -> date | None:
    """Return the day as of which this history was chosen, or None if it is all that its source has now.

    A file that ends earlier than it did is still news. A history that a user has cut to a day is not.
    """
    if job.reading.as_of:
        return history.as_of or day_of(job.reading.as_of)
    return None if source_at(job.source).is_live else day_cut_to(history)


def day_cut_to(history: FailureHistory) -> date | None:
    """The last day of a history, unless it is all that a file has now."""
    return None if history.source.is_meant_current else history.as_of
