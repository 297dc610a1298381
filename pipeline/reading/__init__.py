"""Paths, archives and streams in, paired records out, as yet uncorrected."""
