"""The checks on arguments that the public functions share."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from relmodels.core.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike


def finite_series(values: ArrayLike) -> np.ndarray:
    """Copy the values as floats, and refuse anything but a non-empty flat series of finite numbers."""
    import numpy as np  # The command line's help uses the other checks, and doesn't wait for NumPy.

    try:
        series = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The values are not all numbers. Give one list or array of numbers.") from None
    if series.ndim != 1 or not len(series):
        raise InputError(f"The values have the shape {series.shape}. Give one list or array of numbers.")
    if not np.isfinite(series).all():
        position = int(np.argmin(np.isfinite(series)))
        raise InputError(f"The value at position {position} is {series[position]}. Replace it or leave it out.")
    return series


def whole_number(value: object, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"The {name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def checked_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, 2**32 - 1)


def check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(f"No time zone is called {name!r}. Use a name like Europe/Berlin.") from None
