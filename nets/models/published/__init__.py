"""Models from the literature: a name in, a `Model` out."""
