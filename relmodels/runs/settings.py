"""relmodels.toml: the series to keep forecast, and when."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cronsim import CronSim, CronSimError

from relmodels.core.arguments import check_timezone
from relmodels.core.errors import InputError, require_extra
from relmodels.forecasting.goals import Goal
from relmodels.ranking.job import ModulesJob
from relmodels.reading import is_tracker
from relmodels.reading.formats.text import read_text
from relmodels.reading.options import ReadOptions
from relmodels.runs import DEFAULT_OUT
from relmodels.runs.jobs import SeriesJob


@dataclass(frozen=True)
class Schedule:
    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    poll_minutes: float = 15
    """How often trackers are asked for news. Files are watched all the time."""

    def __post_init__(self) -> None:
        try:
            if len(str(self.cron).split()) != 5:
                raise CronSimError
            next(CronSim(self.cron, datetime.now()))
        except (CronSimError, StopIteration):
            raise InputError(f'cron {self.cron!r} is not a schedule. Write five fields, like "0 2 * * *".') from None
        check_timezone(self.timezone)
        if type(self.poll_minutes) not in (int, float) or not self.poll_minutes > 0:
            raise InputError(f"poll_minutes is {self.poll_minutes!r}. Give a positive number.")


@dataclass(frozen=True)
class Settings:
    path: Path
    out: Path
    series: tuple[SeriesJob, ...]
    modules: tuple[ModulesJob, ...]
    schedule: Schedule
    dask: str | None

    def job(self, name: str) -> SeriesJob:
        jobs = {job.name: job for job in self.series}
        if name not in jobs:
            raise InputError(f"{self.path} has no series {name!r}. It has: {', '.join(jobs)}.")
        return jobs[name]


def load_settings(path: Path) -> Settings:
    """Relative paths in the file start at its folder."""
    if not path.is_file():
        raise InputError(f"There is no settings file {path}. Write one with: relmodels init SOURCE")
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and paths in single quotes."
        ) from None
    folder, series, modules = path.absolute().parent, [], []
    with _at(f"{path}"):
        _check_keys(document, ("out", "dask", "series", "modules", "schedule"))
        out, dask = _text(document, "out") or DEFAULT_OUT, _text(document, "dask")
        tables = {key: document.get(key, []) for key in ("series", "modules")}
        for key, value in tables.items():
            if not isinstance(value, list):
                raise InputError(f"Start each of the {key} with [[{key}]], in double brackets.")
        if dask:
            require_extra("distributed", "dask", "The setting dask")
    for number, table in enumerate(tables["series"], 1):
        with _at(f"{path}, [[series]] number {number}"):
            series.append(_series(table, folder))
    for number, table in enumerate(tables["modules"], 1):
        with _at(f"{path}, [[modules]] number {number}"):
            _check_keys(table, _names(ModulesJob))
            modules.append(ModulesJob(**table).relative_to(folder))
    with _at(f"{path}, [schedule]"):
        _check_keys(document.get("schedule", {}), _names(Schedule))
        schedule = Schedule(**document.get("schedule", {}))
    names = [job.name.casefold() for job in series] + [job.name.casefold() for job in modules]
    if not names:
        raise InputError(f"{path} lists nothing to do. Add a [[series]] table with a source.")
    if len(set(names)) < len(names):
        raise InputError(f"{path} has two series called {max(names, key=names.count)!r}. Give each its own name.")
    return Settings(path.absolute(), folder / Path(out).expanduser(), tuple(series), tuple(modules), schedule, dask)


def _series(table: Any, folder: Path) -> SeriesJob:
    own = ("model", "horizon", "seed")
    _check_keys(table, ("name", "source", *own, *_names(Goal), *_names(ReadOptions)))
    if not (source := _text(table, "source")):
        raise InputError('It has no source. Add one, like source = "bugs.csv".')
    reading, goal, rest = (
        {k: table[k] for k in keys if k in table} for keys in (_names(ReadOptions), _names(Goal), own)
    )
    name = _text(table, "name") or Path(source).stem
    source = source if is_tracker(source) else str(folder / Path(source).expanduser())
    return SeriesJob(name, source, ReadOptions(**reading), Goal(**goal), **rest)


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def _check_keys(table: Any, known: Iterable[str]) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{table!r} is not a table of settings. Put each setting on its own line below the heading.")
    known = list(known)
    for key in table:
        if key not in known:
            near = get_close_matches(key.lower(), known, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"The settings here are {', '.join(known)}."
            raise InputError(f"There is no setting {key!r}. {remedy}")


def _text(table: dict[str, Any], key: str) -> str | None:
    if not isinstance(value := table.get(key), str | None):
        raise InputError(f"{key} is {value!r}. Give text in quotes.")
    return value or None


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
