"""Real records against what their publishers computed, and against independent solutions."""

import re
import zipfile
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
import obspy
import pandas as pd
import pytest

from pipeline import PERIODS_S, Settings, compute_spectra, read_records, read_soil_log
from tests import reference, samples

FIVE_PERCENT = re.compile(r" *damping = +0?\.05", re.IGNORECASE)


def errors(ours, theirs):
    return np.abs(np.ravel(ours) / np.ravel(theirs) - 1)


class Summary(NamedTuple):
    """Relative errors in percent."""

    median: float
    percentile_99: float
    worst: float


def report(name, relative_errors):
    """Shown by `pytest -s`; docs/methods.md quotes these figures."""
    median, most, worst = 100 * np.percentile(relative_errors, [50, 99, 100])
    count = len(relative_errors)
    print(f"\n{name}: {count} values, median {median:.3f}%, 99% {most:.2f}%, all {worst:.2f}%")
    return Summary(median, most, worst)


def test_knet_peaks_equal_their_headers_and_samples_equal_obspys(data):
    paths = sorted((data / "knet").glob("*/*.[ENU][WSD]*"))
    assert len(paths) > 250
    for path in paths:
        channel = read_records(path)[0].channels[0]
        gal = 100 * channel.acceleration_m_s2
        stated = float(re.search(r"Max. Acc. \(gal\) +(\S+)", path.read_text())[1])
        assert np.abs(gal - gal.mean()).max() == pytest.approx(stated, abs=0.002), path
        theirs = obspy.read(path, format="KNET")[0]
        assert np.array_equal(channel.acceleration_m_s2, theirs.data * theirs.stats.calib), path
        header = channel.header
        stats = theirs.stats
        assert (header.start_s, channel.dt_s) == (stats.starttime.timestamp, stats.delta)
        assert (header.event.magnitude, header.site.latitude) == (stats.knet.mag, stats.knet.stla)


def test_knet_spectra_are_within_half_a_percent_of_the_frequency_domain(data):
    table = compute_spectra(data / "knet").table
    records = read_records(data / "knet")
    assert len(table) == len(records) > 85
    relative_errors = []
    for record, ours in zip(records, samples.ordinates(table), strict=True):
        first, second = [
            reference.frequency_domain_spectrum(
                reference.corrected(channel.acceleration_m_s2, channel.dt_s),
                channel.dt_s,
                PERIODS_S,
            )
            for channel in record.horizontals
        ]
        relative_errors.extend(errors(ours, np.sqrt(first * second) / 9.80665))
    assert report("K-NET", relative_errors).worst < 0.5


def v3_spectra(text):
    """The periods, and absolute acceleration in g at 5% damping, of each block."""

    def numbers(lines, width=10):
        fields = [line[i : i + width] for line in lines for i in range(0, len(line), width)]
        return np.array([float(re.sub(r"E ", "E+", field)) for field in fields if field.strip()])

    for block in re.split(r"(?im)^(?=response and fourier)", text)[1:]:
        lines = block.splitlines()
        integers = numbers(lines[30:37], width=5)
        period_count = int(integers[67])
        periods_s = numbers(lines[51:64])
        # Sd, Sv and Sa follow the damping's line, in 13 lines each.
        from_damping_on = list(dropwhile(lambda line: not FIVE_PERCENT.match(line), lines))
        sa_g = numbers(from_damping_on[27:40])
        yield periods_s[:period_count], sa_g[:period_count]


def v2_v3_pairs(data):
    for path in sorted((data / "csmip/v1-v2-v3").glob("*.V2")):
        yield path.read_bytes(), path.with_suffix(".V3").read_bytes()
    for path in sorted((data / "csmip/zips").iterdir()):
        with zipfile.ZipFile(path) as archive:
            names = {name.upper(): name for name in archive.namelist()}
            for name in names:
                if name.endswith(".V2") and name[:-1] + "3" in names:
                    yield archive.read(names[name]), archive.read(names[name[:-1] + "3"])


def test_v2_reproduces_the_agencys_v3(data, tmp_path):
    relative_errors = []
    for v2, v3 in v2_v3_pairs(data):
        blocks = re.split(rb"(?im)^(?=corrected accelerogram)", v2)[1:]
        for block, (periods, sa_g) in zip(blocks, v3_spectra(v3.decode("latin1")), strict=True):
            path = samples.write(tmp_path / "channel", block)
            table = compute_spectra(path, Settings(kind="sa", periods_s=periods)).table
            relative_errors.extend(errors(samples.ordinates(table, "sa_g_"), sa_g))
    median, most, _ = report("CSMIP V3", relative_errors)
    assert len(relative_errors) > 8000
    assert median < 0.3
    assert most < 3


def test_our_correction_of_v1_agrees_with_v2_inside_its_band(data):
    # The agency's filter is gentler than ours, and flat only from about three times its corner.
    periods = [period for period in PERIODS_S if period <= 1]
    settings = Settings(component="as-recorded", periods_s=periods, low_hz=0.3, high_hz=40)
    v1, v2 = (
        compute_spectra(data / f"csmip/v1-v2-v3/CE89146.{ending}", settings).table
        for ending in ("V1", "V2")
    )
    assert (v1["correction"][0], v2["correction"][0]) == ("shakespec", "agency")
    median, _, worst = report("V1", errors(samples.ordinates(v1), samples.ordinates(v2)))
    assert median < 1
    assert worst < 2


