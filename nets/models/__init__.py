"""What predicts: a scenario in, medians and their scatter out. Nothing here needs torch."""
