"""Predictions and observations in, scores out."""
