"""Edits to a graph file: text in, text out. Each changes only the characters that it must."""
