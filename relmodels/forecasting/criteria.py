"""An exit criterion as a user types it, such as "open=0 where Priority=Blocker"."""

import re
from dataclasses import dataclass

from relmodels.core.conditions import split_conditions
from relmodels.core.errors import InputError
from relmodels.core.wording import quoted

UNIT_DAYS = {"day": 1, "week": 7, "month": 30}
_UNIT = "|".join(UNIT_DAYS)
_CRITERION = re.compile(
    rf"""(?: open \s* (?:<=|[= ]) \s* (?P<open>[0-9]{{1,9}})
          |  new \s* <?= \s* (?P<new>[0-9]{{1,9}}) \s*/\s* (?P<per>{_UNIT})
             (?: \s+ for \s+ (?P<count>[1-9][0-9]{{0,2}}) \s* (?P<unit>{_UNIT})s? )? )
        (?: \s+ where \s+ (?P<where>.+=.*) )?""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Criterion:
    text: str
    limit: int
    """The most defects that may be open on the deadline, or else be filed in each of the last spans before it."""
    where: tuple[str, ...] = ()
    spans: int = 0
    """For a limit on new defects, how many spans it holds for. A limit on open defects has none."""
    span_days: int = 0

    @classmethod
    def parse(cls, text: str) -> "Criterion":
        if not (parts := _CRITERION.fullmatch(text.strip())):
            raise InputError(
                f"The target {quoted(text)} is not understood. Write it like 'open=60', "
                "'open=0 where Priority=Blocker' or 'new=2/week for 2 weeks where Priority=Critical'."
            )
        where = split_conditions(parts["where"]) if parts["where"] else ()
        if parts["open"]:
            return cls(text, int(parts["open"]), where)
        per = UNIT_DAYS[parts["per"].lower()]
        spans, rest = divmod(int(parts["count"]) * UNIT_DAYS[parts["unit"].lower()], per) if parts["count"] else (1, 0)
        if rest:
            unit = parts["per"].lower()
            raise InputError(f"The target {quoted(text)} counts by the {unit}, so end it like 'for 2 {unit}s'.")
        return cls(text, int(parts["new"]), where, spans, per)
