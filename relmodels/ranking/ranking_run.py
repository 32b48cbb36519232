"""A job's steps apart from the models: getting its releases, and saying what came of it."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from relmodels.core.wording import counted
from relmodels.ranking.check import Check
from relmodels.ranking.git.mining import mine
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.rank import Ranking
from relmodels.ranking.releases import LINES, Project
from relmodels.ranking.tables.projects import read_project


def load_project(job: ModulesJob, progress: Callable[[str], None]) -> Project:
    if job.repo:
        return mine(job, progress)
    progress("Reading the tables")
    return read_project(job.history, job.current or None)


@dataclass(frozen=True, eq=False)
class RankingRun:
    job: ModulesJob
    project: Project
    ranking: Ranking
    check: Check | None

    @property
    def has_lines(self) -> bool:
        return bool(self.ranking.table[LINES].sum() > 0)

    @property
    def heaviest(self) -> pd.DataFrame:
        return self.ranking.table.sort_values("expected_defects", ascending=False, kind="stable")

    @property
    def headline(self) -> str:
        table = self.ranking.table
        if self.has_lines:
            lines = table[LINES].fillna(table[LINES].median())
            first = table.head(max(1, int((lines.cumsum() <= 0.2 * lines.sum()).sum())))
            effort = f", {lines[first.index].sum() / lines.sum():.0%} of the lines,"
        else:
            first, effort = table.head(max(1, len(table) // 5)), ""
        share = first.expected_defects.sum() / table.expected_defects.sum()
        modules = counted(len(table), "module")
        return f"The first {len(first):,} of {modules}{effort} should hold {share:.0%} of the defects."

    @property
    def track_record(self) -> str:
        if self.check is None:
            return "No release with known defects can be ranked from others, so this ranking is unchecked."
        ours, *by_size = self.check.scores.itertuples()
        how = "by cross-validation" if self.check.cross_validated else "from the releases before it"
        sentence = (
            f"On {self.check.release}, ranked {how}, the first fifth of the "
            f"{'lines' if self.check.has_lines else 'modules'} held {ours.found_in_fifth:.0%} of "
            f"{counted(self.check.table.defects.sum(), 'defect')}."
        )
        if by_size:
            sentence += f" By size alone: {', '.join(f'{row.found_in_fifth:.0%} {row.order}' for row in by_size)}."
        return sentence
