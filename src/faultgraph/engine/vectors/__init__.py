"""Prints steps with a vector in each cell, for the lanes of fleets and of banks."""
