"""Differential equations: from a graph's `states` to the methods of a block that holds them."""
