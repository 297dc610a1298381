"""A target spectrum and candidate records in, a selected and scaled suite out."""
