"""The commits at which a repository is measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise, takewhile

from relmodels.core.errors import InputError
from relmodels.core.wording import quoted
from relmodels.ranking.git.repository import Repository

_SPANS = 3
_SPAN_SECONDS = 182 * 86_400
_FEWEST_COMMITS_A_SPAN = 200


@dataclass(frozen=True)
class Cut:
    commit: str
    time: int
    name: str

    @property
    def label(self) -> str:
        return f"{self.name} ({datetime.fromtimestamp(self.time, UTC):%Y-%m-%d})"


def default_cuts(main_line: Sequence[tuple[str, int]]) -> list[Cut]:
    """Three spans of equally many commits that end at HEAD: half a year each, and at most a quarter of the history."""
    recent = sum(time > main_line[-1][1] - _SPANS * _SPAN_SECONDS for _, time in main_line)
    span = max(1, min(max(recent // _SPANS, _FEWEST_COMMITS_A_SPAN), len(main_line) // (_SPANS + 1)))
    chosen = [main_line[-1 - span * back] for back in range(_SPANS, 0, -1) if span * back < len(main_line)]
    return [Cut(commit, time, commit[:8]) for commit, time in chosen]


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
    try:
        moment = datetime.fromisoformat(name if re.match(r"\d{4}-", name) else "")
    except ValueError:
        raise InputError(
            f"The cut {quoted(name)} is neither a tag or commit of {repository.folder} nor a date like 2024-03-31. "
            "If the tag is missing from the clone, run: git fetch --tags"
        ) from None
    limit = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # The first later commit ends the search, so that a wrong clock can't carry later work before the cut.
    before = list(takewhile(lambda state: state[1] < limit, main_line))
    if not before:
        first = datetime.fromtimestamp(main_line[0][1], UTC)
        raise InputError(f"The history of {repository.folder} starts on {first:%Y-%m-%d}. Name a cut after that.")
    if len(before) == len(main_line):
        raise InputError(f"No commit follows the cut {quoted(name)}, so no fix does. Name an earlier one.")
    return before[-1][0]
