"""The plant's protocols: addresses, connections, and messages as the rows of a table."""
