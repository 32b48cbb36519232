"""Storage on disk: run folders, statuses and the cache of past forecasts."""
