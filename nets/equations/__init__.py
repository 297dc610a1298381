"""Predictive equations: evolved by GP, GP/OLS or GA, or taken from their papers."""
