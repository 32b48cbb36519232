"""A synthetic tracker export that ends last Wednesday, to try things on."""

import csv
import io
import math
import random
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from relmodels.core.clock import today

_WEEKS = 90
_HEADING = ("Issue key", "Issue Type", "Summary", "Priority", "Component", "Resolution", "Created", "Resolved")


def sample_export(weeks_ago: int = 0) -> str:
    """The export as CSV, as it would have been saved so many weeks earlier."""
    midnight = datetime.combine(today(), time())
    thursday = midnight - timedelta(days=(midnight.weekday() - 3) % 7)
    first_monday = thursday - timedelta(weeks=_WEEKS, days=3)
    end = thursday - timedelta(weeks=weeks_ago)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEADING)
    for number, (kind, priority, component, resolution, created, resolved) in enumerate(_issues(first_monday), 1):
        if created < end:
            closed = (resolution, f"{resolved:%Y-%m-%d %H:%M}") if resolved < end else ("", "")
            opening = (f"SYN-{number}", kind, f"Synthetic issue {number}", priority, component)
            writer.writerow([*opening, closed[0], f"{created:%Y-%m-%d %H:%M}", closed[1]])
    return text.getvalue()


def _issues(first_monday: datetime) -> Iterator[tuple[str, str, str, str, datetime, datetime]]:
    """Generate the issues of a product that is built up, tested hard and now settling down, with good and bad weeks."""
    rng = random.Random(4)
    swing = 0.0
    for week in range(_WEEKS + 1):
        swing = 0.6 * swing + rng.gauss(0, 0.15)
        daily = (1.0 + 11.0 * math.exp(-(((week - 42) / 30) ** 2))) * math.exp(swing)
        working_days = 0.0
        while (working_days := working_days + rng.expovariate(daily)) < 5:
            created = first_monday + timedelta(weeks=week, days=int(working_days), hours=8 + 10 * (working_days % 1))
            (priority,) = rng.choices(("Blocker", "Major", "Minor"), (1, 5, 4))
            usual_days = {"Blocker": 4, "Major": 16, "Minor": 40}[priority]
            (kind,) = rng.choices(("Bug", "Story"), (9, 1))
            (component,) = rng.choices(("Backend", "Mobile", "Web"), (5, 2, 3))
            (resolution,) = rng.choices(("Fixed", "Duplicate"), (12, 1))
            life = timedelta(days=rng.lognormvariate(math.log(usual_days), 1.1))
            yield kind, priority, component, resolution, created, created + life
