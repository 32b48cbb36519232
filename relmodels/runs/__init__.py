"""A job's settings, its outcome, and what changed since the last one."""

DEFAULT_OUT = "relmodels-out"
