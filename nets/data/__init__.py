"""Users' tables in; the rows that a model may learn from, and their splits, out."""
