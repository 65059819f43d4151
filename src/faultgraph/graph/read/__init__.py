"""From YAML text to a document whose outline has been checked."""
