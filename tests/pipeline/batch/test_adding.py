"""`process` adds to its folder, and replaces only the same records."""

import multiprocessing
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from pipeline import (
    InputError,
    Record,
    Settings,
    ShakespecWarning,
    compute_spectra,
    limits,
    process_records,
)
from pipeline.folders import INCOMPLETE
from tests import samples
from tests.made_up import shakespec

STORED = Path(__file__).parents[2] / "stored"
PLAIN = Settings(dt_s=0.01, units="gal")


def names_in(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


def stations_in(folder):
    spectra = compute_spectra(folder)
    assert not spectra.refused
    return sorted(spectra.table["station"])


def plain_file(path, peak_gal):
    return samples.write(path, "\n".join(map(str, samples.motion(count=500, peak=peak_gal))))


def peak_gal(path):
    return round(980.665 * np.abs(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]).max())


def test_a_loop_over_folders_keeps_them_all(tmp_path):
    for station in ("A", "B", "C"):
        samples.knet_record(tmp_path / station, station, count=500)
        shakespec("process", tmp_path / station, "-o", tmp_path / "out")
    assert stations_in(tmp_path / "out") == ["A", "B", "C"]

    shakespec("process", tmp_path / "B", "-o", tmp_path / "out", "--format", "at2")
    assert stations_in(tmp_path / "out") == ["A", "B", "C"]
    with_csv = {name.split("_")[1] for name in names_in(tmp_path / "out") if ".csv" in name}
    assert with_csv == {"A", "C"}


def test_a_loop_over_a_records_files_keeps_its_channels_together(tmp_path):
    files = samples.knet_record(tmp_path / "in", count=500)
    for path in files:
        process_records(path, tmp_path / "one-by-one")
    process_records(files, tmp_path / "together")
    assert names_in(tmp_path / "one-by-one") == names_in(tmp_path / "together")


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_a_folder_of_an_earlier_release_is_added_to(tmp_path, release):
    out = shutil.copytree(STORED / release / "export", tmp_path / "out")
    before = {name: (out / name).read_bytes() for name in names_in(out)}
    samples.knet_record(tmp_path / "in", "NEW", count=500)
    for _ in range(2):
        shakespec("process", tmp_path / "in", "-o", out)
    assert stations_in(out) == ["NEW", "SIM001"]
    assert all((out / name).read_bytes() == content for name, content in before.items())


def test_two_recordings_of_one_name_both_stay_and_replace_only_themselves(tmp_path):
    out = tmp_path / "out"
    for folder, peak in (("north", 10), ("south", 20), ("north", 30)):
        process_records(plain_file(tmp_path / folder / "acc.txt", peak), out, PLAIN)
    moved = (tmp_path / "south").rename(tmp_path / "moved")
    process_records(moved, out, PLAIN)
    peaks = {path.name.removesuffix("_column1.csv"): peak_gal(path) for path in out.glob("*.csv")}
    assert peaks == {"acc": 30, "acc_2": 20}
    table = compute_spectra(out).table
    assert dict(zip(table["record_id"], (980.665 * table["pga_g"]).round(), strict=True)) == peaks


def test_records_in_memory_replace_only_the_same_samples(tmp_path):
    for peak in (10, 20, 10):
        process_records(Record.from_arrays(samples.motion(peak=peak), 0.01, "gal"), tmp_path)
    assert sorted(map(peak_gal, tmp_path.glob("*.csv"))) == [10, 20]


def test_a_namesake_that_an_earlier_release_wrote_is_not_replaced_in_silence(tmp_path):
    process_records(plain_file(tmp_path / "north/acc.txt", 10), tmp_path / "out", PLAIN)
    (tmp_path / "out/.shakespec-recordings.json").unlink()
    with pytest.warns(ShakespecWarning, match="an earlier export of this name is replaced"):
        process_records(plain_file(tmp_path / "south/acc.txt", 20), tmp_path / "out", PLAIN)


def test_only_an_edited_file_that_would_be_replaced_stops_a_run(tmp_path):
    out = tmp_path / "out"
    first, second = (samples.knet_record(tmp_path / name, name, count=500) for name in "AB")
    process_records(first, out).files[0].write_text("my own sums")
    assert process_records(second, out).records == 1
    with pytest.raises(InputError, match="changed after an earlier run"):
        process_records(first, out)


def test_a_list_of_results_of_any_size_is_read(tmp_path):
    files = [samples.knet_record(tmp_path / "in", f"S{number}", count=300) for number in range(9)]
    process_records(files, tmp_path / "out", file_format="at2")
    listing = tmp_path / "out/.shakespec-waveforms.json"
    listing.write_text(listing.read_text() + " " * limits.SMALL_FILE_BYTES)
    assert process_records(files, tmp_path / "out", file_format="at2").records == 9


def add(source, out, moves=None):
    """In a process that is killed at this many renames into the folder."""
    replace = os.replace
    arrivals = []

    def counted(old, new):
        if Path(new).parent == out:
            arrivals.append(new)
        if len(arrivals) == moves:
            os._exit(9)
        replace(old, new)

    os.replace = counted
    process_records(source, out)


def run_together(*arguments):
    context = multiprocessing.get_context("fork")
    runs = [context.Process(target=add, args=of_one_run) for of_one_run in arguments]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    return [run.exitcode for run in runs]


@pytest.mark.skipif(os.name != "posix", reason="it forks")
def test_runs_at_the_same_time_lose_nothing(tmp_path):
    out = tmp_path / "out"
    sources = [samples.knet_record(tmp_path / name, name, count=500) for name in "ABC"]
    assert run_together(*((source, out) for source in sources)) == [0, 0, 0]
    assert stations_in(out) == ["A", "B", "C"]


@pytest.mark.skipif(os.name != "posix", reason="it forks")
def test_a_killed_run_keeps_its_mark_until_it_is_repeated(tmp_path):
    out = tmp_path / "out"
    first, second = (samples.knet_record(tmp_path / name, name, count=500) for name in "AB")
    assert run_together((first, out, 6)) == [9]
    process_records(second, out)
    assert INCOMPLETE in names_in(out)
    process_records(first, out)
    assert stations_in(out) == ["A", "B"]
