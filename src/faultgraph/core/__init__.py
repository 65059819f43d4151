"""What every layer shares: errors, wording, files, and what a block is."""
