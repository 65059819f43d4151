"""Blocks that serve one shipped chain, and are of little use elsewhere."""
