"""Results on disk, in the format of docs/results.md."""
