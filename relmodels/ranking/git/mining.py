"""A repository as releases: each file's metrics at a cut, and the fixes that it got before the next.

The history is replayed from cut to cut, and each cut is measured before a later commit is read.
"""

import posixpath
from collections.abc import Callable, Set
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed

from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.ranking.git import source_files
from relmodels.ranking.git.cuts import Cut, default_cuts, named_cuts
from relmodels.ranking.git.fixes import FixRule
from relmodels.ranking.git.repository import Commit, Repository
from relmodels.ranking.git.source_metrics import Source, fan_in_and_out, measure
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.releases import LINES, Project, Release
from relmodels.reading import defect_keys

_MOST_FILES_A_FIX = 30
_FEWEST_FILES_TO_SHARE, _MOST_WORKERS = 400, 8
_RECENT_DAYS, _YOUNG_DAYS, _DAY = 90, 180, 86_400
_METRICS = (
    *(LINES, "complexity", "max_complexity", "fan_in", "fan_out"),
    *("commits", "churn", "recent_commits", "recent_churn", "authors", "age_days", "past_fixes"),
)

Progress = Callable[[str], None]


@dataclass(eq=False)
class _File:
    """One file's life so far, through every rename."""

    identity: str
    path: str
    born: int
    edits: list[tuple[int, int]] = field(default_factory=list)
    """The time of each, and the lines that it changed."""
    authors: set[str] = field(default_factory=set)
    defects: set[str] = field(default_factory=set)

    def metrics(self, now: int) -> tuple[int, ...]:
        recent = [lines for time, lines in self.edits if time > now - _RECENT_DAYS * _DAY]
        churn, age = sum(lines for _, lines in self.edits), max(0, now - self.born) // _DAY
        return len(self.edits), churn, len(recent), sum(recent), len(self.authors), age, len(self.defects)


class _Replay:
    def __init__(self, rule: FixRule, main_line: Set[str]) -> None:
        self.rule, self.main_line = rule, main_line
        self.commits = self.fixes = self.sweeping = self._births = 0
        # A file keeps its old paths too, since a branch from before a rename still edits those.
        self._files: dict[str, _File] = {}

    def apply(self, commit: Commit) -> None:
        self.commits += 1
        # A merge may be the only commit to name the tracker's key. Off the main line it just updates a branch.
        if commit.is_merge and commit.id not in self.main_line:
            return
        changes = [change for change in commit.changes if source_files.is_source(change.path)]
        mended = [change for change in changes if change.before and change.lines]
        defects = self.rule.defects(commit.id, commit.message) if mended else set()
        if defects and len(mended) > _MOST_FILES_A_FIX:
            self.sweeping += 1
            defects = set()
        self.fixes += bool(defects)
        for change in changes:
            if commit.is_merge:
                if change.before and change.lines and change.path in self._files:
                    self._files[change.path].defects |= defects
                continue
            file = self._files.get(change.before or change.path)
            if file is None or (change.before is None and file.path != change.path):
                file = self._create(change.path, commit.time)
            if change.before != change.path:
                file.path, self._files[change.path] = change.path, file
            if change.lines:
                file.edits.append((commit.time, change.lines))
                file.authors.add(commit.author.lower())
                file.defects |= defects if change.before else set()

    def file(self, path: str, present: Set[str], now: int) -> _File:
        file = self._files.get(path)
        if file is None or (file.path != path and file.path in present):  # A merge made it, or kept both names.
            file = self._create(path, now)
        file.path = path
        return file

    def _create(self, path: str, time: int) -> _File:
        self._births += 1
        self._files[path] = _File(f"{self._births}/{posixpath.basename(path)}", path, time)
        return self._files[path]


class _Sources:
    """Measures the product code of a commit, each version of a file once."""

    def __init__(self, repository: Repository, job: ModulesJob, progress: Progress) -> None:
        self.repository, self.job, self.progress = repository, job, progress
        self.prefix = repository.ask("rev-parse", "--show-prefix")
        self.set_aside = 0
        self._measured: dict[tuple[str, str], Source | None] = {}

    def at(self, cut: Cut) -> dict[str, Source]:
        blobs = self.repository.files(cut.commit)
        paths = [path for path in blobs if path.startswith(self.prefix) and source_files.is_source(path)]
        paths = [path for path in paths if not source_files.is_excluded(self.shown(path), self.job.exclude)]
        count = len(paths)
        if not self.job.all_files:
            paths = [path for path in paths if not source_files.is_set_aside(self.shown(path))]
            if any(path.endswith(".gitattributes") for path in blobs):
                marked = self.repository.marked(cut.commit, paths, source_files.ATTRIBUTES)
                paths = [path for path in paths if path not in marked]
        versions = {path: (blobs[path], path.rpartition(".")[2]) for path in paths}
        fresh = {version: path for path, version in versions.items() if version not in self._measured}
        contents = self.repository.contents([blob for blob, _ in fresh])
        # lizard is pure Python and most of the cost, so many files are worth starting other processes for.
        workers = min(cpu_count(), _MOST_WORKERS) if len(fresh) >= _FEWEST_FILES_TO_SHARE else 1
        work = (delayed(measure)(path, content) for path, content in zip(fresh.values(), contents, strict=True))
        measured = Parallel(workers, return_as="generator")(work)
        for done, (version, source) in enumerate(zip(fresh, measured, strict=True)):
            if done % 500 == 0:
                self.progress(f"Measuring files at {cut.label}: {done:,} of {len(fresh):,}")
            self._measured[version] = source
        sources = {
            path: source
            for path, version in versions.items()
            if (source := self._measured[version]) and (self.job.all_files or not source.generated)
        }
        self.set_aside = count - len(sources)
        return {path: source for path, source in sources.items() if source.lines}

    def shown(self, path: str) -> str:
        return path.removeprefix(self.prefix).encode(errors="surrogateescape").decode(errors="backslashreplace")


