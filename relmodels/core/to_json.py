"""Values as JSON can hold them."""

import math
from typing import Any


def to_json(value: Any) -> Any:
    """NumPy's values become Python's, and numbers that aren't finite become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
