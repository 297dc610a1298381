"""A code's parameters or a file in; a `Target`, the spectrum that a suite should have, out."""
