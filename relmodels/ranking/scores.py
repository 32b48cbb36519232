"""Scores of how well a ranking did, once the defects are known."""

import numpy as np
from scipy.stats import rankdata


def fault_percentile_average(expected: np.ndarray, defects: np.ndarray) -> float:
    """The share of defects in the top k modules, averaged over every k (Weyuker et al., 2010)."""
    return float(rankdata(expected) @ defects / (len(defects) * defects.sum()))


def effort_curve(priority: np.ndarray, defects: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of lines read and of defects found, from zero, as modules are read by falling priority."""
    # Tied modules are read together, or the order of the table's rows would count.
    level = np.unique(-priority, return_inverse=True)[1]
    read, found = (np.append(0, np.cumsum(np.bincount(level, weights=values))) for values in (lines, defects))
    return read / read[-1], found / found[-1]


def found_in_fifth(priority: np.ndarray, defects: np.ndarray, lines: np.ndarray) -> float:
    """The share of defects in the first 20% of lines. The module on the border counts by the part that is read."""
    return float(np.interp(0.2, *effort_curve(priority, defects, lines)))
