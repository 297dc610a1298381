"""A channel as it was read in; a screened, corrected or resampled one out."""
