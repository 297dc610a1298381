"""A raw record's channels in; what is wrong with them out."""
