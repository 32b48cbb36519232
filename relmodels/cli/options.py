"""The flags that follow from the declarations of options."""

import argparse
from collections.abc import Collection, Mapping
from pathlib import Path

from relmodels.core.assignments import assignments, values_of
from relmodels.core.errors import InputError
from relmodels.core.options import Option
from relmodels.reading.options import ReadOptions
from relmodels.release.goals import DEMONSTRATION, Goal
from relmodels.settings.jobs import SeriesJob
from relmodels.settings.named_models import NamedModels, members_in

SOURCE_HELP = "a file, a glob in quotes, the URL of a tracker, a bucket or a database, or - for standard input"
_SETTINGS_FILE = Path("relmodels.toml")
_READING = "reading the source"
_QUESTIONS = "release questions"
_ABOUT_GROUPS = {
    _READING: "Most files need none of these.",
    _QUESTIONS: "Targets and a deadline make a gate: exit status 3 unless it is on track.",
    DEMONSTRATION: "The evidence that the present build meets a target rate.",
}


def add_flags(parser: argparse.ArgumentParser, options: Mapping[str, Option], usual_group: str = "") -> None:
    """Give each option its flag. The help lists those that name no group under `usual_group`."""
    groups: dict[str, argparse._ActionsContainer] = {"": parser}
    for name, declared in options.items():
        heading = declared.group or usual_group
        if heading not in groups:
            groups[heading] = parser.add_argument_group(heading, _ABOUT_GROUPS.get(heading))
        _add_flag(groups[heading], name, declared)


def _add_flag(group: argparse._ActionsContainer, name: str, declared: Option) -> None:
    flag = declared.flag_of(name)
    text = declared.help.replace("%", "%%")
    if not flag.startswith("--"):
        group.add_argument(name, nargs="*", metavar=declared.metavar, help=text)
    elif declared.default is False:
        group.add_argument(flag, dest=name, action="store_true", help=text)
    elif declared.is_list:
        group.add_argument(flag, dest=name, action="append", metavar=declared.metavar, help=f"{text}; may be repeated")
    else:
        group.add_argument(
            flag,
            dest=name,
            type=int if isinstance(declared.default, int) else str,
            default=declared.default,
            choices=declared.choices or None,
            metavar=declared.metavar,
            help=text if declared.default in (None, "") else f"{text} (default: {declared.default})",
        )


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ReadOptions.declared(), _READING)


def add_job_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the flag of every option of a series, except those of its own that are named."""
    add_flags(parser, {name: each for name, each in SeriesJob.declared().items() if name not in without})
    add_flags(parser, Goal.declared(), _QUESTIONS)
    add_reading_flags(parser)


def add_settings_file_flag(parser: argparse.ArgumentParser) -> None:
    text = f"the file whose [models.NAME] tables may be named (default: {_SETTINGS_FILE}, if it is there)"
    parser.add_argument("--settings", type=Path, metavar="FILE", help=text)


def named_models(path: Path | None, wanted: Collection[str] | None = None) -> NamedModels:
    """Read the models of the file that --settings names, or else of the current folder's.

    The latter is left unread if all the `wanted` models are built in, so that a mistake in it stops nothing else.
    """
    from relmodels.models.registry import is_built_in
    from relmodels.settings.model_tables import load_models

    if path is not None:
        return load_models(path)
    is_needed = wanted is None or not all(map(is_built_in, wanted))
    return load_models(_SETTINGS_FILE) if is_needed and _SETTINGS_FILE.is_file() else NamedModels()


def names_in(lists: list[str] | None, flag: str, example: str) -> list[str]:
    """The distinct names that a flag gives, which may be repeated and may hold several with commas between."""
    if lists is None:
        return []
    names = list(dict.fromkeys(name.strip() for text in lists for name in text.split(",") if name.strip()))
    if not names:
        raise InputError(f"{flag} is empty. Name some, as in {flag} {example}, or leave it out.")
    return names


def job_of(args: argparse.Namespace) -> SeriesJob:
    """Make the job of a command that has a source, the flags of a job, and --settings."""
    settings = values_of(assignments("--set", args.model_settings))
    return SeriesJob.of(args.source, vars(args), named_models(args.settings, [args.model, *members_in(settings)]))
