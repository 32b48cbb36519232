"""Reading several tables as one project: the releases to learn from, and the one to rank."""

from typing import Any

from relmodels.core.errors import InputError
from relmodels.ranking.models.samples import comparable
from relmodels.ranking.releases import ReleaseHistory
from relmodels.ranking.tables.columns import read_releases


def read_project(history: Any, current: Any = None) -> ReleaseHistory:
    tables = list(history) if isinstance(history, list | tuple) else [history]
    if not tables:
        raise InputError("The history is empty. Give at least one table of modules with their defects.")
    releases = [
        release
        for number, table in enumerate(tables, start=1)
        for release in read_releases(
            table, f"history table {number}", needs_defects=current is not None or number < max(2, len(tables))
        )
    ]
    notes = []
    if current is not None:
        releases.append(read_releases(current, "the current table", needs_defects=False)[-1])
    elif len(releases) > 1:
        notes.append(f"No current release was named, so {releases[-1].label} is ranked from those before it.")
    notes += [note for release in releases for note in release.notes]
    project = ReleaseHistory(
        tuple(release for release in releases[:-1] if release.known.any()), releases[-1], tuple(notes)
    )
    if project.shortfall:
        labels = ", ".join(release.label for release in project.teachers)
        raise InputError(f"{labels}: {project.shortfall}. Add modules or earlier releases with their defects.")
    comparable(project.teachers, project.current)  # Refuses releases that share no metric, before any work starts.
    return project
