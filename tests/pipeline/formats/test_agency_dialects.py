"""ASA as Mexico's institutions write it, Caltech's volumes, and other agencies' odd files."""

import csv
from pathlib import Path

import numpy as np
import pytest

import shakespec
from pipeline.errors import InputError
from pipeline.formats.hints import Hints
from pipeline.formats.registry import read_traces
from tests import agency_samples, samples

CASES = Path(__file__).parents[2] / "cases" / "strangers"
G_M_S2 = 9.80665
GAL = samples.motion(count=400)
ASA = agency_samples.asa(GAL)
RULER = "---------+" * 8 + "\n"
CAPTION = f"{RULER} CANAL-1 CANAL-2 CANAL-3\n N00E N90E V\n{RULER}"


def traces_of(text, name="record"):
    return read_traces(samples.as_bytes(text), name, Hints())


def headers_of(text):
    return [trace.stats.shakespec for trace in traces_of(text)]


def only_row(path):
    (row,) = shakespec.compute_spectra(path, jobs=1).table.to_dict("records")
    return row


def asa_with(*lines, counts="/400/400/400"):
    added = "".join(f"{line}\n" for line in lines)
    return ASA.replace("/400/400/400", counts).replace("UNIDADES", f"{added}UNIDADES")


@pytest.mark.parametrize(
    "name", ["09-asa-plus-v", "10-asa-month-name", "11-asa-one-ruler", "11-asa-count-typo"]
)
def test_asa_cases(name):
    row = only_row(CASES / f"{name}.201")
    assert row["pga_g"] == pytest.approx(0.0707, rel=0.02)
    assert row["event_id"] == "20200102T0304Z"
    assert ("2000/2000/200" in str(row["notes"])) == ("typo" in name)


def test_asa_whose_samples_belie_its_header():
    row = only_row(CASES / "12-asa-peak-belies-header.201")
    assert row["quality"] == "bad"
    assert "header-peak" in row["flags"]
    assert "differs from the header's 1.96" in row["notes"]


@pytest.mark.parametrize(
    ("cells", "azimuths_deg"),
    [
        ("/+N00E/+N90E/+V", [0, 90]),
        ("/N00E;+L/N90O;+T/V;+V", [0, 270]),
        ("N 10 E / S 80 E / VERT. /", [10, 100]),
        ("/Norte/Oeste/Vertical", [0, 270]),
        ("/N-S/E-O/-V", [0, 90]),
        ("/SUR/ESTE/;V+", [180, 90]),
        ("/+L/Transv./+Z", [None, None]),
        ("", [0, 90]),
    ],
)
def test_asa_directions(cells, azimuths_deg, tmp_path):
    path = samples.write(tmp_path / "TST2001.021", ASA.replace("/N00E/N90E/V", cells))
    (record,) = shakespec.read_records(path)
    assert [channel.header.vertical for channel in record.channels] == [False, False, True]
    assert {channel.header.azimuth_deg for channel in record.horizontals} == set(azimuths_deg)


def test_asa_whose_columns_are_named_in_another_order():
    (note,) = headers_of(ASA.replace(" N00E N90E V\n", " V N00E N90E\n"))[0].notes
    assert "V N00E N90E" in note


@pytest.mark.parametrize(
    "date",
    [
        "19/SEP/1985",
        "19-Sept-85",
        "85/09/19",
        "19/09/85",
        "1985/SEP/19",
        "19850919",
        "Septiembre 19, 1985",
        "martes 19 de setiembre de 1985",
    ],
)
def test_asa_dates(date):
    header = headers_of(ASA.replace("2 de enero de 2020", date))[0]
    assert header.event.id == "19850919T0304Z"
    assert not header.notes


def test_an_asa_date_in_doubt_is_settled_by_the_files_name_or_noted():
    text = ASA.replace("2 de enero de 2020", "18/ABR/02")
    header = headers_of(text)[0]
    assert header.notes == ("its date, '18/ABR/02', is taken as 2002/04/18",)
    header = headers_of(text.replace("CLAVE", "NOMBRE DEL ARCHIVO : TSTA1804.021\nCLAVE"))[0]
    assert header.event.id == "20180402T0304Z"
    assert not header.notes
    header = headers_of(ASA.replace("2 de enero de 2020", "2020/13/45"))[0]
    assert "not understood" in header.notes[0]


@pytest.mark.parametrize(
    "caption", ["", RULER, RULER * 2, f"\n{RULER} N00E N90E V\n", f" CANAL-1 CANAL-2\n{RULER}\n"]
)
@pytest.mark.parametrize("ending", ["", RULER])
def test_asa_captions(caption, ending):
    trace = traces_of(ASA.replace(CAPTION, caption) + ending)[0]
    np.testing.assert_allclose(trace.data, GAL / 100)


@pytest.mark.parametrize(
    "text",
    [
        asa_with(counts="/40/400/400"),
        asa_with(counts="/400/4000/400"),
        asa_with("DURACION DEL REGISTRO (s) : /4.00/4.00/4.00", counts="/4000/4000/4000"),
        asa_with("DURACION DEL REGISTRO (s) : /40/40/40", "VEL. DE MUESTREO : /100/100/100"),
        asa_with("VEL. DE MUESTREO : /100/100/100").replace("/0.01/0.01/", "/0.1/0.01/"),
    ],
    ids=range(5),
)
def test_one_slip_in_an_asa_header_is_outvoted_and_noted(text):
    trace = traces_of(text)[0]
    assert (trace.stats.npts, trace.stats.delta) == (400, 0.01)
    assert len(trace.stats.shakespec.notes) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (asa_with(counts="/4000/4000/400"), "promises 4000 samples and the file holds 400"),
        (asa_with(counts="/40/40/40"), "promises 40 samples and the file holds 400"),
        (asa_with("DURACION DEL REGISTRO (s) : /40/40/40"), "do not last its stated 40 s"),
        (ASA.replace("/0.01/0.01/", "/0.1/0.01/"), "0.1/0.01/0.01"),
        (ASA.partition(CAPTION)[0] + CAPTION, "ends before its samples"),
    ],
    ids=range(5),
)
def test_an_asa_header_that_nothing_bears_out_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        traces_of(text)


