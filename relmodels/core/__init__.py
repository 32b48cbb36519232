"""What every layer shares: the history, errors, limits, quantiles and wording."""
