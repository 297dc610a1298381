"""The way back from a row of a table to its record."""
