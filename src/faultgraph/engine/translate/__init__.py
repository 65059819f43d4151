"""The front end: from a block's Python `step` to a small typed form, for the printers."""
