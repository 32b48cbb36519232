"""A source as it is read under a question's options, and the field to blame if it can't be."""

from dataclasses import dataclass

from relmodels.app.question import FieldError, Question
from relmodels.app.sources import Source
from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError
from relmodels.core.progress import PROGRESS
from relmodels.reading import understood
from relmodels.reading.exports.log import Export
from relmodels.reading.options import ReadOptions
from relmodels.reading.series import series_of
from relmodels.reading.sources import source_at
from relmodels.release.choices import Choice, choices_in
from relmodels.series.defect_log import DefectLog, log_behind
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class Reading:
    history: FailureHistory | None
    """With an `error`, this is the history without the option that is at fault, if there is one."""
    columns: list[str]
    error: FieldError | None = None

    @cached_property
    def log(self) -> DefectLog | None:
        return None if self.history is None else log_behind(self.history)

    @cached_property
    def choices(self) -> list[Choice]:
        return [] if self.log is None else choices_in(self.log)


def read(source: Source, question: Question) -> Reading:
    """Read a source. If that fails, each option is left out in turn, to find the one that is at fault."""
    reading = _attempt(source, question)
    if reading.error is None:
        return reading
    suspects = [reading.error.name] if reading.error.name else list(question.given)
    for name in [] if source_at(source.address).is_live else suspects:
        PROGRESS.get().say(f"Reading {source.label}")
        if (other := _attempt(source, question.without(name))).error is None:
            return Reading(other.history, other.columns, FieldError(name, reading.error))
    return reading


def _attempt(source: Source, question: Question) -> Reading:
    columns: list[str] = []
    try:
        options = ReadOptions.among(question.options())
        found = source.read(options)
        columns = list((found.table if isinstance(found, Export) else found).columns)
        (history,) = series_of(understood(found, options), options)[1].values()
        if isinstance(history, InputError):
            raise history
    except InputError as error:
        return Reading(None, columns, FieldError.of(error))
    return Reading(history, columns)
