"""The files of a forecast run. docs/storage.md describes them."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.runs.changes import Earlier, unresolved_alerts
from relmodels.runs.forecast_run import ForecastRun
from relmodels.runs.jobs import SeriesJob, input_hash, run_key
from relmodels.store.folders import latest_run, new_run, read_manifest, series_folder, write_manifest

_NOT_ANSWERS = ("format_version", "job", "created", "packages", "input_hash", "run_key", "files", "settings", "summary")


@dataclass(frozen=True, eq=False)
class StoredRun:
    folder: Path
    manifest: dict[str, Any]

    def answers(self) -> dict[str, Any]:
        """What --json prints."""
        answers = {key: value for key, value in self.manifest.items() if key not in _NOT_ANSWERS}
        paths = {name: self.folder / f"{name}.parquet" for name in ("forecast", "backlog")}
        tables = {
            name: pd.read_parquet(path).to_dict("records") if path.exists() else None for name, path in paths.items()
        }
        return {"run_dir": str(self.folder.absolute()), **answers, **tables}


def write_run(series: Path, run: ForecastRun, headline: str, summary: dict[str, Any], page: str) -> StoredRun:
    with new_run(series) as draft:
        for name, table in _tables(run).items():
            table.to_parquet(draft / f"{name}.parquet", index=False)
        (draft / "report.html").write_text(page, encoding="utf-8")
        content = {
            "headline": headline,
            "input_hash": input_hash(run.forecast.history),
            "run_key": run_key(run.forecast.history, run.job),
            "files": {path.name: path.stat().st_size for path in sorted(draft.iterdir())},
            "settings": asdict(run.job),
            "seed": run.job.seed,
            "summary": summary,
        }
        manifest = write_manifest(draft, "forecast", content | run.answers())
    return StoredRun(series / "runs" / draft.name, manifest)


def standing_run(out: Path, history: FailureHistory, jobs: Iterable[SeriesJob]) -> StoredRun | None:
    """The latest run of a series, if one of these jobs made it from this very history, and it has all its files."""
    if (run := latest_run(series_folder(out, history.name))) is None:
        return None
    try:
        manifest = read_manifest(run)
        whole = all((run / name).stat().st_size == size for name, size in manifest["files"].items())
        if not whole or manifest["run_key"] not in [run_key(history, job) for job in jobs]:
            return None
    except (OSError, ValueError, KeyError):
        return None
    news = [f"Nothing has changed since the run of {manifest['created'][:10]}, so its answers stand."]
    now = {
        "notes": list(history.notes),
        "rows": history.rows and history.rows.facts,
        "change": {"sentences": news, "alerts": {}, "unresolved": unresolved_alerts(manifest)},
    }
    return StoredRun(run, manifest | now | {"summary": manifest["summary"] | {"change": news}})


def read_earlier(series: Path) -> Earlier | None:
    """The latest run, unless it is damaged: that must not stop the next one."""
    if (run := latest_run(series)) is None:
        return None
    try:
        manifest = read_manifest(run)
        return Earlier(manifest, pd.read_parquet(run / "history.parquet"), pd.read_parquet(run / "record.parquet"))
    except InputError:
        raise
    except (OSError, ValueError):
        return None


def _tables(run: ForecastRun) -> dict[str, pd.DataFrame]:
    history, backtest = run.forecast.history, run.backtest
    positions = np.arange(1, len(history) + 1)
    cleaned = pd.DataFrame({"position": positions, "raw": history.evened, "value": history.evened, "outlier": False})
    components, forecasts = [], []
    for hybrid in run.hybrids:
        cleaned = cleaned.assign(value=hybrid.cleaned.values, outlier=np.isin(positions - 1, hybrid.cleaned.outliers))
        for (name, values), ahead in zip(hybrid.components.items(), hybrid.forecasts, strict=True):
            seen = zip(positions[-len(values) :], values, strict=True)
            components += [(hybrid.model, name, *row) for row in seen]
            steps = enumerate(ahead.values[: run.job.horizon], 1)
            forecasts += [(hybrid.model, name, *row, ahead.description) for row in steps]
    return {
        "history": _history_table(history),
        "cleaned": cleaned,
        "components": pd.DataFrame(components, columns=["model", "component", "position", "value"]),
        "component_forecasts": pd.DataFrame(forecasts, columns=["model", "component", "step", "value", "learned"]),
        "forecast": run.forecast.table,
        "backtest": backtest.table if backtest else pd.DataFrame(columns=["origin", "actual", *run.forecast.table]),
        "scores": pd.DataFrame([{"model": run.forecast.model} | (backtest.scores if backtest else {"origins": 0})]),
        "record": run.change.record,
        **({"backlog": run.forecast.backlog.table} if run.forecast.backlog else {}),
    }


def _history_table(history: FailureHistory) -> pd.DataFrame:
    table = pd.DataFrame({"position": np.arange(1, len(history) + 1), "value": history.values})
    if (dates := history.dates(0, len(history))) is not None:
        table["period"] = dates
    if history.exposure is not None:
        table["exposure"] = history.exposure
    if history.covariates is not None:
        table = table.join(history.covariates.reset_index(drop=True).add_prefix("covariate:"))
    return table
