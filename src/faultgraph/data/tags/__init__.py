"""Tags: readings that each have a time of their own, and the common clock that makes rows."""
