"""The charts of a forecast. Each draws on the axes or the figure that it is given."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from relmodels.core.history import FailureHistory
from relmodels.diagnostics.trend import running_mean
from relmodels.forecasting.readiness import Readiness
from relmodels.report.page import ACCENT, ALERT, INK, MUTED
from relmodels.report.sentences import per_step, step_name, time_unit
from relmodels.runs.forecast_run import HybridSteps

_MOST_POINTS = 600


def draw_fan(ax: Axes, history: FailureHistory, table: pd.DataFrame) -> None:
    shown = min(len(history), max(60, 4 * len(table)))
    x = _steps_axis(ax, history, len(history) - shown, shown + len(table))
    ax.plot(x[:shown], history.evened[-shown:], ".-", color=INK, linewidth=0.8, markersize=4, label="seen")
    # The median of a count hops between whole numbers, so the line is the mean.
    _fan(ax, x[shown:], table.assign(q50=table["mean"].clip(upper=table["q95"])) if history.kind == "counts" else table)
    _values_axis(ax, history)
    _legend(ax)


def draw_cumulative(ax: Axes, history: FailureHistory, table: pd.DataFrame) -> None:
    count, kept = len(history), _thinned(len(history))
    if history.kind == "counts":
        x, totals = _steps_axis(ax, history, 0, count + len(table)), history.values.cumsum()
        ax.plot(x[kept], totals[kept], color=INK, label="seen")
        ahead = table.filter(like="total_").rename(columns=lambda name: name.removeprefix("total_"))
        _fan(ax, x[count - 1 :], pd.concat([0 * ahead.iloc[:1], ahead]) + totals[-1])
    else:
        times, failures = history.values.cumsum(), count + np.arange(len(table) + 1)
        end = times[-1] + history.tail
        ax.step([0, *times[kept], end], [0, *(kept + 1), count], where="post", color=INK, label="seen")
        low, middle, high = (end + np.append(0, table[f"total_{q}"]) for q in ("q05", "q50", "q95"))
        ax.plot(middle, failures, color=ACCENT, label="forecast")
        ax.fill_betweenx(failures, low, high, color=ACCENT, alpha=0.18, linewidth=0, label="90%")
        ax.set_xlabel(f"time ({time_unit(history)})")
        _short_numbers(ax.xaxis)
    ax.set_ylabel("failures so far")
    ax.set_ylim(0, max(1, ax.get_ylim()[1]))
    _short_numbers(ax.yaxis, whole=True)
    _legend(ax)


def draw_target(ax: Axes, history: FailureHistory, readiness: Readiness) -> None:
    assert readiness.target is not None
    times = np.append(readiness.target.times, readiness.deadline.after if readiness.deadline else 0)
    if (starts := history.dates(len(history), int(times.max()) + 2)) is None:
        x = times
        ax.set_xlabel(f"{time_unit(history)} from now")
        _short_numbers(ax.xaxis)
    else:
        x = starts[0] + pd.to_timedelta(np.interp(times, np.arange(len(starts)), (starts - starts[0]).days), unit="D")
        _dates_axis(ax)
    ax.plot(x[:-1], readiness.target.chances, color=ACCENT, label="chance")
    ax.axhline(readiness.target.confidence, color=MUTED, linestyle="--", label="asked")
    if readiness.deadline:
        ax.axvline(x[-1], color=ALERT, label="deadline")
    ax.set(ylim=(-0.02, 1.02), ylabel="chance that the target is met")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(ax)


def draw_past_forecasts(ax: Axes, history: FailureHistory, rows: pd.DataFrame) -> None:
    """`rows` has one forecast total for each origin."""
    x = _steps_axis(ax, history, 0, len(history) + 1)[rows["origin"].to_numpy()]
    inside = rows["total_actual"].between(rows["total_q05"], rows["total_q95"]).to_numpy()
    ax.vlines(x, rows["total_q05"], rows["total_q95"], color=ACCENT, alpha=0.25, linewidth=7, label="90% range")
    ax.plot(x, rows["total_q50"], "_", color=ACCENT, markersize=7)
    ax.plot(x[inside], rows["total_actual"][inside], "o", color=INK, markersize=4, label="outcome")
    ax.plot(x[~inside], rows["total_actual"][~inside], "X", color=ALERT, label="outside")
    ax.set_ylabel("failures" if history.kind == "counts" else f"time ({time_unit(history)})")
    _short_numbers(ax.yaxis, whole=history.kind == "counts")
    _legend(ax)


def draw_u_plot(ax: Axes, u: np.ndarray) -> None:
    ax.step([0, *np.sort(u), 1], [*np.arange(len(u) + 1) / len(u), 1], where="post", color=ACCENT, label="forecasts")
    ax.plot([0, 1], [0, 1], color=MUTED, linestyle="--", label="ideal")
    ax.set(xlabel="forecast chance of a value under the outcome", ylabel="share of forecasts")
    _legend(ax)


def draw_components(figure: Figure, history: FailureHistory, hybrid: HybridSteps) -> None:
    axes = figure.subplots(len(hybrid.components), sharex=True, squeeze=False)[:, 0]
    for ax, component, forecast in zip(axes, hybrid.components, hybrid.forecasts, strict=True):
        seen = component.values[-200:]
        x = _steps_axis(ax, history, len(history) - len(seen), len(seen) + len(forecast.values))
        ax.plot(x[: len(seen)], seen, color=INK, linewidth=0.8)
        ax.plot(x[len(seen) - 1 :], [seen[-1], *forecast.values], color=ACCENT)
        ax.set(ylabel=component.name, yticks=[])
        ax.label_outer()


def draw_repairs(ax: Axes, history: FailureHistory, hybrid: HybridSteps) -> None:
    x, kept, places = _steps_axis(ax, history, 0, len(history)), _thinned(len(history)), hybrid.cleaned.outliers
    ax.plot(x[kept], history.evened[kept], color=MUTED, linewidth=0.7)
    ax.plot(x[places], history.evened[places], "X", color=ALERT, label="as seen", clip_on=False)
    ax.plot(x[places], hybrid.cleaned.values[places], "o", color=ACCENT, markersize=5, label="repaired")
    _values_axis(ax, history)
    _legend(ax)


def draw_running_mean(ax: Axes, history: FailureHistory) -> None:
    kept = _thinned(len(history))
    ax.plot(_steps_axis(ax, history, 0, len(history))[kept], running_mean(history)[kept], color=INK)
    _values_axis(ax, history)


def _fan(ax: Axes, x: Any, table: pd.DataFrame) -> None:
    ax.plot(x, table["q50"], ".-" if len(x) == 1 else "-", color=ACCENT, label="forecast")
    for low, high, alpha, label in (("q25", "q75", 0.35, "50%"), ("q05", "q95", 0.16, "90%")):
        if len(x) == 1:
            ax.vlines(x, table[low], table[high], color=ACCENT, alpha=alpha, linewidth=8, label=label)
        else:
            ax.fill_between(x, table[low], table[high], color=ACCENT, alpha=alpha, linewidth=0, label=label)


def _steps_axis(ax: Axes, history: FailureHistory, first: int, count: int) -> Any:
    if (dates := history.dates(first, count)) is not None:
        _dates_axis(ax)
        return dates
    ax.set_xlabel(f"{step_name(history)} number")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return np.arange(first + 1, first + count + 1)


def _dates_axis(ax: Axes) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _values_axis(ax: Axes, history: FailureHistory) -> None:
    counts = history.kind == "counts"
    ax.set_ylabel(f"failures {per_step(history)}" if counts else f"time between failures\n({time_unit(history)})")
    ax.set_ylim(0, max(ax.get_ylim()[1], 1 if counts else 0))
    _short_numbers(ax.yaxis, whole=counts)


def _short_numbers(axis: Any, whole: bool = False) -> None:
    def short(value: float, _: int) -> str:
        size, mark = next(((s, m) for s, m in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= s), (1, ""))
        return f"{value / size:.4g}{mark}"

    axis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(short))


def _legend(ax: Axes) -> None:
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        borderpad=0,
        columnspacing=0.9,
        handlelength=1.1,
        handletextpad=0.4,
    )


def _thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
