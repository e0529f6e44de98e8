"""Many utterances at once: which depend on each other, clusters, and resuming."""
