"""An exit criterion as a user types it, such as "open=0 where Priority=Blocker" or "mtbf=500"."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from relmodels.core.conditions import Condition, split_conditions
from relmodels.core.errors import InputError
from relmodels.core.wording import quoted

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
UNIT_DAYS = {unit: round(days) for unit, days in DAYS.items()}
"""The length in days of each span over which new defects may be counted."""
_UNIT = "|".join(UNIT_DAYS)
_FOR = re.compile(rf"\s+for\s+(?P<count>[1-9][0-9]{{0,2}})\s*(?P<unit>{_UNIT})s?(?=\s+where\s|$)", re.IGNORECASE)
_COUNT = re.compile(
    rf"""(?P<measure>open|new) \s* (?P<sign><=|[<= ]) \s* (?P<limit>[0-9]{{1,9}}) (?: \s*/\s* (?P<per>{_UNIT}) )?
        (?: \s+ where \s+ (?P<where>.+=.*) )?""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_RATE = re.compile(rf"mtbf\s*[= ]\s*(?P<mtbf>[^/]+)|(?P<rate>[^/]+?)\s*(/\s*(?P<per>{_UNIT}))?", re.IGNORECASE)
_EXAMPLES = {
    "open": "Give a whole number of open defects, like open=20 or 'open=0 where Priority=Blocker'.",
    "new": "Write it like 'new=2/week for 2 weeks' or 'new=2/week for 2 weeks where Priority=Critical'.",
    "": "Write it like open=60, 'open=0 where Priority=Blocker' or 'new=2/week for 2 weeks', or give a positive "
    "failure rate like 2 or 2/week, or a mean time like mtbf=500.",
}


@dataclass(frozen=True)
class Criterion:
    text: str
    measure: Literal["open", "new", "rate"]
    """What the criterion limits: defects open on the deadline, those filed in the spans before it, or the rate."""
    limit: float
    where: tuple[str, ...] = ()
    per: str | None = None
    """The day, week or month to which a limit on new defects or on the rate refers."""
    spans: int = 1
    """The number of successive days, weeks or months for which a limit on new defects must hold."""

    @classmethod
    def parse(cls, text: str) -> "Criterion":
        if criterion := _count(text) or _rate(text):
            return criterion
        remedy = next(example for start, example in _EXAMPLES.items() if text.strip().lower().startswith(start))
        raise InputError(f"The target {quoted(text)} is not understood. {remedy}")

    @property
    def span_days(self) -> int:
        return UNIT_DAYS[self.per or "week"]

    @property
    def limits_the_backlog(self) -> bool:
        """Whether the criterion limits all open defects, with no filter."""
        return self.measure == "open" and not self.where


def _count(text: str) -> Criterion | None:
    lasting = _FOR.search(text.strip())
    if not (parts := _COUNT.fullmatch(_FOR.sub("", text.strip(), count=1))):
        return None
    limit, is_open = int(parts["limit"]) - (parts["sign"] == "<"), parts["measure"].lower() == "open"
    where = split_conditions(parts["where"]) if parts["where"] else ()
    for condition in where:
        Condition.parse(condition)
    if limit < 0 or is_open == bool(parts["per"]) or (is_open and lasting):
        return None
    if is_open:
        return Criterion(text, "open", limit, where)
    per = parts["per"].lower()
    days = int(lasting["count"]) * UNIT_DAYS[lasting["unit"].lower()] if lasting else UNIT_DAYS[per]
    if days % UNIT_DAYS[per]:
        raise InputError(f"The target {quoted(text)} counts by the {per}, so end it like 'for 2 {per}s'.")
    return Criterion(text, "new", limit, where, per, days // UNIT_DAYS[per])


def _rate(text: str) -> Criterion | None:
    if not (parts := _RATE.fullmatch(text.strip())):
        return None
    try:
        number = float(parts["mtbf"] or parts["rate"])
    except ValueError:
        return None
    if not 0 < number < math.inf:
        return None
    return Criterion(text, "rate", 1 / number if parts["mtbf"] else number, per=parts["per"] and parts["per"].lower())
