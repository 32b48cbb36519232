"""A repository as releases: each file's metrics at a cut, and the fixes that it got before the next.

The history is replayed from cut to cut, and each cut is measured before a later commit is read.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted, quoted
from relmodels.ranking.git.activity import activity
from relmodels.ranking.git.cache import Cache
from relmodels.ranking.git.cuts import Cut, branch_point, default_cuts, named_cuts
from relmodels.ranking.git.file_histories import MOST_FILES_A_FIX, FileHistory, Replay
from relmodels.ranking.git.fixes import FixRule
from relmodels.ranking.git.patches import Patches
from relmodels.ranking.git.repository import Repository
from relmodels.ranking.git.snapshots import Snapshots
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.releases import DAY, YEAR_DAYS, FileTimeline, Release, ReleaseHistory
from relmodels.reading import defect_keys

Progress = Callable[[str], None]
MainLine = Sequence[tuple[str, int]]
_YOUNG_DAYS = 180


def open_repository(job: ModulesJob) -> tuple[Repository, str]:
    """The job's repository, and the commit at its HEAD."""
    repository = Repository(Path(job.repo))
    if not repository.folder.is_dir():
        raise InputError(f"There is no folder {job.repo}. Name that of a git clone; a URL must be cloned first.")
    head = repository.commit_of("HEAD")
    if head is None:
        raise InputError(f"{job.repo} has no commits yet, so there is nothing to measure. Commit the code first.")
    return repository, head


def mine(job: ModulesJob, progress: Progress, cache: Path | None = None) -> ReleaseHistory:
    """Turn the job's repository into releases. `cache` is a file that keeps costly results for the next run."""
    repository, head = open_repository(job)
    main_line = repository.main_line(head)
    limits = _limits(repository, main_line)
    notes, miner = list(limits), _Miner(repository, job, main_line, Cache(cache), progress)
    try:
        base = job.changed_since and branch_point(repository, job.changed_since, main_line)
        cuts = named_cuts(repository, job.cuts, main_line, notes) if job.cuts else default_cuts(main_line)
        *history, current = miner.releases([*cuts, Cut(head, main_line[-1][1], "HEAD")])
        project = ReleaseHistory(
            tuple(each for each in history if len(each.modules)), current, (*notes, *miner.account())
        )
        _require_evidence(project, job, miner)
    except InputError as error:
        raise InputError(" ".join([str(error), *limits])) from None
    return _only_changed(project, miner, base) if base else project


class _Miner:
    def __init__(self, repository: Repository, job: ModulesJob, line: MainLine, cache: Cache, say: Progress) -> None:
        self.repository, self.job, self.main_line, self._say = repository, job, line, say
        self.snapshots, self.replay, self.commits = Snapshots(repository, job, cache, say), Replay(), 0
        self._patches = Patches(repository, cache, job.all_files)
        self._rule = FixRule.of(job.fix_pattern, defect_keys(job.fix_keys) if job.fix_keys else None)

    def releases(self, cuts: list[Cut]) -> list[Release]:
        releases: list[Release] = []
        counts: list[tuple[FileHistory, int]] = []
        for before, cut in zip([None, *cuts], cuts, strict=False):
            self._advance(before, cut)
            if releases:
                releases[-1].defects[:] = [len(file.defects) - count for file, count in counts]
            sizes = self.snapshots.at(cut)
            present = set(sizes.index)
            files = [self.replay.file(path, present, cut.time) for path in sizes.index]
            releases.append(self._release(cut, sizes, files))
            counts = [(file, len(file.defects)) for file in files]
        return releases

    def account(self) -> list[str]:
        replay, aside = self.replay, self.snapshots.set_aside
        notes = [f"Of {counted(self.commits, 'commit')}, {replay.fixes:,} fix product code."]
        if not replay.fixes and self.commits > 1:
            notes[0] += " Say what a fix is with --fix-pattern or --fix-keys."
        reasons = {
            "to comments or layout alone": replay.cosmetic,
            f"to over {MOST_FILES_A_FIX} files": replay.sweeping,
        }
        if others := [f"{counted(count, 'commit')} {reason}" for reason, count in reasons.items() if count]:
            notes[0] += f" Not counted as fixes: {' and '.join(others)}."
        if aside:
            kinds = "tests, examples, docs, build scripts, vendored or generated"
            notes.append(f"Left out as {kinds}: {counted(aside, 'file')}. --all-files keeps them.")
        return notes

    def _advance(self, before: Cut | None, cut: Cut) -> None:
        commits = self.repository.commits(before.commit if before else None, cut.commit)
        self.commits += len(commits)
        named = {commit.id: self._rule.defects(commit.id, commit.message) for commit in commits}
        # A merge may be the only commit to name the tracker's key. Off the main line it just updates a branch.
        merges = {commit for commit, _ in self.main_line if named.get(commit)} if self._rule.keys is not None else ()
        commits = [commit for commit in commits if len(commit.parents) < 2 or commit.id in merges]
        product = self.snapshots.is_product
        patches = [
            (commit, [change for change in changes if product(change.path) or product(change.before or change.path)])
            for commit, changes in zip(commits, self._patches.of(commits, self._say), strict=True)
        ]
        cosmetic = self._patches.cosmetic([each for commit, changes in patches if named[commit.id] for each in changes])
        for commit, changes in patches:
            self.replay.apply(commit, changes, named[commit.id], cosmetic)

    def _release(self, cut: Cut, sizes: pd.DataFrame, files: list[FileHistory]) -> Release:
        start, shown = self.main_line[0][1], self.snapshots.shown
        past = pd.DataFrame([activity(file, cut.time, start) for file in files], dtype=float)
        own = [file.edits[file.inherited :] for file in files]
        last_fixes = [max((edit.time for edit in edits if edit.defects), default=np.nan) for edits in own]
        origins = [
            shown(file.origin) if edits and edits[0].time > cut.time - 2 * YEAR_DAYS * DAY else ""
            for file, edits in zip(files, own, strict=True)
        ]
        return Release(
            cut.label,
            np.array(list(map(shown, sizes.index)), object),
            sizes.reset_index(drop=True).join(past),
            np.full(len(files), np.nan),
            np.array([file.identity for file in files], object),
            timeline=FileTimeline(
                cut.time, max(0, cut.time - start) / DAY, np.array(last_fixes), np.array(origins, object)
            ),
        )


