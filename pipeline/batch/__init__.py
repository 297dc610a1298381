"""Any number of inputs in; a table of spectra, or a folder of waveforms, out."""
