"""What a graph does at a sample at which nothing happens, as arithmetic with no branch."""
