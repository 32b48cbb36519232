"""The list of the experiments, and the function that runs one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from relmodels.core.arguments import whole_number
from relmodels.core.errors import InputError
from relmodels.papers import chaos, dong, noise, sun, wang, zhang
from relmodels.papers.results import Announce, Record, Reproduction, Request, Row
from relmodels.papers.series import musa
from relmodels.papers.sun import EEMD_SVR_ARIMA, sun_row
from relmodels.papers.users_data import UsersData
from relmodels.reading import Source, options_from

# Earlier versions defined the last five here.
__all__ = [
    "EXPERIMENTS",
    "Experiment",
    "reproduce",
    "request_of",
    "EEMD_SVR_ARIMA",
    "Announce",
    "Row",
    "musa",
    "sun_row",
]


@dataclass(frozen=True)
class Experiment:
    paper: str
    title: str
    explanation: str
    """What is measured on the paper's data."""
    for_users: str
    """What is measured on the user's."""
    prepare: Callable[[UsersData | None], Any]
    """Gives what `run` takes, from the user's data or else the paper's. It raises InputError if that won't do."""
    run: Callable[[Any, Request], Record]

    def reproduce(self, data: UsersData | None, request: Request) -> Reproduction:
        record = self.run(self.prepare(data), request)
        notes = [note for series in record.series for note in series.notes]
        notes += [row.note for row in record.rows if row.note]
        explanation = self.explanation if data is None else self.for_users
        every_note = tuple(dict.fromkeys([*notes, *record.notes]))
        return Reproduction(
            self.paper, self.title, explanation, record.rows, record.tables(), every_note, (*record.series,)
        )

    def rows(self, seed: int, announce: Announce) -> Iterator[Row]:
        yield from self.reproduce(None, Request(seed, announce)).rows


_RER = "RER is the cut in RMSE against the best of four single models; higher is better."
_HIDDEN = (
    "The paper doesn't say how it chose its 7 hidden units, and holds out no modules but the tested ones. So protocol "
    "takes the size that is best on those, and walking the one that is best on a quarter of the training modules."
)
_EACH = (
    Experiment(
        "sun",
        "Sun et al. (2019): EEMD with SVR and ARIMA",
        f"The last 20% of each series, and the fit to the rest. {_RER}",
        f"The last 20% of the series, and the fit to the rest. {_RER}",
        sun.prepare,
        sun.run,
    ),
    Experiment(
        "zhang",
        "Zhang et al. (2013): EMD with gene expression programming",
        "Failures 32 to 40 of sys27 but the 36th, and 130 to 136 of sys1. The paper draws its spread over 20 runs "
        "without giving figures.",
        "The last 9 values of the series, and the spread over runs with different seeds.",
        zhang.prepare,
        zhang.run,
    ),
    Experiment(
        "chaos",
        "The chaos paper: EMD with recurrent networks",
        "The last 6 intervals of sys1 and of NTDS. Our copy of the paper lacks its tables; its text ranks emd-drnn "
        "first on both, and arima second on sys1. It finds that the dimension levels off on sys1, and not on NTDS.",
        "The last 6 values of the series, and its correlation dimension. The paper calls a series chaotic if that "
        "levels off as the embedding grows.",
        chaos.prepare,
        chaos.run,
    ),
    Experiment(
        "wang",
        "Wang et al. (2016): PCA-INW",
        "The last 10 days of three test-effort series, in place of the paper's Eclipse data. Under 1 favours pca-inw. "
        "The paper's protocol knows each day's effort in advance; walking forward repeats the day before's.",
        "The last 10 values of the series. Under 1 favours pca-inw. The paper's protocol takes its components from "
        "all rows and knows each row's covariates in advance; walking forward repeats those of the row before.",
        wang.prepare,
        wang.run,
    ),
    Experiment(
        "dong",
        "Dong et al. (2019): a network for the defects of modules",
        f"Ten of 200 synthetic modules, drawn at random. {_HIDDEN}",
        f"A twentieth of the modules and at least ten, drawn at random. {_HIDDEN}",
        dong.prepare,
        dong.run,
    ),
    Experiment(
        "noise",
        "Control: independent noise",
        "The last 50 of 250 synthetic values. No forecast can beat their true mean but by luck, "
        "so a ratio well under 1 measures look-ahead.",
        "The last 20% of the series' values after shuffling. No forecast can beat their mean but by luck, "
        "so a ratio well under 1 measures look-ahead.",
        noise.prepare,
        noise.run,
    ),
)
EXPERIMENTS = {experiment.paper: experiment for experiment in _EACH}


def reproduce(
    paper: str,
    series: "Source | None" = None,
    seed: int = 0,
    *,
    runs: int | None = None,
    generations: int | None = None,
    **options: Any,
) -> Reproduction:
    """Run a paper's experiment, under its own protocol, which looks ahead, and walking forward.

    Parameters
    ----------
    paper : "sun", "zhang", "chaos", "wang", "dong" or "noise"
    series : what `relmodels.read` takes, optional
        Your data in place of the paper's. For "dong" it is a file or a DataFrame with a row for each module.
    seed : int
    runs, generations : int, optional
        For "zhang": with how many seeds each model is run, and for how long those with the paper's settings evolve.
    **options
        As for `relmodels.read`.

    Returns
    -------
    Reproduction
        Its `tables` are DataFrames by name, of which "summary" is the first.

    Examples
    --------
    >>> from relmodels.papers import reproduce
    >>> list(reproduce("wang", [9, 7, 8, 5, 6, 3, 4] * 4, kind="counts").tables)
    ['summary', 'eigenvalues', 'loadings', 'bandwidths', 'predictions', 'errors', 'fitted']
    """
    if not isinstance(paper, str) or paper not in EXPERIMENTS:
        raise InputError(f"There is no paper {paper!r}. The experiments are {', '.join(EXPERIMENTS)}.")
    if series is None and options:
        raise InputError(f"{next(iter(options))} says how to read a series, and none is given. Add series=.")
    data = None if series is None else UsersData(series, options_from("reproduce", options))
    return EXPERIMENTS[paper].reproduce(data, request_of([paper], seed, runs, generations, lambda step: None))


def request_of(papers: list[str], seed: int, runs: int | None, generations: int | None, announce: Announce) -> Request:
    """Check what the user asks of these experiments."""
    if "zhang" not in papers and (runs, generations) != (None, None):
        raise InputError("Only the experiment zhang has runs and generations. Leave them out, or add that paper.")
    return Request(
        whole_number(seed, "seed", 0, 2**31),
        announce,
        None if runs is None else whole_number(runs, "number of runs", 1, 1000),
        None if generations is None else whole_number(generations, "number of generations", 1, 10**7),
    )
