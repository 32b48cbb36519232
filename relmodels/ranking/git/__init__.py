"""Mining a git repository for releases: the metrics of its files, and their later fixes."""
