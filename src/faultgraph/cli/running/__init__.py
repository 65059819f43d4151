"""The parts of `faultgraph run`: a plan, feeds that read, passages that run, and a reporter."""
