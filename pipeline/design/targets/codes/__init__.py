"""One module a building code: its parameters in, a `Target` out.

No standard's own text was at hand. Each module says what its spectrum was checked against.
"""
