"""The commits at which a repository is measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise, takewhile

from relmodels.core.errors import InputError
from relmodels.core.wording import quoted
from relmodels.ranking.git.repository import Repository
from relmodels.ranking.releases import DAY, YEAR_DAYS

_SPANS = 2


@dataclass(frozen=True)
class Cut:
    commit: str
    time: int
    name: str

    @property
    def label(self) -> str:
        return f"{self.name} ({datetime.fromtimestamp(self.time, UTC):%Y-%m-%d})"


def default_cuts(main_line: Sequence[tuple[str, int]]) -> list[Cut]:
    """Return the cuts one and two years before HEAD. A history of under three years is cut into thirds."""
    end = main_line[-1][1]
    span = min(YEAR_DAYS * DAY, (end - main_line[0][1]) / (_SPANS + 1))
    places = {len(_until(end - back * span, main_line)) - 1 for back in range(1, _SPANS + 1)}
    if span < DAY:  # Times say little if everything was committed at once, so cut by the number of commits.
        places = {len(main_line) * part // (_SPANS + 1) - 1 for part in range(1, _SPANS + 1)} | {0}
    chosen = [main_line[place] for place in sorted(places) if 0 <= place < len(main_line) - 1]
    return [Cut(commit, time, commit[:8]) for commit, time in chosen]


def branch_point(repository: Repository, name: str, main_line: Sequence[tuple[str, int]]) -> str:
    """The last commit that HEAD shares with a branch, a tag or a commit, or the last one before a date."""
    head, commit = main_line[-1][0], repository.commit_of(name)
    if commit is None and (moment := _moment(name)) is not None:
        return (_until(moment - 1, main_line) or main_line[:1])[-1][0]
    if commit is None:
        raise InputError(
            f"{quoted(name)} is no branch, tag or commit of {repository.folder}, nor a date like 2024-03-31. "
            "Check its spelling; if the clone lacks it, fetch it, or name it as origin/NAME."
        )
    if repository.ask("rev-list", "--count", commit, f"^{head}", "--") == repository.ask("rev-list", "--count", commit):
        raise InputError(
            f"{quoted(name)} shares no history with HEAD in {repository.folder}. "
            "Name another, or in a shallow clone run: git fetch --unshallow"
        )
    return repository.ask("merge-base", commit, head)


def named_cuts(
    repository: Repository, names: Sequence[str], main_line: Sequence[tuple[str, int]], notes: list[str]
) -> list[Cut]:
    cuts = {cut.commit: cut for cut in (_cut(repository, name, main_line, notes) for name in names)}
    ordered = sorted(cuts.values(), key=lambda cut: int(repository.ask("rev-list", "--count", cut.commit, "--")))
    for earlier, later in pairwise(ordered):
        if repository.ask("rev-list", "-1", earlier.commit, f"^{later.commit}", "--"):
            raise InputError(f"The cuts {earlier.name} and {later.name} are on different branches. Leave one out.")
    return ordered


def _cut(repository: Repository, name: str, main_line: Sequence[tuple[str, int]], notes: list[str]) -> Cut:
    head, commit = main_line[-1][0], repository.commit_of(name)
    if commit is None:
        commit = _last_before(name, repository, main_line)
        name = commit[:8]
    elif own := repository.ask("rev-list", "--first-parent", commit, f"^{head}", "--").split():
        commit = repository.commit_of(f"{own[-1]}^")
        if commit is None:
            raise InputError(
                f"The cut {quoted(name)} shares no history with HEAD in {repository.folder}. Name another."
            )
        notes.append(f"{quoted(name)} is on another branch, so the cut is where that branch left this one.")
    if commit == head:
        raise InputError(f"No commit follows the cut {quoted(name)}, so no fix does. Name an earlier one.")
    return Cut(commit, int(repository.ask("rev-list", "-1", "--timestamp", commit, "--").split()[0]), name)


def _last_before(name: str, repository: Repository, main_line: Sequence[tuple[str, int]]) -> str:
    if (moment := _moment(name)) is None:
        raise InputError(
            f"The cut {quoted(name)} is neither a tag or commit of {repository.folder} nor a date like 2024-03-31. "
            "If the tag is missing from the clone, run: git fetch --tags"
        )
    before = _until(moment - 1, main_line)
    if not before:
        first = datetime.fromtimestamp(main_line[0][1], UTC)
        raise InputError(f"The history of {repository.folder} starts on {first:%Y-%m-%d}. Name a cut after that.")
    if len(before) == len(main_line):
        raise InputError(f"No commit follows the cut {quoted(name)}, so no fix does. Name an earlier one.")
    return before[-1][0]


def _moment(name: str) -> float | None:
    try:
        moment = datetime.fromisoformat(name if re.match(r"\d{4}-", name) else "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _until(moment: float, main_line: Sequence[tuple[str, int]]) -> list[tuple[str, int]]:
    """Return the commits of the main line up to `moment`.

    The first later commit ends the search, so that a wrong clock can't put later work before the cut.
    """
    return list(takewhile(lambda state: state[1] <= moment, main_line))
