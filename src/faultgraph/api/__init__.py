"""The objects and functions that users call: a thin layer over the rest."""
