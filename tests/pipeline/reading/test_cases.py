"""Made-up files, each of a kind that is easy to misread; and real ones from users' folders."""

import shutil
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError, Settings, compute_spectra, read_records
from tests import samples
from tests.made_up import shakespec

RECORDS = Path(__file__).parents[2] / "cases" / "records"
G = {"units": "g"}
STEP = {"units": "g", "dt_s": 0.02}


def spectra(*names, **settings):
    return compute_spectra(
        [RECORDS / name for name in names], Settings(periods_s=[0.2], **settings)
    )


@pytest.mark.parametrize(
    ("name", "settings", "channels", "pga_g"),
    [
        ("sac-in-gal-beside-stationxml", {"units": "gal"}, "HNE HNN", 0.3),
        ("sac-in-nm-beside-stationxml", {"units": "nm/s2"}, "HNE HNN", 0.3),
        ("stationxml-in-nm", {}, "HNE HNN", 0.3),
        ("one-record-in-two-files", {}, "HNE HNN", 0.3),
        ("repeated-block", {}, "HNE", 0.3),
        ("location-code-per-channel", {}, "HNE HNN", 0.3),
        ("at2-seed-labels", {}, "BH100 BH200", 0.1414),
        ("at2-agency-after-comma", {}, "E N", 0.1414),
        ("at2-date-with-spaces", {}, "360 90", 0.1414),
        ("cosmos-relative-azimuth.V2c", {}, "80 350", 0.1414),
        ("cosmos-radl-tran.V2c", {}, "RADL TRAN", 0.1414),
        ("esm-with-preamble.asc", {}, "HNE", 0.2),
        ("count-and-step-above-pairs.txt", G, None, 0.2),
        ("count-above-pairs.txt", G, None, 0.2),
        ("count-and-step-above-values.txt", STEP, None, 0.2),
        ("closing-words.txt", STEP, None, 0.2),
        ("touching-negatives.txt", STEP, None, 0.2),
        ("step-above-values.txt", STEP, None, 0.01),
        ("title-gives-step-and-units.txt", {}, None, 0.2),
        ("short-names-v-d.csv", G, None, 0.2),
        ("avd.csv", G, None, 0.2),
        ("spanish-names.csv", G, None, 0.2),
        ("offset.txt", G, None, 0.02),
        ("emptycol.csv", {}, "EW", 0.2),
        ("acc-units-row.csv", {}, "EW NS", 0.2),
        ("passed-over/long-header.dat", G, None, 0.1),
    ],
)
def test_one_row_with_the_right_peak(name, settings, channels, pga_g):
    result = spectra(name, **settings)
    assert result.refused == []
    assert result.table["pga_g"].tolist() == pytest.approx([pga_g], rel=1e-3)
    assert channels in (None, result.table["channels"][0])
    assert result.table["orientation"][0] == "horizontal"


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("sac-in-gal-beside-stationxml", {}, "give --units"),
        ("sac-in-nm-beside-stationxml", {}, "give --units"),
        ("HHE-velocity.sac", {"units": "m/s2"}, "says velocity"),
        ("cosmos-zero-gain.V0c", {}, "gain of 0"),
        ("title-gives-step-and-units.txt", {"dt_s": 0.01}, "title gives a step of 0.02"),
        ("title-gives-step-and-units.txt", G, "title gives another unit"),
        ("design-spectrum.txt", {}, "not an accelerogram"),
        ("gal.csv", G, "no earthquake has"),
        ("millig.csv", G, "another unit"),
        ("passed-over/long-header.dat", {}, "--units"),
    ],
)
def test_refused_with_its_true_cause(name, settings, cause):
    result = spectra(name, **settings)
    assert result.table.empty
    assert cause in result.refused[0].cause


def test_sensors_below_the_surface():
    table = spectra("downhole-by-elevation").table
    assert dict(zip(table["location"], table["placement"], strict=True)) == {
        "D0 HN": "surface",
        "D1 HN": "borehole",
    }
    peaks_g = spectra("kiknet.csv", correct="never").table.set_index("placement")["pga_g"]
    assert peaks_g.to_dict() == pytest.approx({"surface": 0.1, "borehole": 0.0204}, rel=1e-3)


def test_directions_and_steps():
    (record,) = read_records(RECORDS / "at2-seed-labels")
    headers = [channel.header for channel in record.channels]
    assert [header.label for header in headers if header.vertical] == ["BHZ00"]
    (record,) = read_records(RECORDS / "cosmos-relative-azimuth.V2c")
    assert [channel.header.azimuth_deg for channel in record.horizontals] == [80, 350]
    assert read_records(RECORDS / "title-gives-step-and-units.txt")[0].channels[0].dt_s == 0.02
    psa_g = spectra("msec.csv", "ms.csv").table["psa_g_0.2"]
    assert psa_g.tolist() == pytest.approx([0.0223] * 2, abs=5e-5)
    assert len(spectra("three.csv", "remarks.csv").table) == 2


