"""The server's half of `faultgraph edit`. The page holds the text, and sends it each time."""
