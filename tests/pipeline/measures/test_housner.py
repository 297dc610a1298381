"""Housner's intensity of a pair."""

import numpy as np
import pytest

from pipeline import Record, Settings, compute_spectra
from tests import samples


def housner_cm(channels_gal, component):
    settings = Settings(component=component, measures=["housner"], periods_s=[1], correct="never")
    return compute_spectra(Record.from_arrays(channels_gal, 0.01, "gal"), settings).table[
        "housner_cm"
    ][0]


@pytest.mark.parametrize(("component", "share"), [("rotd100", 1), ("rotd50", np.sqrt(0.5))])
def test_rotd_of_a_motion_along_one_line(component, share):
    along_gal = samples.motion(1)
    pair_gal = {"EW": 0.96 * along_gal, "NS": 0.28 * along_gal}
    expected_cm = share * housner_cm({"EW": along_gal}, "as-recorded")
    assert housner_cm(pair_gal, component) == pytest.approx(expected_cm, rel=0.005)