def test_every_file_is_counted_and_each_named_one_is_answered(tmp_path):
    shutil.copytree(RECORDS / "passed-over", tmp_path / "in")
    notes = [samples.write(tmp_path / f"note{n}.txt", "Call the client.\n") for n in range(5)]
    stderr = shakespec("spectra", tmp_path / "in", *notes, "--component", "RotD50", status=1).stderr
    assert "refused: long-header.dat" in stderr
    assert all(note.name in stderr for note in notes)
    assert "Files: 1 read, 1 refused, 5 not records." in stderr
    assert "not an accelerogram" in shakespec("spectra", notes[0], status=2).stderr


@pytest.mark.parametrize(("missing", "bridged"), [(0, False), (3, True), (300, False)])
def test_a_short_gap_is_bridged_and_noted_and_a_long_one_is_not(missing, bridged):
    header = {"station": "A", "channel": "HNE", "delta": 0.01}
    whole = samples.motion() / 100
    late = header | {"starttime": obspy.UTCDateTime(10 + missing / 100)}
    stream = obspy.Stream(
        [obspy.Trace(whole[:1000], header), obspy.Trace(whole[1000 + missing :], late)]
    )
    if missing > 10:
        with pytest.raises(InputError, match="gap"):
            read_records(stream, units="m/s2")
        return
    (channel,) = read_records(stream, units="m/s2")[0].channels
    np.testing.assert_allclose(channel.acceleration_m_s2[1003:], whole[1003:])
    assert any("gap" in note for note in channel.header.notes) == bridged


