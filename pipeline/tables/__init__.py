"""Table files and soil logs in, columns in our names and units out; and back to files."""
