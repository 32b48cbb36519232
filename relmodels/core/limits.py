"""Limits on the size of the input, which is refused at once if it exceeds them. Each is far above real use."""

MOST_FILE_BYTES = 2 * 1024**3
MOST_ROWS = 10_000_000
MOST_OBSERVATIONS = 100_000
MOST_HORIZON = 1_000
MOST_COUNT = 10**9
MOST_TIME = 1e100
MOST_GROUPS = 5_000
MOST_SERIES = 20_000
MOST_CRITERIA = 50
MOST_EXTRA_FIXES = 100_000
MOST_SIMULATED_DEFECTS = 100_000
YEARS = range(1950, 2101)

FEWEST_OBSERVATIONS = 5
MOST_LOST = 1 / 3
"""The share of its past failures that a source may lose from one reading to the next."""
MOST_UNASKED_DEFECTS = 20_000
"""The most open and expected defects to simulate one by one, where the totals alone can answer."""
