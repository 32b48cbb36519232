"""The Prefect server, deployments, child processes, and the watch on each source."""
