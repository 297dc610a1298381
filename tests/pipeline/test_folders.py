"""An output folder holds one run's results, whole, and the user's own files."""

import errno
import itertools
import multiprocessing
import os
import shutil
from pathlib import Path

import obspy
import pytest

import nets
import pipeline
from pipeline import InputError, compute_spectra, process_records
from pipeline.folders import INCOMPLETE
from tests import samples
from tests.made_up import shakespec

CASES = Path(__file__).parents[1] / "cases"


def contents(folder):
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {p.as_posix(): (folder / p).read_bytes() for p in paths if p.parts[0][0] != "."}


@pytest.fixture(scope="module")
def suites():
    target = pipeline.asce7_target(1, 0.6, 8)
    rules = [pipeline.ScalingRule(period_s=1, select=count) for count in (3, 1)]
    return [pipeline.design_suite(CASES / "records/recs", target, rule) for rule in rules]


def save_until_killed(suite, folder, moves):
    counter, replace = itertools.count(), os.replace

    def counted(*paths):
        if next(counter) == moves:
            os._exit(9)
        replace(*paths)

    os.replace = counted
    suite.save(folder, "opensees")


@pytest.mark.skipif(os.name != "posix", reason="it forks")
def test_a_kill_at_any_moment_leaves_one_run_or_a_mark(tmp_path, suites):
    three, one = suites
    mine = {"notes.txt": b"mine", "records/mine.AT2": b"mine too"}
    wholes = []
    for suite, file_format in ((one, "at2"), (three, "opensees")):
        suite.save(tmp_path / file_format, file_format)
        wholes.append(contents(tmp_path / file_format) | mine)
    folder = samples.write_all(tmp_path / "s", mine)
    for moves in itertools.count(0, 3):
        one.save(folder)
        assert contents(folder) == wholes[0]
        assert [path.name for path in folder.glob(".*")] == [".shakespec-suite.json"]
        run = multiprocessing.get_context("fork").Process(
            target=save_until_killed, args=(three, folder, moves)
        )
        run.start()
        run.join()
        left = contents(folder)
        assert left in wholes or INCOMPLETE in left
        if run.exitcode == 0:
            break
    assert moves > 30
    assert left == wholes[1]


@pytest.mark.parametrize("what", ["suite", "waveforms", "table", "model"])
def test_a_full_disk_leaves_the_earlier_results(tmp_path, suites, monkeypatch, what):
    records = sorted((CASES / "records/recs").iterdir())
    run = {
        "suite": lambda n: suites[n].save(tmp_path),
        "waveforms": lambda n: process_records(records[2 * n :], tmp_path),
        "table": lambda n: compute_spectra(records[2 * n :], output=tmp_path / "a.csv"),
        "model": lambda n: nets.load_model(["crustal", "three-input"][n]).save(tmp_path),
    }[what]
    run(0)
    before, write = contents(tmp_path), Path.write_bytes

    def no_room_for_json(path, data):
        if data.startswith(b"{"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", no_room_for_json)
    with pytest.raises(InputError, match=r"\.json: no space left") as error:
        run(1)
    assert "unfinished" not in str(error.value)
    assert {k: x for k, x in contents(tmp_path).items() if "partial" not in k} == before


@pytest.mark.parametrize("edited", [True, False])
def test_a_users_file_is_never_replaced(tmp_path, suites, edited):
    if edited:
        suites[0].save(tmp_path)
    samples.write(tmp_path / "suite.csv", "my own sums")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"suite\.csv: .* move it away"):
        suites[1].save(tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_without_its_list_is_known_by_its_settings(tmp_path, suites):
    suites[0].save(tmp_path / "a")
    (tmp_path / "a/.shakespec-suite.json").unlink()
    for name in "ab":
        suites[1].save(tmp_path / name)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_no_equation_stays_beside_a_network(tmp_path):
    table, common = CASES / "tables/flat.csv", ("-o", tmp_path, "--no-tracking")
    samples.write(tmp_path / "mine.png", "mine")
    shakespec("evolve", table, "--target", "pga", "--population", 20, "--generations", 2, *common)
    copy = shutil.copytree(tmp_path, tmp_path.with_name("copy-of-equation"))
    shakespec("train", table, "--config", CASES / "tables/quick.toml", *common)
    model = {"model.json", "weights.safetensors", "mine.png"}
    assert contents(tmp_path).keys() == model | {"training.png"}
    nets.load_model("crustal").save(copy)
    assert contents(copy).keys() == model


@pytest.mark.parametrize("listed", [True, False])
def test_another_format_replaces_the_first(tmp_path, listed):
    process_records(CASES / "records/three.csv", tmp_path)
    if not listed:
        (tmp_path / ".shakespec-waveforms.json").unlink()
    process_records(CASES / "records/three.csv", tmp_path, file_format="AT2")
    assert not list(tmp_path.glob("*.csv"))
    assert compute_spectra(tmp_path).table["channels"].tolist() == ["EW NS"]


def test_a_smaller_simulation_replaces_a_larger(tmp_path):
    pipeline.simulate_records(tmp_path, events=2, stations=2)
    files = pipeline.simulate_records(tmp_path, events=1, stations=1)
    assert sorted(files) == sorted((tmp_path / "records").iterdir())


def test_stations_are_told_apart_in_miniseed(tmp_path):
    stations = ["AOM001", "AOM002", "AOM01", "IWTH25", "IWTH26"]
    for seed, station in enumerate(stations):
        samples.knet_record(tmp_path / "in", station, seed)
    process_records(tmp_path / "in", tmp_path / "out", file_format="mseed")
    stream = obspy.read(tmp_path / "out/*.acc.mseed")
    assert len({trace.id for trace in stream}) == 3 * len(stations)
