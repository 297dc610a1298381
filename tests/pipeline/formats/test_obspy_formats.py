"""ObsPy's other waveform formats and inventories, from our samples and from its own test files."""

import io
import pickle
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.xseed import Parser

import shakespec
from pipeline.formats import seed
from pipeline.formats.hints import Hints
from pipeline.formats.parsed_file import parse_file
from shakespec import InputError, compute_spectra, read_records
from tests import samples

G_M_S2 = 9.80665
GAL = samples.motion(count=400)
HILL = Path(__file__).parents[2] / "cases/strangers/19-seiscomp-inventory"
EVT = "kinemetrics/BI008_MEMA-04823.evt"
EVT_PEAKS_G = [0.000174, 0.000163, 0.000409]
# A file of each format that ObsPy cannot write, or that is read in a way of its own.
SHIPPED = {
    "ah/hrv.lh.zne": "AH",
    "dmx/131114_090600.dmx": "DMX",
    "gcf/20160603_1910n.gcf": "GCF",
    "gse2/loc_RJOB20050831023349.z": "GSE2",
    "gse2/loc_STAU20031119011659.z": "GSE1",
    "pdas/p1246001.108": "PDAS",
    "reftek/221935615_00000000": "REFTEK130",
    "rg16/one_channel_many_traces.fcnt": "RG16",
    "seg2/20180307_031245000.0.seg2": "SEG2",
    "segy/00001034.sgy_first_trace": "SEGY",
    "seisan/2011-09-06-1311-36S.A1032_001BH_Z": "SEISAN",
    "win/25112618_ch0000.24bits": "WIN",
    "y/YAYT_BHZ_20021223.124800": "Y",
}


def shipped(name):
    module, file_name = name.split("/")
    return Path(obspy.__file__).parent / "io" / module / "tests/data" / file_name


def peaks_g(record):
    series = [channel.acceleration_m_s2 for channel in record.channels]
    return [np.abs(values - values.mean()).max() / G_M_S2 for values in series]


def counts():
    stream = obspy.read(io.BytesIO(samples.seed_file("MSEED")))
    stream[0].stats.starttime = obspy.UTCDateTime(2020, 1, 2)
    return stream


def stored_row_comes_back(inputs, folder):
    spectra = compute_spectra(inputs, output=folder / "table.csv")
    record = shakespec.load_record(folder / "table.csv", spectra.table["record_id"][0])
    return record.channels[0].acceleration_m_s2.any()


def test_a_full_seed_volume_is_its_own_inventory(data, tmp_path):
    archive = data / "strangers/19-full-seed/fullSEEDSample.zip"
    volume = zipfile.ZipFile(archive).read("20230626064129_1211_N.fseed")
    for path in (archive, samples.write(tmp_path / "alone" / "volume", volume)):
        (record,) = read_records(path)
        assert sorted(peaks_g(record)) == pytest.approx([1.6772e-4, 2.783e-4, 3.0605e-4], rel=1e-3)
    assert stored_row_comes_back(archive, tmp_path)


def test_a_volume_may_begin_with_its_list_of_stations():
    (record,) = read_records(shipped("mseed/fullseed.mseed"))
    assert (record.header.site.station, len(record.channels)) == ("APE", 3)


@pytest.mark.parametrize("kind", ["GSE2", "SACXY", "SLIST"])
def test_text_may_have_been_through_an_editor(tmp_path, kind):
    path = tmp_path / "file"
    counts().write(str(path), kind)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"  \r\n") + b"\r\n")
    (record,) = read_records(path, units="mgal")
    np.testing.assert_allclose(100 * record.channels[0].acceleration_m_s2, GAL, atol=1e-3)


def test_seiscomps_inventory_is_found_wherever_it_is(tmp_path):
    with zipfile.ZipFile(tmp_path / "hill.zip", "w") as archive:
        for path in HILL.iterdir():
            archive.write(path, path.name)
    apart = samples.write(tmp_path / "apart" / "hill", (HILL / "hill.mseed").read_bytes())
    named = {"inventory": HILL / "hill.xml"}
    ways = [(HILL, {}), (HILL / "hill.mseed", {}), (tmp_path / "hill.zip", {}), (apart, named)]
    for inputs, options in [*ways, (obspy.read(apart), named)]:
        (pga_g,) = compute_spectra(inputs, **options).table["pga_g"]
        assert pga_g == pytest.approx(0.0707, rel=0.01)


