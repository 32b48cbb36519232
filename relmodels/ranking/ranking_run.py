"""The steps of a ranking job around the models: loading its releases, and summarising the result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from relmodels.core.wording import counted, quantity
from relmodels.ranking.check import SIMPLE_RULES, Check
from relmodels.ranking.git.mining import mine
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.rank import Ranking
from relmodels.ranking.releases import LINES, ReleaseHistory
from relmodels.ranking.tables.projects import read_project

_FEW_DEFECTS = 10


def load_project(job: ModulesJob, progress: Callable[[str], None], cache: Path | None = None) -> ReleaseHistory:
    if job.repo:
        return mine(job, progress, cache)
    progress("Reading the tables")
    return read_project(job.history, job.current or None)


@dataclass(frozen=True, eq=False)
class RankingRun:
    job: ModulesJob
    project: ReleaseHistory
    ranking: Ranking
    check: Check | None

    @property
    def has_lines(self) -> bool:
        return bool(self.ranking.table[LINES].sum() > 0)

    @property
    def heaviest(self) -> pd.DataFrame:
        return self.ranking.table.sort_values("expected_defects", ascending=False, kind="stable")

    @property
    def of_repository(self) -> bool:
        return self.project.current.timeline is not None

    @property
    def headline(self) -> str:
        table, noun = self.ranking.table, "file" if self.of_repository else "module"
        total, lines = table.expected_defects.sum(), table[LINES].fillna(table[LINES].median())
        first = table[table["round"] == 1] if "round" in table else table.head(max(1, len(table) // 5))
        effort = f", with {lines[first.index].sum() / lines.sum():.0%} of the lines," if self.has_lines else ""
        holds = f"{effort} should hold {first.expected_defects.sum() / total:.0%} of the defects."
        if len(first) == 1:
            start = f"The first of {counted(len(table), noun)}{holds}" if len(table) > 1 else ""
        else:
            start = f"The first {len(first):,} of {counted(len(table), noun)}{holds}"
        if not self.of_repository:
            return start or "There is one module."
        defects = quantity(round(total) if total >= 1 else total, "defect")
        return f"Expect about {defects} to be fixed in the next 12 months. {start}".strip()

    @property
    def track_record(self) -> str:
        if self.check is None:
            if self.of_repository:
                return "No fix follows an earlier state of the code, so this ranking is unchecked."
            return "No release with known defects can be ranked from others, so this ranking is unchecked."
        ours, *others = self.check.scores.itertuples()
        how = "by cross-validation" if self.check.cross_validated else "from the releases before it"
        defects = counted(self.check.table.defects.sum(), "defect")
        fifth = (
            f"the first fifth of the {'lines' if self.check.has_lines else 'modules'} held {ours.found_in_fifth:.0%}"
        )
        if self.of_repository:
            rules = ", ".join(f"{row.found_in_fifth:.0%} by {row.order}" for row in others if row.order in SIMPLE_RULES)
            few = ", though so few say little" if self.check.table.defects.sum() < _FEW_DEFECTS else ""
            then = f"Ranked as it was at {self.check.release}"
            return f"{then}, {fifth} of the {defects} fixed next, against {rules}{few}."
        by_size = ", ".join(f"{row.found_in_fifth:.0%} {row.order}" for row in others)
        return f"On {self.check.release}, ranked {how}, {fifth} of {defects}." + (
            by_size and f" By size alone: {by_size}."
        )
