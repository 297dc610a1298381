"""Archives, limits, workers and resuming."""

import copy
import gzip
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

from pipeline import (
    InputError,
    Settings,
    compute_spectra,
    read_table,
    simulate_records,
    write_table,
)
from pipeline.batch import stored_table
from pipeline.batch.running import workers
from tests import samples
from tests.samples import tarred, zipped

QUICK = Settings(periods_s=[0.1, 1], dampings=[0.02, 0.05])
PAIR = {"a.EW": samples.knet(samples.motion(1)), "a.NS": samples.knet(samples.motion(2), "N-S")}


@pytest.fixture
def folder(tmp_path):
    for index in range(12):
        samples.knet_record(tmp_path / "in", f"S{index:02d}", index, count=800)
    return tmp_path / "in"


def test_nested_archives_give_the_loose_files_numbers(tmp_path):
    loose = compute_spectra(samples.write_all(tmp_path / "loose", PAIR)).table
    inner = {name: gzip.compress(text.encode()) for name, text in PAIR.items()}
    path = samples.write(tmp_path / "x", zipped({"y": tarred({"z": tarred(inner, "w:gz")})}))
    table = compute_spectra(path).table
    assert table["source"][0] == "x!y!z!a.EW; x!y!z!a.NS"
    assert_frame_equal(table.drop(columns="source"), loose.drop(columns="source"))


def nested(depth):
    return zipped({"z": nested(depth - 1)} if depth else PAIR)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped(PAIR)[:-200], "cut off"),
        (lambda: tarred(PAIR)[:25_000], "cut off"),
        (lambda: tarred(PAIR, "w:gz")[:-2000], "cut off"),
        (lambda: nested(7), "nested past"),
        (lambda: gzip.compress(bytes(10**6)) * 3000, "limit"),
        (lambda: zipped({"z": bytes(70_000_000)}), "limit"),
        (lambda: zipped(PAIR, zipfile.ZIP_BZIP2), "only deflate"),
        (lambda: "1 2\n" * 5 + "1 " * 60_000, "on a line"),
        (lambda: samples.knet_csv([1, 2], [1, 2], [1, 2]) + "#\n" * 2000, "limit"),
        (lambda: b"Rar!\x1a\x07", "RAR"),
        (lambda: samples.at2([1, 2]) + "\n" * 5_000_000, "limit"),
    ],
)
def test_a_bad_archive_is_refused_and_the_rest_is_done(tmp_path, make, cause):
    spectra = compute_spectra(
        samples.write_all(tmp_path, {"bad": make(), "ok": samples.at2([1, 2])})
    )
    assert "ok" in spectra.table["source"].tolist()
    assert all(refusal.source.startswith("bad") for refusal in spectra.refused)
    assert cause in spectra.refused[-1].cause


