"""Samples are held to the peak that their header states, in every format that states one."""

import io
import re

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shakespec
from pipeline.formats.header_peak import REFILTERED, stated_peak, with_peak_checked
from pipeline.formats.hints import Hints
from pipeline.formats.registry import read_traces
from pipeline.records import Header, Site
from tests import agency_samples, samples

GAL = samples.motion(count=400)  # its peak is 100 gal, or 0.102 g
RAW = Header("test", Site("TST"), "EW", "raw")


def first_header(text, name="record"):
    return read_traces(samples.as_bytes(text), name, Hints())[0].stats.shakespec


def verdict(header):
    for fault in header.faults:
        if fault.flag == "header-peak":
            return fault.quality
    if any("differs from the header's" in note for note in header.notes):
        return "noted"
    return "good"


def with_line(text, index, line):
    lines = text.split("\n")
    lines[index] = line
    return "\n".join(lines)


def with_max(text):
    return re.sub(r"(UNITS .*ARE .*)", r"\1    MAX  = -.102 G, AT 1.0 SEC.", text)


# Every writer states a peak of 100 gal, whatever its samples are.
STATING_100_GAL = {
    "knet": lambda gal: with_line(samples.knet(gal), 14, "Max. Acc. (gal)   100.000"),
    "v1": lambda gal: with_max(samples.csmip_v1(gal)),
    "film": lambda gal: with_max(samples.csmip_v1(gal, dialect="film")),
    "v2": lambda gal: with_line(samples.csmip_v2(gal), 17, "Peak acceleration = 100.0 cm/sec/sec"),
    "cosmos": lambda gal: with_line(samples.cosmos(gal), 10, "Max = -100.000 cm/sec2 at 1 sec"),
    "esm": lambda gal: samples.esm(gal, **{"PGA_CM/S^2": "-100.000"}),
    "at2": lambda gal: samples.at2(gal).replace("UNITS OF G", "UNITS OF G,  PGA=  .10197 G"),
    "afad": lambda gal: re.sub(r"\(N-S\) \S+", "(N-S) 100.0", agency_samples.afad(gal)),
    "asa": lambda gal: agency_samples.asa(gal).replace("UNID", "ACEL. MAX.(Gal) : /100.0\nUNID"),
    "cwa": lambda gal: agency_samples.cwa(gal).replace(
        "#DataS", "#AmplitudeMAX. U: 7~-100\n#DataS"
    ),
    "nsmc": lambda gal: re.sub(r"VALUE: \S+", "VALUE: -100.0", agency_samples.nsmc(gal)),
    "geonet": lambda gal: re.sub(r"peak +\S+", "peak 1000.0", agency_samples.geonet(gal)),
    "smc": lambda gal: agency_samples.smc(gal).replace("dist = 22", "dist = 22  pk acc = 100.0"),
    "renadic": lambda gal: with_max(agency_samples.renadic(gal)),
}


@pytest.mark.parametrize("kind", STATING_100_GAL)
def test_every_format_holds_its_samples_to_its_peak(kind):
    write = STATING_100_GAL[kind]
    damaged = GAL.copy()
    damaged[200] = -250
    assert verdict(first_header(write(GAL))) == "good"
    assert verdict(first_header(write(GAL * 1.17))) == "doubtful"
    assert verdict(first_header(write(GAL / 10))) == "bad"
    assert verdict(first_header(write(damaged))) == "bad"


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        ("0.1", "g", "good"),
        ("1.0E+02", "gal", "good"),
        ("95.00", "gal", "noted"),
        ("0.102", "gal", "bad"),
        ("0.000", "gal", "good"),
        ("-999", "gal", "good"),
        ("", "gal", "good"),
        ("12", "cm/s", "good"),
    ],
)
def test_rounding_and_unknown_peaks_are_allowed_for(written, unit, expected):
    assert verdict(with_peak_checked(RAW, GAL / 100, stated_peak(written, unit))) == expected


@given(st.floats(-2000, 2000), st.booleans())
def test_an_offset_neither_causes_nor_hides_a_mismatch(offset_gal, is_from_mean):
    centred_gal = GAL - GAL.mean()
    peak_gal = np.abs(centred_gal if is_from_mean else centred_gal + offset_gal).max()
    stated = stated_peak(f"{peak_gal:.3f}", "gal")
    assert verdict(with_peak_checked(RAW, (centred_gal + offset_gal) / 100, stated)) == "good"
    assert verdict(with_peak_checked(RAW, (50 * centred_gal + offset_gal) / 100, stated)) == "bad"


def test_a_second_filter_is_allowed_for():
    stated = stated_peak("130.0", "gal")
    assert verdict(with_peak_checked(RAW, GAL / 100, stated)) == "bad"
    assert verdict(with_peak_checked(RAW, GAL / 100, stated, REFILTERED)) == "noted"


def test_a_title_may_speak_of_another_peak():
    text = samples.at2(GAL).replace("UNITS OF G", "UNITS OF G, scaled from original PGA = 0.5 g")
    assert verdict(first_header(text)) == "good"


def test_a_file_scaled_on_purpose_is_read_and_flagged(tmp_path):
    path = samples.write(tmp_path / "scaled.asc", STATING_100_GAL["esm"](3 * GAL))
    (row,) = shakespec.compute_spectra(path, jobs=1).table.to_dict("records")
    assert row["pga_g"] == pytest.approx(300 / 980.665)
    assert row["quality"] == "bad"
    assert "header-peak" in row["flags"]
    assert "300 cm/s^2 differs from the header's 100" in row["notes"]


def test_a_knet_trace_that_its_user_has_filtered_is_only_noted():
    stream = obspy.read(io.BytesIO(samples.knet(GAL).encode()))
    stream.detrend().filter("lowpass", freq=2)
    assert verdict(shakespec.read_records(stream)[0].header) == "noted"


@pytest.mark.parametrize(
    "name",
    [
        "agencies/smc/0111b.smc",
        "agencies/smc/np01002r_4225a_u.smc",
        "agencies/usc/017m30bt.s0a",
        "agencies/cwa/1-EAS.dat",
        "agencies/geonet/D5054A01.V2A",
        "agencies/renadic/cuya0911131.v1",
        "cosmos/NP1795-n.305.v0c",
        "csmip/v1/NEWPORT.RAW",
        "earthquakes/turkey-2023/**/*_2708_*N.asc",
    ],
)
def test_real_files_are_not_flagged(data, name):
    (path,) = data.glob(name)
    for trace in read_traces(path.read_bytes(), path.name, Hints()):
        assert verdict(trace.stats.shakespec) in ("good", "noted")
