"""Motions that are made to fit a target: `series.py` makes seeds, and `suites.py` a suite."""
