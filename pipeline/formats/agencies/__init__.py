"""One module an agency's format, but for those of `cards`: its text in, traces out."""
