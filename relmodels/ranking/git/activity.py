"""A file's history as metrics, on a given day."""

import math

from relmodels.ranking.git.file_histories import FileHistory
from relmodels.ranking.releases import DAY, YEAR_DAYS

_RECENT_DAYS = 90


def activity(file: FileHistory, now: int, start: int) -> dict[str, float]:
    """`start` is when the repository's history begins."""
    edits = [(max(0, now - edit.time) / DAY, edit) for edit in file.edits]
    commits = [(age, edit) for age, edit in edits if edit.lines]
    fixes = [(age, edit) for age, edit in edits if edit.defects]
    own = edits[file.inherited :]
    life = max(now - start, 1) / DAY
    out = {
        "commits": len(commits),
        "churn": sum(edit.lines for _, edit in commits),
        "recent_commits": sum(age < _RECENT_DAYS for age, _ in commits),
        "recent_churn": sum(edit.lines for age, edit in commits if age < _RECENT_DAYS),
        "authors": len({edit.author for _, edit in commits}),
        "age_days": max(0, now - file.born) // DAY,
        "past_fixes": sum(edit.defects for _, edit in fixes),
        "commits_last_year": sum(age < YEAR_DAYS and edit.lines > 0 for age, edit in own),
        "fixes_last_year": sum(edit.defects for age, edit in own if age < YEAR_DAYS),
        "bugspots": sum(edit.defects / (1 + math.exp(12 * min(age / life, 1))) for age, edit in fixes),
    }
    for h in (60, 180, 365, 730, 1460):
        for p in (0, 0.5, 1):
            out[f"f{h}_{p}"] = sum(e.defects * e.share * 0.5 ** (a / h) / e.files**p for a, e in fixes)
            out[f"c{h}_{p}"] = sum(e.share * 0.5 ** (a / h) / e.files**p for a, e in commits)
        out[f"l{h}"] = sum(e.share * 0.5 ** (a / h) * e.lines**0.5 for a, e in commits)
        out[f"k{h}"] = sum(e.share * 0.5 ** (a / h) * math.log1p(e.lines) / e.files**0.5 for a, e in commits)
        out[f"a{h}"] = sum({e.author: e.share * 0.5 ** (a / h) for a, e in commits if e.files <= 10}.values())
    return out
