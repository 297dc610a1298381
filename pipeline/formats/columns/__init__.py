"""Plain columns of numbers in, traces out.

The steps are: find the `table`, read its `title`, take off a `lead` of count and step, give its
columns `names`, and find its `clock`. `reader` runs them, and settles the units.
"""
