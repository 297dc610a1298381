"""Kills, locked files, our own mistakes, and the slips of a notebook's user."""

import errno
import inspect
import io
import itertools
import json
import multiprocessing
import os
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

import pipeline
from pipeline import InputError, Settings, compute_spectra, limits, load_record, read_table
from pipeline.batch import measuring
from pipeline.formats.agencies import peer
from pipeline.tables.companions import stored_settings
from tests import samples
from tests.made_up import run_in_process

RECS = Path(__file__).parents[2] / "cases/records/recs"
TARGET = pipeline.ec8_target(0.1, "B")
RULE = pipeline.ScalingRule(period_s=1)


def everything_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_until_killed(source, table, steps):
    counter = itertools.count()

    def counting(function):
        def counted(*arguments, **options):
            if next(counter) == steps:
                os._exit(9)
            return function(*arguments, **options)

        return counted

    os.replace, os.unlink = counting(os.replace), counting(os.unlink)
    compute_spectra(source, Settings(low_hz=2), output=table)


@pytest.mark.skipif(os.name != "posix", reason="it forks")
def test_a_kill_at_any_moment_leaves_the_old_table_or_the_new_with_its_settings(tmp_path):
    old = [*samples.knet_record(tmp_path / "a", "OLD", count=500), tmp_path / "absent"]
    new = samples.knet_record(tmp_path / "b", "NEW", count=500)
    table = tmp_path / "out/t.csv"
    seen = []
    for steps in itertools.count():
        compute_spectra(old, output=table)
        assert len(os.listdir(table.parent)) == 4  # nothing of the killed run is left
        run = multiprocessing.get_context("fork").Process(
            target=write_until_killed, args=(new, table, steps)
        )
        run.start()
        run.join()
        (row,) = read_table(table).to_dict("records")
        low_hz = {"OLD": 0.1, "NEW": 2}[row["station"]]
        assert stored_settings(table)["settings"]["low_hz"] == low_hz
        assert load_record(table, row["record_id"]).header.low_hz == low_hz
        seen.append(row["station"])
        if run.exitcode == 0:
            break
    assert min(seen.count("OLD"), seen.count("NEW")) > 3
    assert not (table.parent / "t.refused.csv").exists()


def open_in_excel(monkeypatch, locked):
    """Windows neither deletes, renames nor replaces such a file."""

    def refusing(function):
        def refuse(*paths, **options):
            if str(locked) in map(str, paths):
                raise PermissionError(errno.EACCES, "Access is denied", str(locked))
            return function(*paths, **options)

        return refuse

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize(
    ("what", "locked"),
    [
        ("suite", "suite.csv"),
        ("suite", "records/RSN3_90.AT2"),
        ("waveforms", "RSN3_90.csv"),
        ("table", "t.csv"),
        ("table", "t.refused.csv"),
    ],
)
def test_a_file_that_is_open_in_excel_is_named_and_the_old_results_stand(
    tmp_path, monkeypatch, what, locked
):
    def run(settings):
        inputs = [RECS, tmp_path / "absent"]
        if what == "suite":
            pipeline.design_suite(inputs, TARGET, RULE, settings).save(tmp_path)
        elif what == "waveforms":
            pipeline.process_records(inputs, tmp_path, settings)
        else:
            compute_spectra(inputs, settings, output=tmp_path / "t.csv")

    run(Settings())
    before = everything_in(tmp_path)
    assert tmp_path / locked in before
    open_in_excel(monkeypatch, tmp_path / locked)
    with pytest.raises(InputError, match=f"{locked}: .*open in another program"):
        run(Settings(correct="always"))
    (tmp_path / "t.csv.partial").unlink(missing_ok=True)
    assert everything_in(tmp_path) == before


def test_the_settings_of_a_table_of_many_inputs_are_read(tmp_path):
    folder = tmp_path / "no\u00a0break"
    compute_spectra(samples.knet_record(folder), output=tmp_path / "t.csv")
    path = tmp_path / "t.settings.json"
    stored = json.loads(path.read_text())
    stored["inputs"] *= 20_000
    path.write_text(json.dumps(stored, ensure_ascii=False))
    assert path.stat().st_size > limits.SMALL_FILE_BYTES
    assert len(read_table(tmp_path / "t.csv")) == 1
    assert stored_settings(tmp_path / "t.csv")["inputs"] == stored["inputs"]


