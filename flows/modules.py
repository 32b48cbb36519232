"""Which modules to test first: gather -> rank -> check -> publish -> announce."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import flow

from relmodels.ranking.job import ModulesJob
from relmodels.ranking.ranking_run import RankingRun
from relmodels.tasks.modules import (
    announce_ranking,
    check_on_last_release,
    gather_releases,
    publish_ranking,
    rank_current,
)


@flow(name="rank-modules", persist_result=False, validate_parameters=False)
def modules_flow(job: ModulesJob, out: Path, gathered: Callable[[], Any] | None = None) -> tuple[RankingRun, Path]:
    """`gathered` gives a project that is already read. As a function, it keeps the tables from Prefect's server."""
    project = gathered() if gathered else gather_releases(job, out)
    ranking = rank_current(project, job)
    ranked = RankingRun(job, project, ranking, check_on_last_release(project, ranking, job))
    run = publish_ranking(ranked, out)
    announce_ranking(ranked, run, out)
    return ranked, run
