"""Users' names, made fit for the keys of Prefect's artifacts and events."""

import hashlib
import re


def slug(series: str) -> str:
    """Lowercase letters, digits and dashes, with a hash where that loses something."""
    safe = re.sub(r"[^a-z0-9]+", "-", series.lower()).strip("-")[:60]
    if safe == series:
        return safe
    return f"{safe or 'series'}-{hashlib.sha256(series.encode(errors='replace')).hexdigest()[:6]}"


def artifact_key(series: str, what: str) -> str:
    return f"{slug(series)}-{what}"
