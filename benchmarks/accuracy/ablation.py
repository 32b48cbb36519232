"""What each member adds to the pool, what a classical model would add, and what the decomposition adds to its learner.

    python -m benchmarks.accuracy.ablation FOLDER [--model auto-pretrained]

FOLDER is laid out as benchmarks/series.py says. Each figure is one model's pinball loss over another's, so under 1 is a
gain.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

from benchmarks.command_line import Parser
from benchmarks.series import DATED, LOGS, cases, ratio_with_interval
from relmodels.core.quantiles import quantiles
from relmodels.models.adjustment import with_holidays
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.plan import Question, plan_fits
from relmodels.models.pool import Member
from relmodels.models.registry import resolve
from relmodels.models.tuning import tuned

HYBRID = "eemd-svr-arima"
UNDECOMPOSED = "its SVR, undecomposed"
# From its first value on, Schneidewind's model is a curve that `growth` has already.
CANDIDATES = [
    *map(resolve, ("jelinski-moranda", "geometric", "littlewood-verrall")),
    tuned("schneidewind", {"start": None}),
]
CANDIDATE_PRIOR = 0.1


def without(pool, member):
    return replace(pool, members=tuple(each for each in pool.members if each != member))


def with_added(pool, *models):
    return replace(pool, members=(*pool.members, *(Member(each, CANDIDATE_PRIOR) for each in models)))


def totals(name, case):
    """Return each variant's quantiles of the totals, as origins by steps by levels. Each member is fitted once."""
    questions = [Question(int(origin), int(case.steps[-1])) for origin in case.origins]

    def fitted(model):
        return Assembly.computed(plan_fits(model, case.history, questions, 0, {}))

    def answers(assembly, model):
        assembly = replace(assembly, plan=replace(assembly.plan, model=model))
        thinned = (with_holidays(case.history.head(each.origin), assembly.answer(each), 0) for each in questions)
        paths = (each.paths.astype(float) for each in thinned)
        return np.array([quantiles(each.cumsum(axis=1)[:, case.steps - 1]).T for each in paths])

    pool = resolve(name)
    auto = resolve("auto")
    plain = replace(resolve(HYBRID), decomposition=None)
    variants = {name: pool, "auto": auto}
    for member in pool.members_for(case.history):
        if member in auto.members:
            variants[f"auto without {member.model.name}"] = without(auto, member)
        if member.model.name != "growth":  # Alone, it has no answer at some origins.
            variants[member.model.name] = member.model
    variants |= {f"auto with {each.name}": with_added(auto, each) for each in CANDIDATES}
    whole = fitted(with_added(pool, *CANDIDATES))
    results = {label: answers(whole, model) for label, model in variants.items()}
    return results | {UNDECOMPOSED: answers(fitted(plain), plain)}


def report(name, chosen, results):
    logs = pd.DataFrame(
        {label: case.log_loss(each) for label, each in result.items()}
        for case, result in zip(chosen, results, strict=True)
    )
    pairs = [("auto", label) for label in logs if label.startswith("auto without")]
    pairs += [(f"auto with {each.name}", "auto") for each in CANDIDATES]
    if name != "auto":
        pairs.append((name, "auto"))
    pairs += [("auto", "local-rate"), (HYBRID, UNDECOMPOSED), (HYBRID, "rate-network")]
    folders = pd.Series([case.folder for case in chosen])
    table = {}
    for title, board in (("months ahead", DATED), ("ten steps ahead", LOGS)):
        rows = folders.isin(list(board))
        table[title] = {
            f"{a} over {b}": ratio_with_interval((logs[a] - logs[b])[rows].to_numpy(), list(folders[rows]))
            for a, b in pairs
        }
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", default="auto", help="a pool that holds the members of auto")
    parser.add_size("--log-origins", 16, tiny=2, help="origins in each failure log")
    parser.add_size("--dated-origins", 20, tiny=2, help="origins in each tracker and campaign")
    args = parser.parse()
    every = list(cases(args.folder, log_origins=args.log_origins, dated_origins=args.dated_origins))
    with ProcessPoolExecutor() as workers:
        report(args.model, every, list(workers.map(partial(totals, args.model), every)))
