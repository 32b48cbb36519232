"""Write relmodels.toml, the settings for unattended runs."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from relmodels.cli.options import add_job_flags
from relmodels.cli.output import add_json_option, print_json
from relmodels.core.errors import InputError
from relmodels.core.placeholders import variables_named_in
from relmodels.reading.sources import source_at
from relmodels.series.meaning import Meaning
from relmodels.settings.jobs import SeriesJob
from relmodels.settings.writing import settings_text

EXAMPLES = (
    "relmodels init bugs.csv",
    "relmodels init bugs.csv --target open=60 --deadline 2027-03-01",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sources", nargs="+", metavar="SOURCE", help="files, globs in quotes, or URLs")
    parser.add_argument(
        "--settings", type=Path, default=Path("relmodels.toml"), metavar="FILE", help="default: %(default)s"
    )
    add_job_flags(parser, without=["name"])
    add_json_option(parser)


def execute(args: argparse.Namespace) -> int:
    if args.settings.exists():
        raise InputError(f"{args.settings} exists already. Edit it, or name another file with --settings.")
    jobs: list[SeriesJob] = []
    meanings = []
    for source in args.sources:
        taken = {each.name.casefold() for each in jobs}
        job, meaning = _as_read(SeriesJob.of(source, vars(args)), args.settings.absolute().parent, taken)
        jobs.append(job)
        meanings.append(meaning)
    text = settings_text(list(zip(jobs, meanings, strict=True)))
    args.settings.parent.mkdir(parents=True, exist_ok=True)
    args.settings.write_text(text, encoding="utf-8")
    if args.json:
        print_json({"settings": str(args.settings), "series": [job.name for job in jobs]})
    else:
        print(f"Wrote {args.settings} with {len(jobs)} series. Look it over, then run: relmodels serve")
        if variables := dict.fromkeys(name for job in jobs for name in variables_named_in(job.source)):
            print(f"It holds no password. Set {' and '.join(variables)} where that runs.")
    return 0


def _as_read(job: SeriesJob, folder: Path, taken: set[str]) -> tuple[SeriesJob, Meaning]:
    """Return the job with its name, path and period fixed, and the meaning of the source's columns and values.

    The source is read once, to find mistakes now and to fix the period and the meaning before new data changes them.
    """
    from relmodels.runs.sources import read_once

    source = source_at(job.source)
    if source.is_pipe:
        raise InputError("Standard input or a pipe can't be watched. Save it to a file, and name that.")
    name = source.name
    reading = job.reading
    meaning = Meaning()
    if not reading.token_secret:
        snapshot = read_once(job)
        first = snapshot.histories[0]
        name = snapshot.job.name
        reading = replace(reading, period=first.period)
        meaning = first.source.meaning or meaning
    unique = next(
        each for each in (name, *(f"{name}-{n}" for n in range(2, len(taken) + 2))) if each.casefold() not in taken
    )
    return replace(job, name=unique, source=source.as_setting(folder), reading=reading), meaning
