"""A job written out for the user: as the text of relmodels.toml, or as a command."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from relmodels.core.wording import counted
from relmodels.reading.options import MEANINGS, ReadOptions
from relmodels.series.meaning import Meaning
from relmodels.settings import DEFAULT_OUT
from relmodels.settings.jobs import OPTIONS, SeriesJob

_TOP = f"""# Settings for `relmodels serve`. Relative paths start at this file's folder.
out = "{DEFAULT_OUT}"  # or a bucket, like "s3://quality/forecasts"
keep = 90  # days: older runs are deleted, and those over two days old are thinned to one a day
# dask = "tcp://scheduler:8786"  # compute on a Dask cluster
"""
_BOTTOM = """
# [[modules]]  # also rank the files of a git repository each night
# repo = "."

[schedule]
cron = "0 2 * * *"  # when every series is retrained
timezone = {timezone}
poll_minutes = 15  # how often trackers, buckets and databases are asked; files are watched all the time
timeout_minutes = 720  # a run that takes longer is ended

# [notify]  # who gets the alerts; try it with `relmodels notify --test`
# to = ["${{SLACK_WEBHOOK}}"]  # secrets stay in the environment
"""
_GOAL_EXAMPLES = {
    "target": '["open=60", "open=0 where Priority=Blocker"]  # or a failure rate, like 2',
    "deadline": "12  # or a date, like 2030-06-30",
    "what_if": '["fixes=+6/week"]  # scenarios to set beside the plan',
    "breakdown": '"Component"',
}


def settings_text(jobs: Sequence[tuple[SeriesJob, Meaning]]) -> str:
    """A settings file for these jobs, each with the meaning of its source's columns and values."""
    tables = "".join(_table(job) + _meaning_lines(job.reading, meaning) for job, meaning in jobs)
    return _TOP + tables + _BOTTOM.format(timezone=_toml(jobs[0][0].reading.timezone or "UTC"))


def command_text(command: str, source: str, options: Mapping[str, Any]) -> str:
    """A command for a POSIX shell. An option's value is given as a user would, and a list repeats its flag."""
    words = ["relmodels", command, f"./{source}" if source.startswith("-") else source]
    for name, given in options.items():
        flag = OPTIONS[name].flag_of(name) if name in OPTIONS else f"--{name}"
        for value in map(str, given if isinstance(given, list | tuple) else [given]):
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return shlex.join(words)


def _table(job: SeriesJob) -> str:
    lines = ["", "[[series]]", f"name = {_toml(job.name)}", f"source = {_toml(job.source)}"]
    lines += [f"{key} = {_toml(value)}" for key, value in job.reading.given().items() if key not in MEANINGS]
    if not job.reading.where:
        lines.append('# where = ["Priority=Blocker,Critical"]  # count only these rows')
    lines.append(f"horizon = {job.horizon}  # periods or failures ahead")
    remark = "  # the nightly run adds the slow models" if job.model == "auto" else ""
    lines.append(f"model = {_toml(job.model)}{remark}")
    lines += [
        f"{key} = {_toml(value)}" for key, value in job.given().items() if key not in ("name", "horizon", "model")
    ]
    for key, value in job.goal.plain().items():
        if value:
            lines.append(f"{key} = {_toml(value)}")
        elif key in _GOAL_EXAMPLES:
            lines.append(f"# {key} = {_GOAL_EXAMPLES[key]}")
    return "\n".join(lines) + "\n"


def _meaning_lines(reading: ReadOptions, meaning: Meaning) -> str:
    """Format the column roles and the states of values as TOML.

    Dotted keys keep them inside the series' table, and let the user edit them one by one.
    """
    pinned = reading.pinning(meaning)
    lines = []
    for option in MEANINGS:
        entries: dict[str, list[str]] = {}
        for text in getattr(pinned, option):
            key, _, value = text.partition("=") if option == "roles" else text.rpartition("=")
            entries.setdefault(key.strip(), []).append(value.strip())
        for key, values in entries.items():
            several = option == "roles" and len(values) > 1
            lines.append(f"{option}.{_key(key)} = {_toml(values if several else values[-1])}")
    for each in meaning.values:
        if each.state == "unknown":
            key = f"{'statuses' if each.role == 'status' else 'resolutions'}.{_key(each.value)}"
            lines.append(f'# {key} = "closed"  # or "open": nothing tells which, for {counted(each.rows, "report")}')
    heading = "# What the columns and values mean. A value that is not listed is judged anew each time.\n"
    return heading + "\n".join(lines) + "\n" if lines else ""


def _key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _toml(text)


def _toml(value: object) -> str:
    """Format a value as TOML. JSON's strings, numbers and lists are valid TOML too."""
    return json.dumps(value, ensure_ascii=False)
