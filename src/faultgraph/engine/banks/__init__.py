"""Steps the like copies of a bank side by side, each in a lane."""
