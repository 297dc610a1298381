"""A result in, a Matplotlib figure out."""