def mine(job: ModulesJob, progress: Progress) -> Project:
    repository = Repository(Path(job.repo))
    if not repository.folder.is_dir():
        raise InputError(f"There is no folder {job.repo}. Name that of a git clone; a URL must be cloned first.")
    head = repository.commit_of("HEAD")
    if head is None:
        raise InputError(f"{job.repo} has no commits yet, so there is nothing to measure. Commit the code first.")
    main_line = repository.main_line(head)
    limits = _limits(repository, main_line)
    notes = list(limits)
    rule = FixRule.of(job.fix_pattern, defect_keys(job.fix_keys) if job.fix_keys else None)
    try:
        cuts = named_cuts(repository, job.cuts, main_line, notes) if job.cuts else default_cuts(main_line)
        replay, sources = _Replay(rule, {commit for commit, _ in main_line}), _Sources(repository, job, progress)
        *history, current = _releases([*cuts, Cut(head, main_line[-1][1], "HEAD")], replay, sources)
        notes += _account(replay, sources, cuts)
        project = Project(tuple(release for release in history if len(release.modules)), current, tuple(notes))
        _require_evidence(project, job, replay)
    except InputError as error:
        raise InputError(" ".join([str(error), *limits])) from None
    return project


def _limits(repository: Repository, main_line: list[tuple[str, int]]) -> list[str]:
    if repository.ask("rev-parse", "--is-shallow-repository") == "true":
        return [
            f"This is a shallow clone with {counted(len(main_line), 'commit')} on its branch. Older fixes are missing, "
            "and churn and age are too low. To get them, run: git fetch --unshallow"
        ]
    if (days := (main_line[-1][1] - main_line[0][1]) // _DAY) < _YOUNG_DAYS:
        return [
            f"The history is young: {counted(len(main_line), 'commit')} in {counted(max(days, 1), 'day')}. "
            "Many defects are yet to be found, so churn, age and past fixes say little."
        ]
    return []


def _releases(cuts: list[Cut], replay: _Replay, sources: _Sources) -> list[Release]:
    repository, merges = sources.repository, replay.rule.keys is not None
    total = int(repository.ask("rev-list", "--count", *([] if merges else ["--no-merges"]), cuts[-1].commit, "--"))
    releases: list[Release] = []
    files: list[_File] = []
    for before, cut in zip([None, *cuts], cuts, strict=False):
        for commit in repository.commits(before.commit if before else None, cut.commit, merges=merges):
            if replay.commits % 2000 == 0:
                sources.progress(f"Reading commits: {replay.commits:,} of {total:,}")
            replay.apply(commit)
        if releases:
            releases[-1].defects[:] = [len(file.defects) for file in files] - releases[-1].metrics.past_fixes.to_numpy()
        measured = sources.at(cut)
        fan_in, fan_out = fan_in_and_out(measured)
        files = [replay.file(path, measured.keys(), cut.time) for path in measured]
        rows = [
            (source.lines, sum(source.complexities), max(source.complexities, default=0), fan_in[path], fan_out[path])
            + file.metrics(cut.time)
            for (path, source), file in zip(measured.items(), files, strict=True)
        ]
        modules, identities = [sources.shown(path) for path in measured], [file.identity for file in files]
        metrics, unknown = pd.DataFrame(rows, columns=_METRICS, dtype=float), np.full(len(rows), np.nan)
        releases.append(Release(cut.label, np.array(modules, object), metrics, unknown, np.array(identities, object)))
    return releases


def _account(replay: _Replay, sources: _Sources, cuts: list[Cut]) -> list[str]:
    notes = [
        f"Of {counted(replay.commits, 'commit')}, {replay.fixes:,} fix source files. The files were measured at "
        f"{', '.join(cut.label for cut in cuts)}, each time labelled by the fixes that followed, and ranked at HEAD."
    ]
    if replay.sweeping:
        notes.append(f"Not counted as fixes: {counted(replay.sweeping, 'commit')} to over {_MOST_FILES_A_FIX} files.")
    if sources.set_aside:
        notes.append(f"Left out as vendored, generated or tests: {counted(sources.set_aside, 'file')}.")
    return notes


def _require_evidence(project: Project, job: ModulesJob, replay: _Replay) -> None:
    if not len(project.current.modules):
        raise InputError(
            f"{job.repo} has no product code at HEAD in a language that lizard reads. "
            "To rank tests, vendored and generated files too, add --all-files."
        )
    if not project.history:
        raise InputError(f"{job.repo} has no earlier state of its code to learn from.")
    if not project.defects:
        rule = f"name a defect of {job.fix_keys}" if job.fix_keys else "look like fixes"
        too_early = f", but none mends a ranked file after {project.history[0].label}" if replay.fixes else ""
        raise InputError(
            f"{job.repo} has no fix to learn from: {replay.fixes:,} of its {counted(replay.commits, 'commit')} "
            f"{rule}{too_early}. "
            "Say what a fix is with --fix-pattern or --fix-keys, or name an earlier --cut."
        )
    if project.shortfall:
        raise InputError(f"{job.repo} has {project.shortfall}. Try again when it has grown.")
