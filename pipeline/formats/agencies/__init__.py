"""One module an agency's format: its text in, traces out."""
