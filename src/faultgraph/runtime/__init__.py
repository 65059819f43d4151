"""A run from its source to its sinks: fleets, following, checkpoints and workers."""
