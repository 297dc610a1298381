"""What fits: rows and a config in, a network with its held-out scores out."""
