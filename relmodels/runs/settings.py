"""The settings in relmodels.toml: which series to keep forecasting, and when."""

from dataclasses import dataclass, fields
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from cronsim import CronSim, CronSimError

from relmodels.core.arguments import check_timezone
from relmodels.core.errors import InputError, require_extra
from relmodels.forecasting.goals import Goal
from relmodels.models.registry import relative_to
from relmodels.ranking.job import ModulesJob
from relmodels.reading import is_tracker
from relmodels.reading.formats.text import read_text
from relmodels.reading.options import ReadOptions
from relmodels.runs import DEFAULT_OUT
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.notify import Notify, Route, routes_of
from relmodels.runs.settings_file import SettingsTable

_OWN = ("model", "horizon", "seed")


def _check_cron(cron: str) -> None:
    """Refuse a cron expression that Prefect can't schedule.

    Prefect accepts less than cronsim does, and is too slow to import just for this check.
    """
    try:
        if len(parts := str(cron).split()) != 5:
            raise CronSimError
        next(CronSim(cron, datetime.now()))
        next(CronSim(" ".join([*parts[:4], "*"]), datetime.now()))  # Prefect fails on 31 June, whatever the weekday.
    except (CronSimError, StopIteration):
        raise InputError(f'cron {cron!r} is not a schedule. Write five fields, like "0 2 * * *".') from None
    _, _, days, months, weekdays = parts
    if "W" in days.upper() or "L" in weekdays.upper():
        raise InputError(
            f"cron {cron!r} asks for a last weekday, which Prefect can't schedule. Use L for the last day of "
            "the month, or 5#4 for its fourth Friday."
        )
    if "#" not in weekdays:
        return
    if not all("#" in weekday for weekday in weekdays.split(",")):
        raise InputError(f"cron {cron!r} mixes weekdays with and without #, which Prefect refuses. Use one kind.")
    # With a #, Prefect asks for both the day of the month and the weekday.
    if not _coming_days(days, months, "*") & _coming_days("*", months, weekdays):
        raise InputError(f"cron {cron!r} never comes, since no day is both. Write * for the day of the month.")


def _coming_days(days: str, months: str, weekdays: str) -> set[datetime]:
    return set(islice(CronSim(f"0 0 {days} {months} {weekdays}", datetime.now()), 400))


@dataclass(frozen=True)
class Schedule:
    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    poll_minutes: float = 15
    """How often trackers are polled for changes. Files are watched all the time."""
    timeout_minutes: float = 720
    """The time after which a run is assumed to hang, and is ended."""

    def __post_init__(self) -> None:
        _check_cron(self.cron)
        check_timezone(self.timezone)
        for name in ("poll_minutes", "timeout_minutes"):
            if type(minutes := getattr(self, name)) not in (int, float) or not 0 < minutes < 1e6:
                raise InputError(f"{name} is {minutes!r}. Give a positive number.")


@dataclass(frozen=True)
class Settings:
    path: Path
    text: str
    series: tuple[SeriesJob, ...]
    modules: tuple[ModulesJob, ...]
    schedule: Schedule
    notify: Notify
    out: Path
    dask: str | None
    keep: int | None
    """The number of days for which old runs are kept. None keeps them all."""
    name: str | None
    routes: tuple[Route, ...]
    """Every address that gets alerts, with those of `notify` first."""

    @property
    def project(self) -> str:
        return self.name or (self.path.parent.name if self.path.stem == "relmodels" else self.path.stem)

    @property
    def jobs(self) -> list[SeriesJob | ModulesJob]:
        return [*self.series, *self.modules]

    @property
    def routes_by_address(self) -> list[list[Route]]:
        """The routes, grouped by address, so that an address that is named twice still gets each alert once."""
        found: dict[str, list[Route]] = {}
        for route in self.routes:
            found.setdefault(route.address, []).append(route)
        return list(found.values())

    def mistake(self, heading: str, key: str, message: str) -> InputError:
        """Return an error that names a setting's line, for a fault that shows only once the setting is used.

        An empty heading means the top of the file.
        """
        top = SettingsTable.top(self.path, self.text)
        return (top.table(heading) if heading else top).mistake(key, message)

    def route_mistake(self, route: Route, message: str) -> InputError:
        """The error for an address that can't be used, with the line that has it."""
        if route.series is None:
            return self.mistake("notify", "to", message)
        section = SettingsTable.top(self.path, self.text).tables("series")[self.series.index(self.job(route.series))]
        return section.mistake("notify_groups" if route.group else "notify", message)

    def job(self, name: str) -> SeriesJob:
        jobs = {job.name: job for job in self.series}
        if name not in jobs:
            raise InputError(f"{self.path} has no series {name!r}. It has: {', '.join(jobs)}.")
        return jobs[name]