def test_an_oversize_file_and_an_archive_of_nothing(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(10**9)
    assert "limit of 64 MB" in compute_spectra(tmp_path / "big").refused[0].cause
    path = samples.write(tmp_path / "docs.zip", zipped({"ReadMe.txt": "Hello"}))
    assert "no accelerogram" in compute_spectra(path).refused[0].cause


def test_any_number_of_jobs_gives_the_same_table(folder):
    table = compute_spectra(folder, QUICK).table
    assert table["station"].tolist() == [f"S{index // 2:02d}" for index in range(24)]
    assert_frame_equal(compute_spectra(folder, QUICK, jobs=3).table, table, check_exact=True)


def test_a_dying_worker_costs_one_item():
    signals = [signal.SIGCHLD] * 12
    signals[5] = signal.SIGKILL
    with workers.Workers(2) as pool:
        results = dict(pool.map(signal.raise_signal, signals, chunk=8))
    assert "died" in results.pop(5).cause
    assert list(results.values()) == [None] * 11


def test_a_threaded_script_needs_no_guard_and_is_not_forked(folder, tmp_path):
    script = f"""
import os, threading, time, shakespec
threading.Thread(target=time.sleep, args=(99,), daemon=True).start()
os.register_at_fork(before=lambda: print("forked"))
print(len(shakespec.compute_spectra({str(folder)!r}, jobs=2).table))
"""
    command = [sys.executable, samples.write(tmp_path / "mine.py", script)]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "12\n"


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(workers, "sys", SimpleNamespace(platform="win32", modules=sys.modules))
        with workers.Workers(128) as pool:
            assert dict(pool.map(abs, [-1], chunk=1, least=1)) == {0: 1}
            assert pool._executor._max_workers == 61


@pytest.mark.parametrize("name", ["t.csv.gz", "t.parquet", "t.xlsx"])
def test_a_table_written_in_parts_is_the_whole_table(folder, tmp_path, monkeypatch, name):
    whole = compute_spectra(folder, QUICK).table
    write_table(whole, tmp_path / f"whole-{name}")
    monkeypatch.setattr(stored_table, "_PART_CELLS", 300)
    spectra = compute_spectra(folder, QUICK, output=tmp_path / name)
    assert_frame_equal(read_table(tmp_path / name), read_table(tmp_path / f"whole-{name}"))
    assert_frame_equal(copy.deepcopy(spectra).table, whole, check_exact=True)


def run_until_killed(folder, output):
    def progress(stage, done, total):
        if stage == "Computing spectra" and done == 5:
            os.kill(os.getpid(), signal.SIGKILL)

    child = multiprocessing.get_context("fork").Process(
        target=lambda: compute_spectra(folder, QUICK, output=output, progress=progress)
    )
    child.start()
    child.join()
    assert not output.exists()


@pytest.mark.parametrize(("change", "resumed"), [("nothing", 5), ("file", 4), ("settings", 0)])
def test_a_killed_run_carries_on_and_mixes_nothing_in(folder, tmp_path, change, resumed):
    output, settings = tmp_path / "out.csv", QUICK
    run_until_killed(folder, output)
    with open(tmp_path / "out.csv.partial", "ab") as journal:
        journal.write(b'\n["half a li')
    if change == "file":
        samples.knet_record(folder, "S01", seed=99, count=800)
    elif change == "settings":
        settings = Settings(periods_s=QUICK.periods_s, dampings=QUICK.dampings, low_hz=0.5)
    assert compute_spectra(folder, settings, output=output).resumed == resumed
    compute_spectra(folder, settings, output=tmp_path / "fresh.csv")
    assert output.read_bytes() == (tmp_path / "fresh.csv").read_bytes()
    assert not (tmp_path / "out.csv.partial").exists()


def test_a_dask_worker_of_another_version_is_named(folder):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        client.run(exec, "import pipeline.version as v; v.VERSION = '1.0.0'", {})
        with pytest.raises(InputError, match=r"tcp://.*has shakespec 1\.0\.0"):
            compute_spectra(folder, QUICK, scheduler=cluster.scheduler_address)


def test_dask_gives_the_same_table_also_when_a_worker_is_killed(folder):
    distributed = pytest.importorskip("distributed")
    expected = compute_spectra(folder, QUICK).table
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        address, pids = cluster.scheduler_address, list(client.run(os.getpid).values())
        assert_frame_equal(compute_spectra(folder, QUICK, scheduler=address).table, expected)

        def kill_one(stage, done, total):
            if stage == "Computing spectra" and done == 1:
                os.kill(pids.pop(), signal.SIGKILL)

        table = compute_spectra(folder, QUICK, scheduler=address, progress=kill_one).table
    assert len(pids) == 1
    assert_frame_equal(table, expected)


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.csv.gz"])
def test_files_beside_the_table_and_a_second_run_in_its_folder(tmp_path, name):
    samples.write_all(tmp_path, PAIR | {"empty.UD": ""})
    for _ in range(2):
        spectra = compute_spectra(tmp_path, QUICK, output=tmp_path / name)
        assert (
            tmp_path / "t.refused.csv"
        ).read_text() == "source,cause\nempty.UD,the file is empty\n"
    found = read_table(tmp_path / name)["psa_g_1"].tolist()
    assert found == pytest.approx(spectra.table["psa_g_1"].tolist())
    assert json.loads((tmp_path / "t.settings.json").read_text())["settings"]["low_hz"] == 0.1


@pytest.mark.parametrize("text", [samples.columns(samples.motion()), "1.5\n2.5\n0.5\n"], ids=len)
def test_the_table_never_overwrites_an_input_even_a_refused_one(tmp_path, text):
    samples.write_all(tmp_path, PAIR | {"mine.csv": text})
    with pytest.raises(InputError, match="overwrite"):
        compute_spectra(tmp_path, output=tmp_path / "mine.csv")


def test_simulated_records_are_labelled_and_repeatable(tmp_path):
    first, second = (simulate_records(tmp_path / name, 2, 2, seed=3) for name in "ab")
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    table = compute_spectra(tmp_path / "a/records", soil=tmp_path / "a/soil").table
    assert table["provenance"].tolist() == ["simulated"] * 4
    assert table["pga_g"].between(0.005, 2).all()
    assert table["vs30_m_s"].between(80, 1000).all()
