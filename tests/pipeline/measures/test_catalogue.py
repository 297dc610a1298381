"""The catalogue of measures: what its entries state is true, and a new entry is all it takes."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from pipeline import MEASURES, InputError, Record, Settings, compute_spectra
from pipeline.measures import catalogue
from pipeline.processing.resampling import scaled_record
from pipeline.tables.columns import number_columns
from tests import samples

# The entries are added before anything else is imported, as they would be by editing the file.
WITH_NEW_MEASURES = """
import json, sys
from pipeline.measures import catalogue
from pipeline.measures.measure import Measure

imported_numpy = "numpy" in sys.modules
catalogue.MEASURES += (
    Measure(
        name="rms",
        title="root mean square acceleration",
        columns={"rms_m_s2": "m/s2"},
        function=lambda motion: [motion.channel.acceleration_m_s2.std()],
        pair="like-spectra",
        power=1,
    ),
    Measure(
        name="length",
        title="length",
        columns={"length_s": "s"},
        function=lambda motion: [len(motion.velocity_m_s) * motion.channel.dt_s],
        pair="mean",
        power=0,
        optional=False,
    ),
)
from pipeline import Record, Settings, compute_spectra

record = Record.from_arrays({"EW": [3, -3] * 100, "NS": [4, -4] * 100}, 0.01, "m/s2")
settings = Settings(component="srss", measures=["RMS", "housner"], periods_s=[1])
row = compute_spectra(record, settings).table.iloc[0]
print(json.dumps({
    "row": json.loads(row.to_json()),
    "choices": catalogue.optional_names(),
    "powers": catalogue.scaling_powers(),
    "imported_numpy": imported_numpy,
}))
"""


def test_a_new_measure_touches_only_the_catalogue():
    run = subprocess.run([sys.executable, "-c", WITH_NEW_MEASURES], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    columns = list(result["row"])
    assert result["row"]["rms_m_s2"] == pytest.approx(5)
    assert result["row"]["length_s"] == pytest.approx(2)
    assert columns[-3:] == ["housner_cm", "rms_m_s2", "psa_g_1"]
    assert columns[columns.index("cav_m_s") + 1] == "length_s"
    assert result["choices"] == [*catalogue.optional_names(), "rms"]
    assert result["powers"]["rms_m_s2"] == 1
    assert not result["imported_numpy"]


@pytest.fixture(scope="module")
def record():
    channels_gal = {"EW": samples.motion(1), "NS": samples.motion(2), "UD": samples.motion(3)}
    channels_gal["EW"] = channels_gal["EW"] + samples.pulse_gal(2)
    return Record.from_arrays(channels_gal, 0.01, "gal")


@pytest.mark.parametrize("component", ["geomean", "rotd50", "srss"])
def test_every_measure_scales_as_it_says(record, component):
    settings = Settings(component=component, measures=catalogue.optional_names(), periods_s=[1])
    before = compute_spectra(record, settings).table.iloc[0]
    after = compute_spectra(scaled_record(record, 3), settings).table.iloc[0]
    powers = catalogue.scaling_powers()
    for column, power in powers.items():
        assert after[column] == pytest.approx(before[column] * 3**power, rel=1e-5), column
    assert set(catalogue.column_names(MEASURES)) - set(powers) == {
        "jma_intensity",
        "cav5_m_s",
        "cav_std_g_s",
        "bracketed_s",
        "uniform_s",
    }
    assert after["jma_intensity"] == pytest.approx(before["jma_intensity"] + 2 * np.log10(3))


def test_the_table_has_every_column_of_every_measure_in_order(record):
    names = catalogue.optional_names()
    table = compute_spectra(record, Settings(measures=names[::-1], periods_s=[1])).table
    expected = catalogue.column_names(MEASURES)
    assert [column for column in table if column in expected] == expected
    assert table[expected].notna().all(axis=None)
    assert set(expected) <= set(number_columns(MEASURES))


def test_only_a_measure_of_the_whole_record_needs_the_vertical():
    assert catalogue.needs_vertical(["jma", "housner"])
    assert not catalogue.needs_vertical(["housner"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"columns": "pga_g"}, "names with units"),
        ({"function": None}, "needs a function"),
        ({"pair": "rotd50"}, "pair must be one of peak"),
        ({"pair": "whole-record"}, "must be optional"),
    ],
)
def test_a_wrong_entry_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(MEASURES[0], **change)
