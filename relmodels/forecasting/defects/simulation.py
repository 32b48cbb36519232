"""Simulating the individual defects behind the totals of each path."""

import numpy as np

from relmodels.core.progress import still_working
from relmodels.forecasting.backlog.closing import Closing, learn_closing
from relmodels.forecasting.backlog.lives import Lives
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.forecasting.defects.arrivals import learn_arrivals
from relmodels.forecasting.defects.futures import Futures, continued, on_every_core
from relmodels.forecasting.defects.kernels import path_seeds
from relmodels.forecasting.defects.kinds import kinds_of
from relmodels.forecasting.defects.sampling import DAY_ENTRIES, Ageing, Mix, Totals, sample_paths
from relmodels.forecasting.defects.settings import SETTINGS, GroupSettings
from relmodels.forecasting.defects.speeds import PastClosings, learn_speeds, life_stages
from relmodels.forecasting.defects.timeline import Timeline
from relmodels.models.base import in_proportion
from relmodels.series.defect_log import DefectLog
from relmodels.series.history import FailureHistory
from relmodels.series.periods import DAYS


def simulate_defects(
    log: DefectLog,
    history: FailureHistory,
    backlog: BacklogPaths,
    seed: int,
    settings: GroupSettings = SETTINGS,
    shorter: tuple[BacklogPaths, Futures] | None = None,
) -> Futures:
    """Simulate individual defects whose totals on each path match `backlog`.

    `shorter` is the same simulation for fewer steps, with its backlog. It saves the work of those steps.
    """
    count, steps = backlog.new.shape
    closing = learn_closing(history)
    lives = Lives.of(history, log.days_opened, log.days_closed, known=~log.events["undated"].to_numpy(bool))
    stock = np.flatnonzero(log.events["closed"].isna())
    stock = stock[np.lexsort((log.events["created"].to_numpy()[stock], lives.born[stock]))]
    starts = np.append(0, backlog.new.sum(axis=1).cumsum())

    past = PastClosings(lives, closing, 7 * settings.speed_half_life / DAYS[history.period or "week"])
    kinds = kinds_of(log, past.closed.sum(axis=0), past.expected(np.ones(past.closed.shape)).sum(axis=0))
    speeds = learn_speeds(kinds, past, settings)
    still_working()
    totals = _totals(backlog, len(stock))
    first_step = _steps_in_common(_totals(shorter[0], len(stock)), totals) if shorter else 0
    new = learn_arrivals(log, history, kinds, range(first_step, steps), seed, settings)
    mix = Mix(kinds.of_rows, kinds.groups, new.shares, new.factors, new.patterns, new.starts, speeds.logs, speeds.sds)

    timeline = Timeline.of(history, steps)
    day_type = np.min_scalar_type(timeline.last_day + 1)
    stock_closed, filed, closed = (
        np.full(shape, np.iinfo(day_type).max, day_type) for shape in ((count, len(stock)), starts[-1], starts[-1])
    )
    futures = Futures(stock, stock_closed, starts, np.empty(starts[-1], np.int32), filed, closed)
    if shorter and first_step:
        continued(shorter[1], futures)
    ageing = _ageing(history, closing, lives.count - lives.born[stock], timeline)
    on_every_core(sample_paths, futures, path_seeds(seed, "defects", count), totals, mix, ageing, first_step)
    return futures


def _steps_in_common(shorter: Totals, longer: Totals) -> int:
    """All the steps of the shorter totals if the longer begin with them, as every model of ours sees to, or else 0."""
    steps = shorter.new.shape[1]
    is_its_start = all(np.array_equal(own, other[:, :steps]) for own, other in zip(shorter, longer, strict=True))
    return int(steps) if is_its_start and steps < longer.new.shape[1] else 0


def _totals(backlog: BacklogPaths, open_now: int) -> Totals:
    assert backlog.old_pace is not None
    return Totals(
        new=np.ascontiguousarray(backlog.new, np.int64),
        stock_closings=np.ascontiguousarray(-np.diff(backlog.old, prepend=open_now), np.int64),
        later_closings=np.ascontiguousarray(backlog.new - np.diff(backlog.open - backlog.old, prepend=0), np.int64),
        old_pace=np.ascontiguousarray(backlog.old_pace),
    )


def _ageing(history: FailureHistory, closing: Closing, stock_ages: np.ndarray, timeline: Timeline) -> Ageing:
    """Build the `Ageing` tables. `stock_ages` are the ages of today's open defects in the first step, oldest first."""
    older = np.maximum(np.round(np.arange(len(timeline.ends)) - history.elapsed), 0).astype(int)
    stock_ends = np.searchsorted(-stock_ages, older[:, None] - closing.ages, "right")
    steps = np.split(np.arange(timeline.last_day + 1), timeline.ends[:-1] + 1)
    work = timeline.work
    days = np.array([days[in_proportion(work[days] + 1e-12, DAY_ENTRIES)] for days in steps])
    return Ageing(closing.hazards, int(closing.young.sum()), life_stages(closing), closing.ages, stock_ends, days)
