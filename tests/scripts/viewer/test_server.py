"""Whom the viewer answers, what it keeps of a user's table, and where dropped files go."""

import json
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import shakespec
from pipeline import limits
from scripts.plots.thinning import kept_samples
from tests import browsing, samples
from tests.made_up import shakespec as run

RECORD = shakespec.example_record()
RECORD_ID = "19960810T1812Z_AKT013"


def ask(address, path, method="GET", body=None, headers=None, **query):
    """The status, and the answer. It carries the address's token, unless `query` has one."""
    parts = urlsplit(address)
    query = {"token": parts.query.removeprefix("token=")} | query
    if isinstance(body, dict):
        body, headers = json.dumps(body), {"Content-Type": "application/json"}
    connection = HTTPConnection(parts.netloc)
    connection.request(method, f"{path}?{urlencode(query)}", body, headers or {})
    response = connection.getresponse()
    data = response.read()
    is_json = "json" in response.getheader("Content-Type")
    return response.status, json.loads(data) if is_json else data


def paths_of(address):
    """Of the records, by their ids."""
    records = ask(address, "/api/list")[1]["records"]
    return {record["record_id"]: f"/api/records/{record['key']}" for record in records}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("viewer")


@pytest.fixture(scope="module")
def address(home):
    with browsing.viewer([RECORD], home / "review.csv") as served:
        yield served


@pytest.mark.parametrize("path", ["/", "/page.js", "/api/list", "/api/review", "/nothing"])
def test_it_answers_only_its_own_page_with_its_token(address, path):
    assert address.startswith("http://127.0.0.1:")
    assert ask(address, path)[0] != 403
    for token in ("", "wrong", "é"):
        assert ask(address, path, token=token)[0] == 403
    for headers in ({"Host": "elsewhere.test"}, {"Origin": "http://elsewhere.test"}):
        assert ask(address, path, headers=headers)[0] == 403


def test_a_target_is_never_a_file(address, home):
    (home / "target.csv").write_text("period_s,psa_g\n0.1,1\n1,1\n")
    status, answer = ask(
        address, f"{paths_of(address)[RECORD_ID]}/overlay", target=home / "target.csv"
    )
    assert (status, answer["error"][:16]) == (400, "no code is named")


def test_dropped_files_stay_in_their_folder_and_within_the_limit(address, home, monkeypatch):
    for content in (b"one", b"one", b"other"):
        assert ask(address, "/api/dropped", "PUT", content, name="../../a.txt")[0] == 200
    monkeypatch.setattr(limits, "RECORD_FILE_BYTES", 10)
    for body in (b"0" * 11, iter([b"0" * 6] * 2)):  # The second states no length.
        assert ask(address, "/api/dropped", "PUT", body, name="b.txt")[0] == 413
    kept = sorted(path.relative_to(home).as_posix() for path in home.rglob("*.txt"))
    assert kept == ["review-files/a.txt", "review-files/again-2/a.txt"]


@pytest.mark.parametrize(
    "decision",
    [{"quality": "fine"}, {"low_corner_hz": -1}, {"window_start_s": 58.9}, {"magnitude": 7}],
)
def test_a_decision_that_spectra_could_not_follow_is_refused(address, home, decision):
    assert ask(address, paths_of(address)[RECORD_ID], "PATCH", decision)[0] == 400
    assert not (home / "review.csv").exists()


def test_a_window_keeps_the_time_axis(address):
    path = f"{paths_of(address)[RECORD_ID]}/traces"
    (curves,) = ask(address, path, trying=True, window_start_s=7.5, window_end_s=50)[1]
    corrected, as_read = curves["acceleration"], curves["behind"]
    peak_times_s = [curve["x"][np.abs(curve["y"]).argmax()] for curve in (corrected, as_read)]
    assert peak_times_s[0] == approx(peak_times_s[1])


def test_a_users_own_table_keeps_its_rows_and_follows_their_edits(tmp_path):
    review = tmp_path / "sites.csv"
    review.write_text("Station;Vs30 (m/s);Owner\nAKT013;412,5;007\n", encoding="utf-8-sig")
    with browsing.viewer([RECORD], review) as address:
        ask(address, paths_of(address)[RECORD_ID], "PATCH", {"low_corner_hz": 0.25})
        assert "AKT013,412.5,007" in review.read_text()
        review.write_text(review.read_text().replace("0.25", "0.4"))
        answer = ask(address, paths_of(address)[RECORD_ID])[1]
    assert answer["overview"]["screened"]["low_corner_hz"] == 0.4
    row = shakespec.compute_spectra(RECORD, metadata=review).table.iloc[0]
    assert (row["vs30_m_s"], row["low_corner_hz"]) == (412.5, 0.4)


def test_a_table_of_ours_serves_as_the_review(tmp_path):
    review = tmp_path / "spectra.csv"
    shakespec.compute_spectra(RECORD, output=review)
    with browsing.viewer([RECORD], review) as address:
        assert ask(address, paths_of(address)[RECORD_ID], "PATCH", {"quality": "good"})[0] == 200
    assert len(pd.read_csv(review)) == 1
    assert shakespec.compute_spectra(RECORD, metadata=review).table["reviewed"][0] == "yes"


