"""The files of a forecast run. docs/storage.md describes them."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.report.sentences import headline
from relmodels.runs.changes import Earlier
from relmodels.runs.forecast_run import ForecastRun
from relmodels.runs.jobs import input_hash
from relmodels.store.folders import latest_run, new_run, read_manifest, write_manifest


def write_run(series: Path, outcome: ForecastRun, page: str) -> Path:
    with new_run(series) as draft:
        for name, table in _tables(outcome).items():
            table.to_parquet(draft / f"{name}.parquet", index=False)
        (draft / "report.html").write_text(page, encoding="utf-8")
        content = {
            "headline": " ".join(headline(outcome.forecast, outcome.evaluation.readiness)),
            "input_hash": input_hash(outcome.forecast.history),
            "settings": asdict(outcome.job),
            "seed": outcome.job.seed,
        }
        write_manifest(draft, "forecast", content | outcome.answers())
    return series / "runs" / draft.name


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


def _tables(outcome: ForecastRun) -> dict[str, pd.DataFrame]:
    history, backtest = outcome.forecast.history, outcome.evaluation.backtest
    positions = np.arange(1, len(history) + 1)
    cleaned = pd.DataFrame({"position": positions, "raw": history.evened, "value": history.evened, "outlier": False})
    components, forecasts = [], []
    for hybrid in outcome.hybrids:
        cleaned = cleaned.assign(value=hybrid.cleaned.values, outlier=np.isin(positions - 1, hybrid.cleaned.outliers))
        for part, ahead in zip(hybrid.components, hybrid.forecasts, strict=True):
            seen = zip(positions[-len(part.values) :], part.values, strict=True)
            components += [(hybrid.model, part.name, *row) for row in seen]
            steps = enumerate(ahead.values[: outcome.job.horizon], 1)
            forecasts += [(hybrid.model, part.name, *row, ahead.description) for row in steps]
    return {
        "history": _history_table(history),
        "cleaned": cleaned,
        "components": pd.DataFrame(components, columns=["model", "component", "position", "value"]),
        "component_forecasts": pd.DataFrame(forecasts, columns=["model", "component", "step", "value", "learned"]),
        "forecast": outcome.forecast.table,
        "backtest": backtest.table if backtest else pd.DataFrame(columns=["origin", "actual", *outcome.forecast.table]),
        "scores": pd.DataFrame([{"model": outcome.forecast.model} | (backtest.scores if backtest else {"origins": 0})]),
        "record": outcome.change.record,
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
