"""The state of each series after its latest run, as the index page lists it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from relmodels.core.errors import InputError
from relmodels.release.answers import NOT_JUDGED, Verdict
from relmodels.release.criteria.kinds import parse_criterion
from relmodels.release.criteria.new_defects import NewLimit
from relmodels.release.criteria.open_defects import OpenLimit
from relmodels.release.readiness import Readiness
from relmodels.release.stored.answers import StoredReadiness, StoredTarget
from relmodels.runs.manifest import ForecastManifest, Manifest

RUNNING = "running"
"""The outlook of a series whose first run, or of a source whose groups' runs, have not ended."""
OUTLOOKS = {
    "failed": "run failed",
    NOT_JUDGED: NOT_JUDGED,
    "alert": "alert",
    "off track": "off track",
    "at risk": "at risk",
    "worsening": "getting worse",
    "flat": "no clear trend",
    "on track": "on track",
    "growing": "getting better",
    "modules": "ranking",
    RUNNING: "running",
}
"""The label that pages show for each outlook, worst first."""
GONE = "gone"
"""The outlook of a group that its source no longer has."""


@dataclass(frozen=True)
class GateFigures:
    """The key figures of a gate, used to sort series and in a message about many of them."""

    chance: float
    passed: bool
    bottleneck: str | None
    """The name of the bottleneck."""
    now: float | None
    """The bottleneck's figure today, if it is a number of defects."""
    shortfall: float
    """The amount by which the bottleneck is expected to exceed its limit on the deadline."""
    earlier_chance: float | None
    confidence: float | None = None

    @classmethod
    def of(cls, readiness: Readiness | StoredReadiness, earlier_chance: float | None = None) -> "GateFigures | None":
        """The figures of a gate that has a verdict. Runs of version 0.2 have no criteria, and so no bottleneck."""
        target = readiness.target
        if target is None or target.passed is None or target.judged_chance is None:
            return None
        figures = cls(target.judged_chance, target.passed, None, None, 0, earlier_chance, target.confidence)
        for each in readiness.criteria:
            if each.target == readiness.bottleneck:
                shortfall = each.expected.q50 - each.limit
                now = each.now if _counts_defects(each.target) else None
                return replace(figures, bottleneck=each.name or each.target, now=now, shortfall=shortfall)
        return figures


def _counts_defects(target: str) -> bool:
    try:
        return isinstance(parse_criterion(target), OpenLimit | NewLimit)
    except InputError:  # An earlier release may have taken a text that this one refuses.
        return False


def badness(outlook: str, gate: GateFigures | None) -> tuple[float, ...]:
    """Return a sort key that puts the worst first. Gates that are not passed sort by chance, then by shortfall."""
    order = [*OUTLOOKS, GONE]
    if gate is None:
        return (order.index(outlook),)
    place = order.index(outlook) if gate.passed else order.index(NOT_JUDGED) + 0.5
    return place, round(gate.chance, 2), -gate.shortfall


@dataclass(frozen=True)
class IndexEntry:
    name: str
    outlook: str
    text: str
    link: str = ""
    created: str = ""
    project: str = ""
    gate: GateFigures | None = None
    ship_dates: Mapping[str, str] = field(default_factory=dict)
    """The days from which the criteria hold with the confidence asked and with an even chance, by that chance.

    A day that is not in sight is empty. An entry with no dated target has none at all.
    """
    scores: Mapping[str, float | None] = field(default_factory=dict)
    """The scores of the run's backtest."""
    as_of: str = ""
    question: tuple[str, str] = ("", "")
    """The run's criteria and its deadline. Only runs that agree in both have chances that compare."""
    is_new_question: bool = False
    """Whether the run before had another."""
    folder: str = ""
    """The name of the folder of the series."""

    @classmethod
    def of(cls, manifest: Manifest, link: str) -> "IndexEntry":
        created = manifest.created[:16].replace("T", " ")
        if not isinstance(manifest, ForecastManifest):
            return cls(manifest.series, "modules", manifest.headline, link, created)
        readiness = manifest.readiness
        alerts = list(manifest.change.open_alerts.values())
        outlook = outlook_of(bool(alerts), readiness.verdict, (readiness.trend.turn or readiness.trend).verdict)
        if outlook not in OUTLOOKS:
            raise ValueError(f"manifest.json has the unknown trend {outlook!r}")
        texts = [manifest.headline, *alerts] if outlook == NOT_JUDGED else [*alerts, manifest.headline]
        move = manifest.change.gate
        gate = GateFigures.of(readiness, move.chance if move else None)
        return cls(
            manifest.series,
            outlook,
            " ".join(texts),
            link,
            created,
            gate=gate,
            ship_dates=_ship_dates(readiness.target) if manifest.as_of else {},
            scores=manifest.scores or {},
            as_of=str(manifest.day),
            is_new_question=move is not None and not move.same_question,
            question=(str(manifest.settings.goal.target), str(manifest.settings.goal.deadline)),
        )

    @property
    def worst_first(self) -> tuple[tuple[float, ...], str]:
        return badness(self.outlook, self.gate), self.name


def _ship_dates(target: StoredTarget | None) -> dict[str, str]:
    if target is None or not target.ship_dates or not target.confidence or target.verdict == NOT_JUDGED:
        return {}
    moments = {f"{100 * target.confidence:g}%": target.confident_from, "50%": target.ship_dates.get("50%")}
    return {} if target.judged_on else {chance: (each.date or "") if each else "" for chance, each in moments.items()}


def outlook_of(has_alerts: bool, verdict: Verdict | None, trend: str) -> str:
    return "alert" if has_alerts and verdict != NOT_JUDGED else verdict or trend