def test_real_asa_and_caltech_files(data):
    with (data / "strangers" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"][:2] in "09 11 13 14 15 18"]
    assert len(rows) == 7
    for row in rows:
        traces = traces_of((data / "strangers" / row["file"]).read_bytes())
        assert sum(trace.stats.shakespec.vertical for trace in traces) == len(traces) // 3
        for trace, peak_g in zip(traces, row["peaks_g"].split(), strict=True):
            header = trace.stats.shakespec
            offset = trace.data.mean() * (header.correction == "raw")
            assert np.abs(trace.data - offset).max() / G_M_S2 == pytest.approx(float(peak_g), 1e-3)
            assert (trace.stats.npts, trace.stats.delta) == (int(row["count"]), float(row["dt_s"]))
            assert header.event.id
            assert not header.faults
            assert not header.notes


def test_caltech_case():
    row = only_row(CASES / "18-volume-two.txt")
    assert row["pga_g"] == pytest.approx(0.3, rel=1e-3)
    assert (row["format"], row["event_id"]) == ("Caltech V2", "19500102T1104Z")
    assert "taken in cm/s2" in row["notes"]


def test_caltech_as_it_varies():
    lines = (CASES / "18-volume-two.txt").read_text().split("\n")
    lines[6] = "3407 6TH STREET, 4TH FLOOR, LOS ANGELES"
    lines[7] = "COMP S 69 E"
    lines[14] = "ACCELEROGRAM IS BAND-PASS FILTERED BETWEEN 0.070 AND 25.000 CYC/SEC"
    lines[17] = "PEAK ACCELERATION =   29.42  CMS/SEC/SEC AT   2.1200 SEC"
    del lines[22]
    first, second = headers_of("\n".join(lines) * 2)
    assert first == second
    assert (first.low_hz, first.high_hz, first.azimuth_deg) == (0.07, 25, 111)
    assert first.site.placement == "structural"
    assert [fault.flag for fault in first.faults] == ["header-peak"]


def test_caltech_without_velocity_and_displacement():
    text = (CASES / "18-volume-two.txt").read_text().partition("  1500 POINTS OF VEL")[0]
    (trace,) = traces_of(text)
    assert "velocity_m_s" not in trace.stats
    with pytest.raises(InputError, match="promises 1500 samples"):
        traces_of(text[:-41])


def test_caltech_volume_one():
    text = agency_samples.usc(GAL).replace("VOLUME I:", "VOL. I-A, EERL 70-20")
    (header,) = headers_of(text.replace("USC# 0099", "NO. 117"))
    assert (header.format, header.correction, header.site.station) == ("Caltech V1", "raw", "117")
    assert not header.site.network


def test_el_centro_from_caltech(data):
    (record,) = shakespec.read_records(data / "strangers" / "18-volume-two")
    (channel,) = record.channels
    header = channel.header
    assert (header.event.id, header.site.station) == ("19400519T0437Z", "117")
    assert (header.azimuth_deg, header.low_hz, header.high_hz) == (270, 0.07, 25)
    assert header.site.longitude == pytest.approx(-115.5486, abs=1e-4)
    # The text gives these with the opposite signs to those of the series.
    assert header.initial_velocity_m_s == pytest.approx(-0.1208807)
    assert header.initial_displacement_m == pytest.approx(-0.0074222)
    assert channel.velocity_m_s.max() == pytest.approx(0.3692861, rel=1e-4)
    assert channel.displacement_m.max() == pytest.approx(0.1934397, rel=1e-4)


def test_uscs_initial_state_is_that_of_its_series(data):
    (trace,) = traces_of((data / "agencies" / "usc" / "017m30bt.s0a").read_bytes())
    assert trace.stats.shakespec.initial_velocity_m_s == pytest.approx(-0.00834, abs=1e-5)
    assert trace.stats.shakespec.initial_displacement_m == pytest.approx(0.00151, abs=1e-5)


def test_jma_without_a_rate():
    with pytest.raises(InputError, match="gives no SAMPLING RATE"):
        traces_of(agency_samples.jma(GAL).replace("100Hz", ""))


def test_renadic_parts_stay_apart_and_a_later_one_is_bad(tmp_path):
    for part in (1, 2):
        east = agency_samples.renadic(samples.motion(seed=part, count=400))
        north = agency_samples.renadic(samples.motion(seed=part + 2, count=400))
        text = east + north.replace("1: EW", "2: NS")
        samples.write(tmp_path / f"test2001021parte{part}.v1", text)
    first, second = sorted(shakespec.read_records(tmp_path), key=lambda r: r.channels[0].source)
    assert len(first.channels) == len(second.channels) == 2
    assert "part 1 of a longer record" in " ".join(first.header.notes)
    assert [fault.quality for fault in second.header.faults] == ["bad"]
