"""The limit on how many defects are simulated one by one. Time and memory grow with their number."""

from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_SIMULATED_DEFECTS


class TooManyDefects(InputError):
    """A question would need more single defects than can be simulated."""


def refuse_too_many(name: str, open_now: int, expected: float) -> None:
    if open_now + expected > MOST_SIMULATED_DEFECTS:
        raise TooManyDefects(
            f"{name} has {open_now:,} open defects and expects {expected:,.0f} more, and at most "
            f"{MOST_SIMULATED_DEFECTS:,} can be followed one by one. "
            "Narrow it with --where, or look less far ahead with --deadline and --horizon. A plain target like "
            "open=5000, with no filter, what-if or breakdown, has no such limit."
        )
