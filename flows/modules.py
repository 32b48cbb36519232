"""Which modules to test first: gather -> rank -> check -> publish -> announce."""

from pathlib import Path

from prefect import flow

from relmodels.ranking.job import ModulesJob
from relmodels.ranking.ranking_run import RankingRun
from relmodels.ranking.releases import Project
from relmodels.tasks.modules import (
    announce_ranking,
    check_on_last_release,
    gather_releases,
    publish_ranking,
    rank_current,
)
from relmodels.tasks.steps import Sealed


@flow(name="rank-modules", persist_result=False, validate_parameters=False)
def modules_flow(
    job: ModulesJob, out: Path, gathered: Sealed[Project] | None = None
) -> Sealed[tuple[RankingRun, Path]]:
    """`gathered` is a project that is already read."""
    project = gathered.value if gathered else gather_releases(job, out)
    ranking = rank_current(project, job)
    ranked = RankingRun(job, project, ranking, check_on_last_release(project, ranking, job))
    run = publish_ranking(ranked, out)
    announce_ranking(ranked, run, out)
    return Sealed((ranked, run))
