"""Each format, as published, as re-saved and as damaged."""

import contextlib
import functools

import numpy as np
import obspy
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pipeline import InputError, Settings, compute_spectra, read_records
from pipeline.formats.aligned import aligned_integers
from pipeline.formats.hints import Hints
from pipeline.formats.registry import read_traces
from tests import samples
from tests.agency_samples import ALL_WRITERS
from tests.samples import seed_file, station_xml

GAL = samples.motion(count=400)
PLAIN = Settings(dt_s=0.01, units="gal")
RESAVED = {
    "as published": str.encode,
    "CRLF and Ctrl-Z": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a\x1a",
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "trimmed": lambda text: "\n".join(map(str.rstrip, text.splitlines())).encode(),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, settings=None, name="download": read_records(
        samples.write(tmp_path / name, content), settings
    )


@pytest.mark.parametrize("saved", RESAVED)
@pytest.mark.parametrize("name", ALL_WRITERS)
def test_samples_come_back_in_m_s2(read, name, saved):
    write, precision_gal = ALL_WRITERS[name]
    channel = read(RESAVED[saved](write(GAL)))[0].channels[0]
    step = 2 if name == "v1-film" else 1  # film is resampled to half the step
    read_gal = 100 * channel.acceleration_m_s2[::step]
    if name == "knet":
        read_gal -= samples.KNET_OFFSET_COUNTS / 1000
    assert channel.dt_s * step == pytest.approx(0.01)
    assert len(read_gal) >= len(GAL) - (step - 1)
    np.testing.assert_allclose(read_gal, GAL[: len(read_gal)], atol=precision_gal * 1.01)


@pytest.mark.parametrize(
    ("name", "plugin"),
    [
        *[("v1", "CSMIP"), ("v2", "CSMIP"), ("v2c", "COSMOS")],
        *[("at2", "PEER_AT2"), ("esm", "ESM"), ("knet-csv", "KNET_CSV")],
    ],
)
def test_plain_obspy_read(tmp_path, name, plugin):
    trace = obspy.read(samples.write(tmp_path / "file", ALL_WRITERS[name].write(GAL)))[0]
    assert (trace.stats._format, trace.stats.delta) == (plugin, 0.01)
    np.testing.assert_allclose(100 * trace.data * trace.stats.calib, GAL, atol=0.001)


@pytest.mark.parametrize("name", sorted(ALL_WRITERS.keys() - {"columns"}))
@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
def test_a_cut_off_file_is_refused_by_name(read, name, share):
    text = ALL_WRITERS[name].write(GAL)
    with pytest.raises(InputError, match=r"^download: "):
        read(text[: int(share * len(text))])


def test_bad_files_do_not_cost_the_others(tmp_path):
    samples.knet_record(tmp_path)
    text = samples.knet(GAL, station="BAD")
    bad = {"empty.EW": "", "cut.EW": text[:2000], "inf.EW": text[:-10] + "179e7730 \n"}
    bad["nan.AT2"] = samples.at2(np.append(GAL, np.nan))
    quiet = {"ReadMe.txt": "Thank you.", "map.png": b"\x89PNG..", "a.V3": "Response and Fourier"}
    quiet["a.VT2"] = samples.at2(GAL).replace("ACCELERATION", "VELOCITY")
    spectra = compute_spectra(samples.write_all(tmp_path, bad | quiet))
    assert spectra.table["station"].tolist() == ["TST001"]
    assert {refusal.source for refusal in spectra.refused} == set(bad)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (samples.at2(GAL).replace("   400", "1000000000000"), "limit"),
        (samples.esm(GAL, NDATA=10**12), "limit"),
        (samples.knet(GAL).replace("(s)  4", "(s)  10000000000"), "limit"),
        (samples.csmip_v1(GAL).replace("400 Acc", "1000000000000 Acc"), "limit"),
        (samples.at2(GAL).replace("UNITS OF G", "UNITS OF CM/S"), "no acceleration"),
        (samples.esm(GAL, UNITS="cm/s"), "not a unit"),
        (samples.knet(GAL).replace("/2000000", "/0"), "scale factor"),
        ("From: NIED\n" + samples.knet(GAL), "looks like K-NET"),
        (ALL_WRITERS["SMC"].write(GAL).replace("       400", "  99999999"), "limit"),
        (ALL_WRITERS["AFAD"].write(GAL).replace(": 400", ": 1000000000000"), "limit"),
        (ALL_WRITERS["BHRC"].write(GAL).replace("VOL1", "VOL2"), "corrected file of Iran's BHRC"),
        ("0.1\nnan\n" + samples.rows(GAL, "%g", 1), "finite"),
        ("500\n0.01\n" + samples.rows(GAL, "%g", 1), "500"),
        (samples.columns(GAL).replace("0.00,", "0.00,x", 1), "finite"),
        (samples.columns(GAL).replace("(gal)", "(g)"), "--units"),
        (samples.columns(GAL).replace("\n1.00,", "\n1.007,"), "evenly"),
        ("1111111111 " * 40 + "x\n1\n", "no earthquake"),  # must not backtrack for ever
    ],
    ids=lambda value: value[:12],
)
def test_refusals_name_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, PLAIN)


