"""Rows and a config in, an equation evolved by GP, GP/OLS or GA out."""
