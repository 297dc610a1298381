"""Records or a table of their spectra in; the few that make the best suite, out."""