def _limits(repository: Repository, main_line: MainLine) -> list[str]:
    leaning = "the ranking leans on size, and on what holds in repositories in general"
    if repository.ask("rev-parse", "--is-shallow-repository") == "true":
        return [
            f"This is a shallow clone with {counted(len(main_line), 'commit')} on its branch. Older fixes are missing, "
            f"so {leaning}. To get them, run: git fetch --unshallow"
        ]
    if (days := (main_line[-1][1] - main_line[0][1]) // DAY) < _YOUNG_DAYS:
        span = f"{counted(len(main_line), 'commit')} in {counted(max(days, 1), 'day')}"
        return [f"The history is young: {span}. So {leaning}."]
    return []


def _only_changed(project: ReleaseHistory, miner: _Miner, base: str) -> ReleaseHistory:
    """Limit the listing to the files that have changed since `base`. A file that has only moved is unchanged."""
    old, now = (miner.repository.files(commit) for commit in (base, miner.main_line[-1][0]))
    went = {blob for path, blob in old.items() if path not in now}
    changed = {miner.snapshots.shown(path) for path, blob in now.items() if blob != old.get(path) and blob not in went}
    wanted, since = np.array([module in changed for module in project.current.modules]), quoted(miner.job.changed_since)
    if not wanted.any():
        raise InputError(
            f"No product code in {miner.job.repo} has changed since {since}. "
            "Commit the changes first, or name an earlier branch or tag."
        )
    note = f"Only what has changed since {since} is listed: {wanted.sum():,} of {counted(len(wanted), 'file')}."
    return replace(project, wanted=wanted, notes=(note, *project.notes))


def _require_evidence(project: ReleaseHistory, job: ModulesJob, miner: _Miner) -> None:
    if not len(project.current.modules):
        raise InputError(
            f"{job.repo} has no product code at HEAD in a language that relmodels reads. "
            "To rank tests, examples, vendored and generated files too, add --all-files."
        )
    if job.model == "auto":  # It has prior weights, while the papers' models learn from this repository alone.
        return
    if not project.history or not project.defects:
        raise InputError(
            f"{job.repo} has no fix for {job.model} to learn from: {miner.replay.fixes:,} of its "
            f"{counted(miner.commits, 'commit')} are fixes, and none follows a cut. Use --model auto, say what a fix "
            "is with --fix-pattern or --fix-keys, or name an earlier --cut."
        )
    if project.shortfall:
        raise InputError(f"{job.repo} has {project.shortfall}. Use --model auto.")
