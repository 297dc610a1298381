"""A result in, a self-contained HTML page out."""
