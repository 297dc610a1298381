"""The three searches: variables and a target in, candidate expressions out."""