def test_a_gain_is_in_its_streams_unit_and_not_its_sensors(tmp_path):
    xml = (HILL / "hill.xml").read_text().replace('gainUnit="M/S**2"', 'gainUnit="CM/S**2"')
    path = samples.write(tmp_path / "hill.xml", xml)
    (pga_g,) = compute_spectra(obspy.read(HILL / "hill.mseed"), inventory=path).table["pga_g"]
    assert pga_g == pytest.approx(0.000707, rel=0.01)


def test_an_unknown_seiscomp_schema_is_named_unless_station_xml_serves(tmp_path):
    xml = shipped("seiscomp/EB_response_sc3ml").read_text().replace("schema/0.7", "schema/0.3")
    samples.write(tmp_path / "old.xml", xml.replace('code="EBR"', 'code="TST"'))
    path = samples.write(tmp_path / "file", samples.seed_file("MSEED"))
    with pytest.raises(InputError, match=r"SeisComP XML.*version not supported"):
        read_records(path)
    samples.write(tmp_path / "station.xml", samples.station_xml("M/S**2"))
    assert read_records(path)


@pytest.mark.parametrize("kind", ["SEED", "XSEED", "RESP", "SCML"])
def test_an_inventory_gives_what_its_station_xml_gives(tmp_path, kind):
    source = shipped("xseed/dataless.seed.BW_FURT")
    if kind == "SCML":
        source = shipped("seiscomp/EB_response_sc3ml")
    described = source.read_bytes()
    if kind == "XSEED":
        described = Parser(source).get_xseed()
    if kind == "RESP":
        described = b"".join(file.getvalue() for _, file in Parser(source).get_resp())
        described = described.replace(b"\n", b"\r\n")
    stations = obspy.read_inventory(source)
    channel = stations[0][0][0]
    codes = {"network": stations[0].code, "station": stations[0][0].code, "channel": channel.code}
    stream = counts()
    stream[0].stats.update({**codes, "starttime": channel.start_date + 86400})
    stream.write(tmp_path / "counts", "MSEED")
    samples.write(tmp_path / "metadata", described)

    (expected,) = read_records(stream, inventory=stations)
    (found,) = read_records(tmp_path / "counts")
    assert peaks_g(found) == pytest.approx(peaks_g(expected), rel=1e-3)
    site = found.header.site
    assert site.latitude == (None if kind == "RESP" else channel.latitude)
    assert site.placement == "surface"
    assert compute_spectra(tmp_path).passed_over == {"station metadata": ["metadata"]}


def test_an_evt_file_and_its_stream_give_one_calibrated_record(tmp_path):
    path = shipped(EVT)
    for inputs in (path, obspy.read(path), obspy.read(path, apply_calib=True)):
        (record,) = read_records(inputs)
        assert peaks_g(record) == pytest.approx(EVT_PEAKS_G, rel=0.004)
        assert [channel.header.vertical for channel in record.channels] == [False, False, True]
        assert (record.header.site.station, record.header.site.latitude) == ("MEMA", 50.60979)
        assert "taken as X, Y, Z" in record.header.notes[0]
    assert stored_row_comes_back(path, tmp_path)
    stream = obspy.read(path)
    stream[0].data *= stream[0].stats.calib
    stream.filter("lowpass", freq=20)
    with pytest.raises(InputError, match="no longer the file's counts"):
        read_records(stream[:1])


def evt_with(**fields):
    """ObsPy's EVT file, with other values for its first channels' parameters."""
    places = {"altitude": (">h", 14), "azimuth": (">h", 16), "sensor": (">H", 18)}
    data = bytearray(shipped(EVT).read_bytes())
    for name, values in fields.items():
        layout, offset = places[name]
        for channel, value in enumerate(values):
            struct.pack_into(layout, data, 728 + 76 * channel + offset, value)
    return bytes(data)