def test_units_and_step_are_never_guessed(read):
    with pytest.raises(InputError, match="--dt and --units"):
        read(samples.rows(GAL, "%g", 1))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{x}"),
        ("Station ABC, magnitude 6, east\n", "{x}"),
        ("", "{t}\t{x}"),
        ("", "{i} {t} {x}"),
        ("EW,time\n", "{x},{t}"),
        ("time,EW,\n", "{t},{x},"),
        ("time,EW,EW_velocity\ns,gal,cm/s\n", "{t},{x},{x}"),
    ],
)
def test_plain_columns(read, head, row):
    text = head + "\n".join(row.format(i=i, t=i / 100, x=x) for i, x in enumerate(GAL))
    for form in (text, text.replace(",", ";").replace(".", ",")):
        ((channel,),) = (record.channels for record in read(form, PLAIN))
        np.testing.assert_allclose(100 * channel.acceleration_m_s2, GAL)


def test_a_hand_edited_at2(read):
    text = "My notes\n\n" + samples.at2(GAL).replace("\n", "\n\n") + "*** End of Data ***"
    np.testing.assert_allclose(100 * read(text)[0].channels[0].acceleration_m_s2, GAL, atol=1e-4)


def test_knet_headers_that_obspy_alone_misreads(read):
    text = samples.knet(GAL, memo="震度計の交換").replace("2000(gal)", "2000.5(gal)")
    for form in (text, text.replace("Max. Acc.", "Max Acc. "), text.replace("Memo.  ", "Memo.\t")):
        channel = read(form.encode("cp932"))[0].channels[0]
        np.testing.assert_allclose(100 * channel.acceleration_m_s2, (GAL + 0.5) * 1.00025)
    assert channel.header.start_s == obspy.UTCDateTime("2020-01-02T03:04:05").timestamp


@given(st.lists(st.text(" -0123456789+.", min_size=8, max_size=8), max_size=1), st.data())
def test_aligned_integers_equal_pythons_or_decline(odd, data):
    whole = st.integers(-9_999_999, 99_999_999).map("{:8d}".format)
    fields = data.draw(st.permutations(odd + data.draw(st.lists(whole, min_size=8, max_size=8))))
    integers = aligned_integers(" ".join(fields[:8]) + " \n")
    if integers is not None or not odd:
        assert integers.tolist() == list(map(int, fields[:8]))


@pytest.mark.parametrize(
    ("processing", "state"),
    [("Automatic (Paolucci et al)", "agency"), ("Not Processed", "raw"), ("converted", "raw")],
)
def test_afads_spellings(tmp_path, processing, state):
    header = {
        "EVENT_DATE_YYYYMMDD": "2020/01/02",
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "02/01/2020 03:04:05.000000",
        "LOW_CUT_FREQUENCY_HZ": "",
        "PROCESSING": processing,
    }
    files = {stream: samples.esm(GAL, stream, **header) for stream in ("E-W", "HNN", "HNU")}
    (record,) = read_records(samples.write_all(tmp_path, files))
    assert (len(record.horizontals), record.header.correction) == (2, state)
    assert record.header.start_s == obspy.UTCDateTime("2020-01-02T03:04:05").timestamp


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_counts_need_an_accelerometers_station_xml(read, tmp_path, kind):
    with pytest.raises(InputError, match="no StationXML"):
        read(seed_file(kind))
    samples.write(tmp_path / "station.xml", station_xml("M/S"))
    with pytest.raises(InputError, match="not acceleration"):
        read(seed_file(kind))
    samples.write(tmp_path / "station.xml", station_xml("M/S**2"))
    np.testing.assert_allclose(100 * read(seed_file(kind))[0].channels[0].acceleration_m_s2, GAL)


WORDS = [b"", b"\n", b" ", b"-", b",", b"0", b"1e999", b"nan", b"-999", b"9" * 30, b"\xff", b"\0"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1200) | st.integers(0, 6000),
        st.integers(0, 12) | st.integers(0, 3000),
        st.sampled_from(WORDS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def edited(content, edits):
    for at, length, word in edits:
        at %= len(content) + 1
        content = content[:at] + word + content[at + length :]
    return content


@functools.cache
def short_file(name):
    if name == "SAC":
        return seed_file(name)
    return ALL_WRITERS[name].write(GAL[100:200]).encode()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*ALL_WRITERS, "SAC"])
@example(edits=[(0, 3, b"1e999"), (30, 7, b"1e999")], headonly=False)  # SAC's origin time
@given(edits=EDITS, headonly=st.booleans())
def test_any_edit_ends_in_a_record_or_a_refusal(name, edits, headonly):
    whole = short_file(name)
    with contextlib.suppress(InputError):
        for trace in read_traces(edited(whole, edits), "file", Hints(0.01, "g"), headonly):
            assert np.isfinite(trace.data).all()
            assert trace.stats.npts >= 2 or trace.stats.refusal
