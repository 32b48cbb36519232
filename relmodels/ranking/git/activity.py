"""Process metrics of a file, computed from its history."""

import math

from relmodels.ranking.git.file_histories import Edit, FileHistory
from relmodels.ranking.releases import DAY, YEAR_DAYS

_RECENT_DAYS, _FRESH_HALF_LIFE = 90, 60


def activity(file: FileHistory, now: int, start: int) -> dict[str, float]:
    """Return the file's process metrics at the time `now`. `start` is when the repository's history begins."""
    edits = [(max(0, now - edit.time) / DAY, edit) for edit in file.edits]
    commits = [(age, edit) for age, edit in edits if edit.lines]
    fixes = [(age, edit) for age, edit in edits if edit.defects]
    own, life = edits[file.inherited :], max(now - start, 1) / DAY
    return {
        "commits": len(commits),
        "churn": sum(edit.lines for _, edit in commits),
        "recent_commits": sum(age < _RECENT_DAYS for age, _ in commits),
        "recent_churn": sum(edit.lines for age, edit in commits if age < _RECENT_DAYS),
        "authors": len({edit.author for _, edit in commits}),
        "age_days": max(0, now - file.born) // DAY,
        "past_fixes": sum(edit.defects for _, edit in fixes),
        "commits_last_year": sum(age < YEAR_DAYS and edit.lines > 0 for age, edit in own),
        "fixes_last_year": sum(edit.defects for age, edit in own if age < YEAR_DAYS),
        "faded_fixes": sum(edit.defects * edit.share * 0.5 ** (age / YEAR_DAYS) for age, edit in fixes),
        "faded_commits": _faded(commits, YEAR_DAYS),
        "fresh_commits": _faded(commits, _FRESH_HALF_LIFE),
        "bugspots": sum(edit.defects / (1 + math.exp(12 * min(age / life, 1))) for age, edit in fixes),
    }


def _faded(commits: list[tuple[float, Edit]], half_life: float) -> float:
    """Count commits with weights that decay with age. A commit to many files says less about each, and weighs less."""
    return float(sum(edit.share * 0.5 ** (age / half_life) / math.sqrt(edit.files) for age, edit in commits))
