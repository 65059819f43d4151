"""Guesses at how a text is written: its encoding, cells, header and numbers."""
