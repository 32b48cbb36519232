"""A forecast run as the bytes of its files, which a worker makes and the flow stores. See docs/storage.md."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.history import FailureHistory
from relmodels.core.to_json import to_json
from relmodels.forecasting.backlog.effort import Effort
from relmodels.models.fitting.past_forecasts import PastForecasts
from relmodels.runs.forecast_run import ForecastRun
from relmodels.runs.jobs import input_hash, run_key


@dataclass(frozen=True, eq=False)
class RunFiles:
    series: str
    files: dict[str, bytes]
    manifest: dict[str, Any]
    """The run's manifest, without the entries that every kind of run has."""
    past_forecasts: PastForecasts

    @classmethod
    def of(cls, run: ForecastRun, headline: str, summary: dict[str, Any], page: str) -> "RunFiles":
        history = run.forecast.history
        files = {f"{name}.parquet": table.to_parquet(index=False) for name, table in _tables(run).items()}
        manifest = {
            "headline": headline,
            "input_hash": input_hash(history),
            "run_key": run_key(history, run.job),
            "settings": asdict(run.job),
            "seed": run.job.seed,
            "summary": summary,
        } | run.answers()
        del manifest["defects"]  # They may be thousands, and the index reads every manifest.
        return cls(history.name, files | {"report.html": page.encode()}, to_json(manifest), run.past_forecasts)


def _tables(run: ForecastRun) -> dict[str, pd.DataFrame]:
    history, backtest = run.forecast.history, run.backtest
    positions = np.arange(1, len(history) + 1)
    cleaned = pd.DataFrame(
        {"position": positions, "raw": history.exposure_adjusted, "value": history.exposure_adjusted, "outlier": False}
    )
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
        **_review_tables(run),
    }


def _review_tables(run: ForecastRun) -> dict[str, pd.DataFrame]:
    """Return the tables of a release review, which only some runs have rows for."""
    readiness = run.readiness
    lists = {
        name: getattr(readiness, name) or () for name in ("criteria", "scenarios", "breakdown", "defects", "releases")
    }
    tables = {name: pd.DataFrame([_flat(asdict(each)) for each in rows]) for name, rows in lists.items()}
    tables |= {"chances": run.change.chances, "backlog_record": run.change.backlog_record}
    return {
        name: table
        for name, table in (tables | {"log": run.log, "in_doubt": run.in_doubt}).items()
        if table is not None and len(table)
    }


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """Flatten a row, so that each part of a range or an effort has a column, such as expected_q50."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        parts = dict.fromkeys(Effort.__dataclass_fields__) if key == "effort" and value is None else value
        flat |= {f"{key}_{name}": part for name, part in parts.items()} if isinstance(parts, dict) else {key: value}
    return flat


def _history_table(history: FailureHistory) -> pd.DataFrame:
    table = pd.DataFrame({"position": np.arange(1, len(history) + 1), "value": history.values})
    if (dates := history.dates(0, len(history))) is not None:
        table["period"] = dates
    if history.exposure is not None:
        table["exposure"] = history.exposure
    if history.covariates is not None:
        table = table.join(history.covariates.reset_index(drop=True).add_prefix("covariate:"))
    return table