@given(
    title=st.sampled_from(["", "Site 12, 3 May 2001\n", "Acceleration time series as recorded\n"]),
    lead=st.sampled_from(["", "400\n", "400 0.01\n"]),
    layout=st.sampled_from([("%.6f", 1), ("%14.6E", 5), ("%13.6E", 5), ("%12.5f", 8)]),
    closing=st.sampled_from(["", "END OF DATA\n", "\n*** end ***\n"]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_titles_and_layouts_change_no_sample(tmp_path, title, lead, layout, closing, newline):
    gal = 100 * np.sin(np.arange(400) / 7) * np.hanning(400)
    text = title + lead + samples.rows(gal, *layout) + closing
    path = samples.write(tmp_path / "a.txt", text.replace("\n", newline).encode())
    (channel,) = read_records(path, Settings(dt_s=0.01, units="gal"))[0].channels
    np.testing.assert_allclose(100 * channel.acceleration_m_s2, gal, atol=1e-3)


WAVE = 1200 * np.sin(np.arange(403) / 7) * np.hanning(403)  # in mm/s²
TIMES = np.arange(403) / 100


def lines(per_line, spell):
    """A text of WAVE. `spell` makes each line from its number, its times and its samples."""
    text = ""
    for number, start in enumerate(range(0, len(WAVE), per_line), 1):
        part = slice(start, start + per_line)
        text += spell(number, TIMES[part], WAVE[part]) + "\n"
    return text


def cells(wave):
    return "".join(f"{sample:12.4f}" for sample in wave)


def pairs(times, wave):
    return "".join(f"{time:7.2f}{sample:12.4f}" for time, sample in zip(times, wave, strict=True))


STATED = "dt=0.01 s, units mm/s2\n"
ONE_COLUMN = lines(1, lambda number, times, wave: cells(wave))
LAYOUTS = {
    "numbered cards": STATED + lines(8, lambda number, times, wave: f"{cells(wave)}{number:7d}"),
    "numbered lines": STATED + lines(5, lambda number, times, wave: f"{number:4d}{cells(wave)}"),
    "a time a line": STATED + lines(5, lambda number, times, wave: f"{times[0]:6.2f}{cells(wave)}"),
    "two to a line": STATED + lines(2, lambda number, times, wave: cells(wave)),
    "four pairs": "Time (s) and acceleration (mm/s2) pairs\n"
    + lines(4, lambda number, times, wave: pairs(times, wave)),
    "tenths of gal": "Time (s),Acc (0.1 gal)\n"
    + lines(1, lambda number, times, wave: f"{times[0]},{cells(wave)}"),
    "a power of ten": "dt = 1.0D-02\nUnit: 10^-3 m/s2\n" + ONE_COLUMN,
    "a fraction": "dt = 1/100 s\nUnits: cm/s2\n"
    + lines(1, lambda number, times, wave: cells(0.1 * wave)),
    "thousands": "t (s)\ta (mm/s2)\n"
    + lines(1, lambda number, times, wave: f"{times[0]:.2f}\t{wave[0]:,.0f}"),
    "Russian": "Время, с;Ускорение, мм/с2\n"
    + lines(1, lambda number, times, wave: f"{times[0]:.2f};{cells(wave)}".replace(".", ",")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_give_the_same_samples(tmp_path, layout):
    (record,) = read_records(samples.write(tmp_path / "a.txt", LAYOUTS[layout]))
    (channel,) = record.channels
    assert channel.dt_s == pytest.approx(0.01)
    np.testing.assert_allclose(1000 * channel.acceleration_m_s2, WAVE, atol=0.51)


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("dt=0.01\ng = 9.81 m/s2\n", "need --units"),
        ("dt=0.01\nDivide by 981 to obtain values in g\n", "need --units"),
        ("dt=0.01\nAcc (x250 gal)\n", "need --units"),
        ("Original dt = 0.005 s, resampled to 0.01 s\nUnits: gal\n", "choose with --dt"),
        ("dt=0.01\nUnits: gal\n1.5\n2.5\n-9999\n", "missing"),
    ],
)
def test_a_doubtful_title_is_not_guessed_at(tmp_path, title, cause):
    with pytest.raises(InputError, match=cause):
        read_records(samples.write(tmp_path / "a.txt", title + ONE_COLUMN))


def test_records_side_by_side_keep_their_own_times_and_are_no_pair(tmp_path):
    def spell(number, times, wave):
        return f"{number / 100},{cells(wave)},{number / 50},{cells(-0.5 * wave)}"

    body = lines(1, spell)
    path = samples.write(tmp_path / "a.csv", "Time (s),EQ1 (gal),Time (s),EQ2 (gal)\n" + body)
    first, second = read_records(path)
    assert [channel.dt_s for channel in first.channels] == [0.01]
    assert [channel.dt_s for channel in second.channels] == [0.02]


def test_two_sensitivities_at_once_are_refused(tmp_path):
    folder = shutil.copytree(RECORDS / "stationxml-in-nm", tmp_path / "in")
    stations = obspy.read_inventory(folder / "station.xml")
    for channel in stations[0][0]:
        channel.response.instrument_sensitivity.value *= 2
    stations.write(folder / "other.xml", "STATIONXML")
    assert "two sensitivities" in compute_spectra(folder).refused[0].cause


# What these files do not say of themselves.
FLAGS = {"columns/ChiChi.txt": G, "columns/elCentro.dat": STEP, "sac-with-offset": G}


def test_real_files_give_the_independent_parse(data):
    for row in pd.read_csv(data / "ordinary/expected.csv").itertuples():
        path = data / "ordinary" / row.file
        folder = row.file.split("/")[0]
        if row.dt_s == "-":
            with pytest.raises(InputError, match="not an accelerogram"):
                read_records(path, Settings(**G))
            continue
        (record,) = read_records(path, Settings(**FLAGS.get(row.file, FLAGS.get(folder, {}))))
        series = [channel.acceleration_m_s2 for channel in record.channels]
        assert {channel.dt_s for channel in record.channels} == {float(row.dt_s)}, row.file
        assert set(map(len, series)) == {int(row.samples)}, row.file
        if folder.startswith(("mseed", "sac")):
            series = [acceleration - acceleration.mean() for acceleration in series]
        peaks_g = [np.abs(acceleration).max() / 9.80665 for acceleration in series]
        expected = [float(peak.split("=")[1]) for peak in row.peaks_g.split(";")]
        # These three are listed after a deconvolution. ObsPy's own moves their peaks by 1 to 5%,
        # by its choice of filter; the next test holds them to the response's closed form.
        tolerance = 0.025 if folder == "mseed-displacement-response" else 1e-3
        assert sorted(peaks_g) == pytest.approx(sorted(expected), rel=tolerance), row.file


def test_a_response_from_displacement_gives_obspys_gain(data):
    folder = data / "ordinary/mseed-displacement-response"
    trace = obspy.read(folder / "UU.HRU.01.ENE.mseed")[0]
    response = obspy.read_inventory(folder / "UU.HRU.xml").get_response(
        trace.id, trace.stats.starttime
    )
    (gain,) = np.abs(response.get_evalresp_response_for_frequencies([5.0], "ACC"))
    (channel,) = read_records(folder / "UU.HRU.01.ENE.mseed")[0].channels
    np.testing.assert_allclose(channel.acceleration_m_s2, trace.data / gain, rtol=1e-4)


def test_a_spoilt_first_row_is_not_a_row_of_names_and_decimal_marks_may_be_mixed(tmp_path):
    text = (RECORDS / "three.csv").read_text()
    with pytest.raises(InputError, match="not a row of finite numbers"):
        read_records(samples.write(tmp_path / "a.csv", text.replace("\n0,", "\nn/a,", 1)))
    mixed = samples.write(tmp_path / "b.csv", text.replace(",", ";").replace(";0.", ";0,"))
    assert compute_spectra(mixed).table["pga_g"].tolist() == pytest.approx([0.2])


def test_two_networks_may_share_a_station_code(data):
    table = compute_spectra(data / "ordinary/two-networks", Settings(periods_s=[1])).table
    assert table[["network", "channels"]].to_numpy().tolist() == [
        ["CI", "HNE HNN"],
        ["PG", "HNE HNN"],
    ]
    assert table["record_id"].is_unique
