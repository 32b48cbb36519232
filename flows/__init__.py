"""The Prefect flows, which only put the tasks in order."""
