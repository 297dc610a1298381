"""A corrected record in; the bytes of its waveform files out."""
