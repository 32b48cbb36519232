"""From a git repository to releases."""
