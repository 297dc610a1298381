"""Bilinear oscillators with kinematic hardening (Chopra, Dynamics of Structures, chapter 7).

For unit mass: ü + 2ζωu̇ + ω²(αu + (1 - α)e) = -a. The elastic part e follows the changes of u,
but stays within the yield displacement. With α = 0 the oscillator is elastoplastic.

`stepping.py` runs many oscillators at once, `search.py` finds the strength for a ductility,
`spectra.py` is the public function, and `history.py` follows one oscillator in time.
"""
