"""Where a run writes. A module here is asked for by its name, as in `output="out.csv"`."""
