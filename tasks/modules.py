"""The steps of ranking modules."""

from pathlib import Path

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from relmodels.ranking.check import Check, check_ranking
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.rank import Ranking, rank_project
from relmodels.ranking.ranking_run import RankingRun, load_project
from relmodels.ranking.releases import Project
from relmodels.report.modules import modules_markdown, modules_page
from relmodels.store.folders import check_writable
from relmodels.store.module_runs import cache_file, write_run
from relmodels.tasks.artifacts import artifact_key
from relmodels.tasks.publishing import refresh_index
from relmodels.tasks.steps import step


@step("gather the releases")
def gather_releases(job: ModulesJob, out: Path) -> Project:
    check_writable(out)
    return load_project(job, get_run_logger().info, cache_file(out, job.name))


@step("rank")
def rank_current(project: Project, job: ModulesJob) -> Ranking:
    return rank_project(project, job.model, job.seed)


@step("check on the last release")
def check_on_last_release(project: Project, ranking: Ranking, job: ModulesJob) -> Check | None:
    return check_ranking(project, ranking, job.model, job.seed)


@step("publish", 1, 5)
def publish_ranking(ranked: RankingRun, out: Path) -> Path:
    return write_run(ranked, modules_page(ranked), out)


@step("announce")
def announce_ranking(ranked: RankingRun, run: Path, out: Path) -> None:
    refresh_index(out)
    create_markdown_artifact(
        modules_markdown(ranked, run / "report.html"), key=artifact_key(ranked.job.name, "ranking")
    )
