"""A notebook user's slips with settings, arrays and single records."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from pipeline import (
    MEASURES,
    InputError,
    Record,
    Settings,
    compute_spectra,
    correct_record,
    example_record,
    read_records,
    response_spectrum,
)
from tests import samples

WAVE = samples.motion(1, 500)
WITH_GAP = np.ma.masked_greater(np.where(np.arange(500) == 250, 1e6, WAVE), 1e5)
RECORD = Record.from_arrays({"EW": WAVE, "NS": WAVE[::-1]}, 0.01, "gal", raw=True)
NONSENSE = [
    object(),
    "nonsense",
    Path("nonsense"),
    pd.DataFrame({"a": ["x", "y"]}),
    np.array([["x", "y"]]),
    [[1, 2], [3]],
    {"a": 1},
    float("nan"),
    1j,
    np.ma.masked_all(2),
    RECORD,
]


@pytest.mark.parametrize("name", asdict(Settings()))
def test_nonsense_for_any_setting_is_an_input_error(name):
    for nonsense in NONSENSE:
        if name == "columns" and isinstance(nonsense, str):
            continue  # any word may name a column
        with pytest.raises(InputError):
            Settings(**{name: nonsense})


@pytest.mark.parametrize(
    "name", ["acceleration", "dt_s", "periods_s", "damping", "kind", "interpolation", "beta"]
)
def test_nonsense_for_any_argument_of_a_spectrum_is_an_input_error(name):
    for nonsense in [*NONSENSE, None, []]:
        with pytest.raises(InputError):
            response_spectrum(**{"acceleration": WAVE, "dt_s": 0.01} | {name: nonsense})


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ({"low_hz": "0.2", "high_hz": "25"}, {"low_hz": 0.2, "high_hz": 25.0}),
        ({"order": 4.0, "dt_s": np.float32(0.5)}, {"order": 4, "dt_s": 0.5}),
        ({"order": np.int64(4), "smoothing": "40"}, {"order": 4, "smoothing": 40.0}),
        ({"periods_s": {1, 0.2}, "dampings": "0.02"}, {"periods_s": [0.2, 1], "dampings": [0.02]}),
        ({"measures": None}, {}),
        ({"measures": "housner, jma"}, {"measures": ["jma", "housner"]}),
        ({"measures": [MEASURES[-1]]}, {"measures": [MEASURES[-1].name]}),
    ],
)
def test_settings_whose_meaning_is_plain_are_taken_and_can_be_stored(slip, meant):
    assert json.dumps(asdict(Settings(**slip))) == json.dumps(asdict(Settings(**meant)))


def test_something_else_in_place_of_settings():
    assert compute_spectra(RECORD, "rotd50").settings.component == "rotd50"
    with pytest.raises(InputError, match=r"Settings\(kind='sd'\)"):
        correct_record(RECORD, "sd")
    with pytest.raises(InputError, match="a setting must be one of component"):
        correct_record(RECORD, {"lowcut": 0.2})
    with pytest.raises(InputError, match="units must be text"):
        compute_spectra(RECORD, units=9.81)
    assert correct_record(RECORD, {"low_hz": 0.5}).header.low_hz == 0.5


@pytest.mark.parametrize(
    "acceleration",
    [
        WITH_GAP,
        [WAVE, WITH_GAP],
        list(WITH_GAP),
        obspy.Trace(WITH_GAP),
        obspy.Stream([obspy.Trace(WAVE), obspy.Trace(WITH_GAP)]),
    ],
    ids=["array", "pair", "list", "trace", "stream"],
)
def test_what_lies_under_a_mask_is_never_used(acceleration):
    with pytest.raises(InputError, match="masked"):
        response_spectrum(acceleration, 0.01)


def test_a_series_in_any_wrapping_has_the_same_spectrum():
    expected = response_spectrum(WAVE, 0.01, [1])
    trace = obspy.Trace(WAVE)
    for series in (np.ma.array(WAVE), pd.Series(WAVE), trace, obspy.Stream([trace])):
        assert response_spectrum(series, "0.01", 1) == expected


def test_one_record_in_any_form_is_corrected_alike():
    (record,) = read_records(example_record())
    expected = correct_record(record).channels[0].acceleration_m_s2
    stream = record.to_stream()
    for form in ([record], stream, stream[0], record.channels[0], example_record()):
        np.testing.assert_array_equal(correct_record(form).channels[0].acceleration_m_s2, expected)
    from_obspy = correct_record(obspy.read(example_record())).channels[0].acceleration_m_s2
    np.testing.assert_allclose(from_obspy, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("not_one_record", "cause"),
    [
        ([RECORD, RECORD], "there are 2"),
        ([], "no records"),
        (obspy.Stream(), "no records"),
        (None, "NoneType"),
        (WAVE, "Record.from_arrays"),
        (pd.DataFrame({"EW": WAVE}), "DataFrame"),
    ],
)
def test_what_is_not_one_record_is_refused(not_one_record, cause):
    with pytest.raises(InputError, match=cause):
        correct_record(not_one_record)