@pytest.mark.parametrize("component", ["as-recorded", "rotd50"])
def test_peers_published_spectra(data, component):
    published = pd.read_csv(data / "peer/published-spectra.csv").query("component == @component")
    relative_errors = []
    for (files, damping), rows in published.groupby(["file", "damping"]):
        rows = rows.sort_values("period_s")
        paths = [data / "peer/nga-west2" / name for name in files.split("+")]
        settings = Settings(component=component, periods_s=rows["period_s"], dampings=[damping])
        relative_errors.extend(
            errors(samples.ordinates(compute_spectra(paths, settings).table), rows.psa_g)
        )
    median, _, worst = report(f"PEER {component}", relative_errors)
    assert median < 0.1
    assert worst < 5


def test_esms_published_spectra(data):
    relative_errors = []
    for path in sorted((data / "esm").glob("*.SA.ASC")):
        periods, gal = np.loadtxt(path, skiprows=64).T
        record = path.with_name(path.name.replace(".SA.", ".ACC."))
        table = compute_spectra(record, Settings(kind="sa", periods_s=periods)).table
        relative_errors.extend(errors(samples.ordinates(table, "sa_g_") * samples.GAL_PER_G, gal))
    median, _, worst = report("ESM", relative_errors)
    assert median < 0.1
    assert worst < 5


def test_cosmos_and_csmip_copies_of_one_record_agree(data):
    cosmos, csmip = (
        compute_spectra(data / path).table for path in ("cosmos/CE23837.V1C", "csmip/v1/CE23837.V1")
    )
    assert report("COSMOS", errors(samples.ordinates(cosmos), samples.ordinates(csmip))).worst < 0.5


def test_miniseed_agrees_with_the_agencys_v1_of_the_same_station(data):
    seed = compute_spectra(sorted((data / "mseed").glob("CI.CLC*.mseed"))).table
    v1 = compute_spectra(data / "csmip/v1/CICLC.v1").table
    assert report("miniSEED", errors(samples.ordinates(seed), samples.ordinates(v1))).median < 1


def test_cosmos_counts_are_scaled_by_the_headers_volts(data):
    (record,) = read_records(data / "cosmos/NP1795-n.305.v0c")
    assert [channel.header.label for channel in record.channels] == ["90", "360", "UP"]
    # The header's largest count, 0.794729 µV a count, and its comment's 1.20 V/g.
    expected_m_s2 = 985881 * 0.794729e-6 / 1.2 * 9.80665
    assert np.abs(record.channels[0].acceleration_m_s2).max() == pytest.approx(expected_m_s2)


def test_film_is_in_tenths_of_g_and_evenly_resampled(data):
    channel = read_records(data / "csmip/v1/NEWPORT.RAW")[0].channels[0]
    lowest = channel.acceleration_m_s2.argmin()
    assert channel.dt_s == 0.005
    assert channel.acceleration_m_s2[lowest] / 9.80665 == pytest.approx(-0.055, abs=0.0006)
    assert lowest * 0.005 == pytest.approx(15.992, abs=0.005)


def test_every_record_file_is_read_or_rightly_refused(data):
    folders = ["csmip", "cosmos", "esm", "mseed", "peer", "knet-damaged", "other-formats"]
    spectra = compute_spectra([data / folder for folder in folders], Settings(periods_s=[1]))
    causes = {refusal.source: refusal.cause for refusal in spectra.refused}
    expected = {"MYG0041103111446.UD": "29768"}
    assert causes.keys() == expected.keys()
    assert all(word in causes[name] for name, word in expected.items())
    read = {re.split("/", name.partition("!")[0])[-1] for name in spectra.checksums}
    companion = re.compile(r"\.(V3|VT2|DT2|SA\.ASC|xml|csv)$")
    files = {path.name for folder in folders for path in (data / folder).rglob("*.*")}
    assert {name for name in files if not companion.search(name)} == read | expected.keys()
    table = spectra.table.set_index("record_id")
    assert not table["notes"].str.contains("is clipped").any()
    assert table.filter(like="33742_Freefield", axis=0)["channels"].tolist() == ["180 270"]
    assert table.filter(like="1336_FREEFIELD", axis=0)["magnitude"].tolist() == [6.6]


def test_rotd_of_a_recorder_with_a_bad_clock_is_that_of_simultaneous_channels(data):
    path = data / "csmip/zips/ci38457511_ce33742p.zip"
    table = compute_spectra(path, Settings(component="rotd100", periods_s=[1])).table
    (record,) = [record for record in read_records(path) if "Freefield" in record.record_id]
    x, y = (
        reference.linear_history(channel.acceleration_m_s2, 0.01, 1, 0.05)
        for channel in record.horizontals
    )
    psa_g = table.set_index("record_id").loc[record.record_id, "psa_g_1"]
    assert psa_g == pytest.approx(np.hypot(x, y).max() / 9.80665, rel=0.005)


def test_soil_logs_agree_with_the_table_of_layers(data):
    layers = pd.read_csv(data / "flatfiles/knet-soil-layers.csv")
    layers["spt_n"] = layers["spt_n"].clip(lower=1)
    layers["density_kg_m3"] = 1000 * layers["density_g_cm3"]
    paths = sorted((data / "knet-soil").glob("*.txt"))
    assert len(paths) > 50
    for path in paths:
        station_layers = layers[layers["station"] == path.name[:6]]
        averages = read_soil_log(path)
        for name in ("vs_m_s", "vp_m_s", "spt_n", "density_kg_m3"):
            values = station_layers[name][station_layers[name] > 0]
            expected = np.nan
            if len(values):
                expected = len(values) / (1 / values).sum()
            assert averages[name] == pytest.approx(expected, nan_ok=True), (path.name, name)


def test_knet_with_soil_logs_has_the_six_inputs(data):
    spectra = compute_spectra(data / "knet", Settings(periods_s=[1]), soil=data / "knet-soil")
    inputs = ["magnitude", "rhypo_km", "vs_m_s", "vp_m_s", "spt_n", "density_kg_m3"]
    assert len(spectra.table[inputs].dropna()) >= 40
    assert spectra.refused == []