def load_settings(path: Path, text: str | None = None) -> Settings:
    """Read and validate a settings file.

    Relative paths start at the file's folder. If `text` is given, it is used instead of the file's content.
    """
    if text is None and not path.is_file():
        raise InputError(f"There is no settings file {path}. Write one with: relmodels init SOURCE")
    text, folder = read_text(path) if text is None else text, path.absolute().parent
    top = SettingsTable.top(path, text)
    general = ("name", "out", "keep", "dask", "series", "modules", "schedule", "notify")
    out, dask, keep, name = top.build(general, partial(_general, folder=folder))
    known = ("name", "source", "notify", "notify_groups", *_OWN, *_names(Goal), *_names(ReadOptions))
    series = [(each, each.build(known, partial(_series, folder=folder))) for each in top.tables("series")]
    modules = [
        (each, each.build(_names(ModulesJob), lambda table: ModulesJob(**table).relative_to(folder)))
        for each in top.tables("modules")
    ]
    schedule = top.table("schedule").build(_names(Schedule), lambda table: Schedule(**table))
    notify = top.table("notify").build(_names(Notify), lambda table: Notify(**table))
    jobs: list[tuple[SettingsTable, SeriesJob | ModulesJob]] = [*series, *modules]
    if not jobs:
        raise InputError(f"{path} lists nothing to do. Add a [[series]] table with a source.")
    names = set()
    for section, job in jobs:
        if job.name.casefold() in names:
            raise section.mistake("name", f"There are two series called {job.name!r}. Give each its own name.")
        names.add(job.name.casefold())
    listed = tuple(job for _, job in series), tuple(job for _, job in modules)
    routes = [Route(address, place) for place, address in enumerate(notify.to, 1)]
    routes += [route for section, job in series for route in section.build(known, partial(_routes, job=job))]
    return Settings(path.absolute(), text, *listed, schedule, notify, out, dask, keep, name, tuple(routes))


def _general(table: dict[str, Any], folder: Path) -> tuple[Path, str | None, int | None, str | None]:
    if dask := _text(table, "dask"):
        require_extra("distributed", "dask", "The setting dask")
    keep = table.get("keep")
    if keep is not None and (type(keep) is not int or not 0 < keep <= 36_500):
        raise InputError(f"keep is {keep!r}. Give a whole number of days, like keep = 90, or leave it out to keep all.")
    return folder / Path(_text(table, "out") or DEFAULT_OUT).expanduser(), dask, keep, _text(table, "name")


def _series(table: dict[str, Any], folder: Path) -> SeriesJob:
    if not (source := _text(table, "source")):
        raise InputError('It has no source. Add one, like source = "bugs.csv".')
    reading, goal, rest = (
        {k: table[k] for k in keys if k in table} for keys in (_names(ReadOptions), _names(Goal), _OWN)
    )
    name = _text(table, "name") or Path(source).stem
    source = source if is_tracker(source) else str(folder / Path(source).expanduser())
    rest["model"] = relative_to(rest.get("model", SeriesJob.model), folder)
    return SeriesJob(name, source, ReadOptions(**reading), Goal(**goal), **rest)


def _routes(table: dict[str, Any], job: SeriesJob) -> list[Route]:
    if table.get("notify_groups") and not job.reading.by:
        raise InputError('notify_groups needs groups. Add a line like by = "Component", or use notify.')
    return routes_of(job.name, table.get("notify", ()), table.get("notify_groups", {}))


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def _text(table: dict[str, Any], key: str) -> str | None:
    if not isinstance(value := table.get(key), str | None):
        raise InputError(f"{key} is {value!r}. Give text in quotes.")
    return value or None
