"""The run folder of a ranking."""

import hashlib
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from relmodels.ranking.ranking_run import RankingRun
from relmodels.ranking.releases import ReleaseHistory
from relmodels.store.folders import new_run, series_folder
from relmodels.store.manifests import write_manifest


def cache_file(out: Path, name: str) -> Path:
    """Return the path of the cache of results about a repository's commits. It may be deleted at any time."""
    return series_folder(out, name) / "commits.sqlite"


def write_run(ranked: RankingRun, report: str, out: Path) -> Path:
    series, releases, check = series_folder(out, ranked.job.name), _releases(ranked.project), ranked.check
    tables = {"ranking": ranked.ranking.table, "releases": releases}
    if ranked.ranking.folders is not None:
        tables["folders"] = ranked.ranking.folders
    if check:
        tables |= {"check": check.table, "curves": check.curves, "scores": check.scores}
    # Labels hold paths, which don't change the answer.
    rows = pd.util.hash_pandas_object(releases.drop(columns="release"), index=False).to_numpy()
    with new_run(series) as run:
        for name, table in tables.items():
            table.to_parquet(run / f"{name}.parquet", index=False)
        (run / "report.html").write_text(report, encoding="utf-8")
        content = {
            "series": ranked.job.name,
            "headline": ranked.headline,
            "input_hash": hashlib.sha256(rows.tobytes()).hexdigest(),
            "settings": asdict(ranked.job),
            "seed": ranked.job.seed,
            "notes": ranked.ranking.notes,
        }
        write_manifest(run, "modules", content)
    return series / "runs" / run.name


def _releases(project: ReleaseHistory) -> pd.DataFrame:
    tables = [
        release.metrics.assign(release=release.label, module=release.modules, defects=release.defects)
        for release in (*project.history, project.current)
    ]
    table = pd.concat(tables, ignore_index=True)
    return table[list(dict.fromkeys(["release", "module", "defects", *table.columns]))]
