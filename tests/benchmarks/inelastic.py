"""Inelastic spectra against OpenSees's values, and a race with gmspy."""

from tests.benchmarks.spectra import among_peers


def run(data):
    among_peers("inelastic_race", data)
