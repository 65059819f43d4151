"""The expression language: its syntax, its terms, and an expression as a block."""