def test_a_verdict_on_one_of_two_namesakes_spares_the_other(tmp_path):
    for seed, name in enumerate(("first", "second")):
        text = "\n".join(map(str, samples.motion(seed)))
        samples.write(tmp_path / "in" / name / "motion.txt", text)
    reading = {"dt_s": 0.01, "units": "gal"}
    with browsing.viewer([tmp_path / "in"], tmp_path / "review.csv", **reading) as address:
        ask(address, paths_of(address)["motion_2"], "PATCH", {"quality": "bad"})
    table = shakespec.compute_spectra(
        tmp_path / "in", shakespec.Settings(**reading), metadata=tmp_path / "review.csv"
    ).table
    assert table[["record_id", "quality"]].values.tolist() == [
        ["motion", "good"],
        ["motion_2", "bad"],
    ]


def test_a_seismometers_clipping_is_flat_in_its_close_up(data, tmp_path):
    files = data.glob("troubled/clipped-velocity/HV.HUAD*")
    with browsing.viewer(files, tmp_path / "review.csv") as address:
        (path,) = paths_of(address).values()
        fault = ask(address, path)[1]["overview"]["faults"][0]
        start_s, end_s = fault["close_up_s"]
        channels = ask(address, f"{path}/traces", mode="counts", start_s=start_s, end_s=end_s)[1]
    sizes = np.abs(channels[fault["channels"][0]]["counts"]["y"])
    assert (sizes > 0.9 * 2**23).mean() > 0.3


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(1, 5000), st.floats(-10, 60), st.floats(0.001, 60))
def test_thinning_hides_no_peak(count, start_s, length_s):
    series = np.random.default_rng(count).normal(size=count)
    times_s = 0.01 * np.arange(count)
    in_span = np.flatnonzero((times_s >= start_s) & (times_s <= start_s + length_s))
    kept = series[kept_samples(series, 0.01, 0, (start_s, start_s + length_s), 50)]
    assert len(kept) <= 102
    if len(in_span):
        assert kept.min() <= series[in_span].min() <= series[in_span].max() <= kept.max()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--review", "review.xlsx"), "saved as .csv"),
        (("--port", 70000), "a port is from"),
        (("--component", "as-recorded"), "all its channels"),
    ],
)
def test_flags_that_cannot_work_are_refused(flags, words):
    assert words in run("view", RECORD, "--no-browser", *flags, status=2).stderr


def test_records_that_are_listed_early_are_completed_later(tmp_path, monkeypatch):
    for name, value in (("_MANY_FILES", 4), ("_FIRST_FILES", 3), ("_HEAD_START_S", 0)):
        monkeypatch.setattr(f"pipeline.batch.browsing.archive.{name}", value)
    for seed in range(8):  # One folder has all the first channels, and another all the second.
        direction, station = ("E-W", "N-S")[seed // 4], f"S{seed % 4}"
        text = samples.knet(
            samples.motion(seed, peak=10 + seed), station=station, direction=direction
        )
        samples.write(tmp_path / "in" / direction / f"{station}.{direction.replace('-', '')}", text)
    with browsing.viewer([tmp_path / "in"], tmp_path / "review.csv") as address:
        listed = ask(address, "/api/list")[1]["records"]
    table = shakespec.compute_spectra(tmp_path / "in").table
    assert sorted(record["pga_g"] for record in listed) == approx(sorted(table["pga_g"]))
    assert set(table["component"]) == {"geomean"}


@pytest.mark.parametrize("rival", ["MOTION.txt", "inner/motion.txt"])
def test_a_verdict_that_would_fall_on_another_record_too_is_refused(tmp_path, rival):
    for seed, name in enumerate(("motion.txt", rival)):
        samples.write(tmp_path / "in" / name, "\n".join(map(str, samples.motion(seed))))
    with browsing.viewer([tmp_path / "in"], tmp_path / "r.csv", dt_s=0.01, units="gal") as address:
        (path,) = [
            path
            for path in paths_of(address).values()
            if ask(address, path)[1]["overview"]["screened"]["source"] == "motion.txt"
        ]
        status, answer = ask(address, path, "PATCH", {"quality": "bad"})
    assert (status, answer["error"][-15:]) == (400, "rename the file")


def test_what_a_stations_row_sets_cannot_be_cleared_in_silence(tmp_path):
    review = tmp_path / "review.csv"
    review.write_text("station,low_corner_hz\nAKT013,0.3\n")
    with browsing.viewer([RECORD], review) as address:
        path = paths_of(address)[RECORD_ID]
        assert ask(address, path, "PATCH", {"low_corner_hz": 0.5})[1]["overruled"] == []
        cleared = ask(address, path, "PATCH", {"low_corner_hz": None})[1]
    assert cleared["overruled"] == ["low_corner_hz"]


def test_a_models_band_goes_over_a_weak_record(address):
    band = ask(address, f"{paths_of(address)[RECORD_ID]}/overlay", target="crustal-hypocentral")
    assert band[0] == 400  # Only the listed names are models.
    band = ask(address, f"{paths_of(address)[RECORD_ID]}/overlay", target="bssa14")[1]
    assert np.all(np.array(band["lower_g"]) < band["median_g"])
