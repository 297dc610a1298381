"""Target spectra, and suites of records selected and scaled to them."""
