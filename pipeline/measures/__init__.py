"""Corrected channels in; response spectra and intensity measures out."""
