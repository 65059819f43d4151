"""A graph or a block told to others: its reference and its schema."""