def with_a_slip_for(function, word):
    def slipping(*arguments, **options):
        if word in repr(arguments):
            raise NameError("name 'smaples' is not defined")
        return function(*arguments, **options)

    return slipping


@pytest.mark.parametrize(("module", "function"), [(peer, "parse"), (measuring, "rows_of")])
def test_our_own_mistake_is_not_blamed_on_a_file(tmp_path, monkeypatch, module, function):
    from shakespec.main import main

    monkeypatch.setattr(module, function, with_a_slip_for(getattr(module, function), "RSN2"))
    argv = ["shakespec", "spectra", str(RECS), "-o", str(tmp_path / "t.csv"), "--jobs", "1"]
    done = run_in_process(main, argv)
    assert done.returncode == 2
    assert "internal error of shakespec" in done.stderr
    assert "NameError" in done.stderr
    assert "refused:" not in done.stderr
    assert read_table(tmp_path / "t.csv")["record_id"].tolist() == ["RSN1", "RSN3"]

    monkeypatch.setenv("SHAKESPEC_DEBUG", "1")
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*in slipping.*NameError"):
        compute_spectra(RECS)


def test_a_mistake_in_a_worker_process_keeps_its_traceback():
    from pipeline.batch.running.workers import Workers

    with Workers(2) as workers:
        results = dict(workers.map(__import__, ["no_such_module"], chunk=1, least=1))
    assert "internal error of shakespec" in results[0].cause
    assert "Traceback" in results[0].our_traceback


def test_what_is_plain_in_meaning_is_accepted(tmp_path):
    record = pipeline.read_records(RECS)[0]
    assert compute_spectra(record, "RotD50").table["component"].tolist() == ["rotd50"]
    assert len(compute_spectra(record.channels[0], jobs=1.0, progress=None).table) == 1
    metadata = pd.DataFrame({"record_id": ["RSN1"], "vs30_m_s": [310]})
    spectra = compute_spectra(RECS, metadata=metadata)
    assert spectra.table["vs30_m_s"][0] == 310

    pipeline.write_table(spectra, tmp_path / "t.csv")
    assert len(load_record(tmp_path / "t.csv", "RSN2").channels) == 2
    pipeline.write_table([{"a": 1}, {"b": "x"}], tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == "a,b\n1,\n,x\n"

    suite = pipeline.design_suite(RECS, "ec8:ag=0.1,ground=B", RULE, include="bad")
    by_table = pipeline.design_suite(spectra.table, TARGET, RULE)
    assert by_table.records == [None] * 3
    np.testing.assert_allclose(by_table.table["scale_factor"], suite.table["scale_factor"], 0.05)


def test_a_trace_in_counts_or_of_another_step_draws_a_warning():
    trace = obspy.read(pipeline.example_record())[0]
    with pytest.warns(pipeline.ShakespecWarning, match="without its calib"):
        pipeline.response_spectrum(trace, 0.01, [1])
    trace.stats.calib = 1
    with pytest.warns(pipeline.ShakespecWarning, match="stats.delta 0.01 s"):
        pipeline.response_history(trace, 0.02, 1)


SLIPS = [None, 2.5, "nonsense", b"bytes", [], [None], {"a": 1}, np.ones(3), io.StringIO(), object()]
CALLS = {
    compute_spectra: {"paths": RECS / "RSN1_MADE_Alpha000.AT2"},
    pipeline.read_records: {"paths": RECS / "RSN1_MADE_Alpha000.AT2"},
    pipeline.process_records: {"paths": RECS / "RSN1_MADE_Alpha000.AT2", "folder": "out"},
    pipeline.design_suite: {
        "paths": RECS / "RSN1_MADE_Alpha000.AT2",
        "target": TARGET,
        "rule": RULE,
    },
    pipeline.simulate_records: {"folder": "simulated", "events": 1, "stations": 1},
    load_record: {"ref": "t.csv", "record_id": "RSN1"},
    read_table: {"path": "t.csv"},
    pipeline.write_table: {"table": {"a": [1]}, "path": "written.csv"},
}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_any_other_slip_raises_an_input_error(tmp_path, monkeypatch, function):
    monkeypatch.chdir(tmp_path)
    compute_spectra(RECS, output="t.csv")
    # A scheduler's name would be looked up on the network.
    names = [name for name in inspect.signature(function).parameters if name != "scheduler"]
    refusals = 0
    for name, slip in itertools.product(names, SLIPS):
        try:
            function(**CALLS[function] | {name: slip})
        except InputError:
            refusals += 1
    assert refusals > len(names)
