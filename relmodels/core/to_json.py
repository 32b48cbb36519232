"""Conversion of values to types that JSON can hold."""

import math
from typing import Any


def to_json(value: Any) -> Any:
    """Convert NumPy values to Python's, and NaN and infinity to None, also inside dicts and lists."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
