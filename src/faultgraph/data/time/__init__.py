"""The time of each row: dates, clocks and gaps."""