def test_an_evt_headers_angles_and_sensors_are_heeded(tmp_path):
    path = samples.write(tmp_path / "a.evt", evt_with(altitude=[90, 0, 0], azimuth=[0, 0, 90]))
    (record,) = read_records(path)
    assert [channel.header.azimuth_deg for channel in record.channels] == [0, 90, None]
    assert peaks_g(record)[2] == pytest.approx(EVT_PEAKS_G[0], rel=0.004)
    with pytest.raises(InputError, match="velocity sensor"):
        read_records(samples.write(path, evt_with(sensor=[34, 34, 34])))
    assert len(read_records(shipped("kinemetrics/BX456_MOLA-02351.evt"))) == 2


@pytest.mark.parametrize("kind", ["GSE2", "SACXY", "SLIST", "TSPAIR", "SH_ASC", "AH", "GCF"])
def test_counts_in_any_format_take_an_inventory_or_a_unit(tmp_path, kind):
    path = tmp_path / "in" / "file"
    path.parent.mkdir()
    stream = counts()
    stream[0].stats.station = "TEST"
    stream.write(str(path), kind)
    with pytest.raises(InputError, match="no StationXML"):
        read_records(path)
    (record,) = read_records(path, units="mgal")
    np.testing.assert_allclose(100 * record.channels[0].acceleration_m_s2, GAL, atol=1e-3)
    samples.write(path.with_name("xml"), samples.station_xml("M/S**2").replace(b"TST", b"TEST"))
    (record,) = read_records(path)
    np.testing.assert_allclose(100 * record.channels[0].acceleration_m_s2, GAL, atol=1e-3)
    assert stored_row_comes_back(path, tmp_path)


def test_a_unit_in_a_slist_header_is_used_and_a_cut_off_file_refused(tmp_path):
    head = "TIMESERIES XX_TST__HNE_, 400 samples, 100 sps, 2020-01-02T00:00:00, SLIST, FLOAT, "
    body = "".join(f"\n{value}" for value in GAL)
    path = samples.write(tmp_path / "file", f"{head}CM/S**2{body}")
    for options in ({}, {"units": "g"}):
        (record,) = read_records(path, **options)
        np.testing.assert_allclose(100 * record.channels[0].acceleration_m_s2, GAL, atol=1e-3)
    for text, cause in ((f"M/S{body}", "not acceleration"), (f"G{body[:900]}", "promise 400")):
        with pytest.raises(InputError, match=cause):
            read_records(samples.write(path, head + text), units="g")


def traces_of(data):
    parsed = parse_file(data, "file", Hints(units="m/s2"))
    return parsed.traces(range(parsed.count), [])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SHIPPED)
def test_obspys_own_files_give_its_samples_times_calib(name):
    expected = obspy.read(shipped(name), SHIPPED[name])
    for ours, theirs in zip(traces_of(shipped(name).read_bytes()), expected, strict=True):
        np.testing.assert_allclose(ours.data, theirs.data * theirs.stats.calib, rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=40, deadline=None)
@given(st.sampled_from(sorted(SHIPPED)), st.integers(0, 1500), st.binary(min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused(name, place, junk):
    data = shipped(name).read_bytes()
    for damaged in (data[:place], data[:place] + junk + data[place + len(junk) :]):
        with suppress(InputError):
            traces_of(damaged)


def test_layouts_that_would_hang_or_crash_obspy_are_refused():
    y_file = bytearray(shipped("y/YAYT_BHZ_20021223.124800").read_bytes())
    struct.pack_into("<i", y_file, 4, -16)  # the first tag leads back to itself
    title, rest = shipped("gse2/loc_RJOB20050831023349.z").read_bytes().split(b"DAT2\n")
    one_line = title + b"DAT2\n" + rest.replace(b"\n", b"", 50)
    win_file = shipped("win/10030302.00").read_bytes()
    second_lost = win_file[:422] + win_file[844:]
    lines_lost = title + b"DAT2\n" + rest[810:]
    causes = {
        "damaged": y_file,
        "longer than 80": one_line,
        "cut off": lines_lost,
        "gap": second_lost,
    }
    for cause, data in causes.items():
        with pytest.raises(InputError, match=cause):
            traces_of(bytes(data))


def test_nothing_is_unpickled_and_no_path_is_followed(monkeypatch, tmp_path):
    pickled = pickle.dumps(counts(), protocol=2)
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError):
        traces_of(pickled)
    for name in ("sh/QFILE-TEST.QHD", "css/test_css.wfdisc"):
        assert not seed.binary_format(shipped(name).read_bytes())
