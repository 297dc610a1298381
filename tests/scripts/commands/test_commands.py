import io
import json
import logging
import os
import pty
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from scripts.main import COMMANDS
from tests import samples
from tests.made_up import flatfile, shakespec

SCENARIO = ("--magnitude", 6.5, "--distance", 20, "--vs30", 400)
COMMAND = [sys.executable, "-m", "shakespec"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    samples.knet_record(tmp_path / "in")
    return tmp_path


def imported_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "shakespec", *map(str, words)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_quick_commands_import_nothing_heavy():
    heavy = {"torch", "mlflow", "pandas", "matplotlib", "scipy", "sympy"}
    assert not imported_by("--help") & (heavy | {"numpy"})
    predict = imported_by("predict", *SCENARIO)
    assert "numpy" in predict
    assert not predict & (heavy | {"obspy"})
    assert not imported_by("spectra", pipeline.example_record()) & heavy


def test_the_installed_command_ends_with_the_status_and_line_of_its_error(tmp_path):
    command = [Path(sys.executable).with_name("shakespec"), "predict", "--model", "nothing"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr.startswith("error: nothing: no such model")
    assert len(result.stderr.splitlines()) == 1


def test_a_command_run_in_process_leaves_the_process_as_it_was(tmp_path, monkeypatch):
    def state():
        streams = (sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino)
        reporting = (list(warnings.filters), warnings.showwarning, logging.root.manager.disable)
        return (os.getcwd(), list(sys.argv), dict(os.environ), streams, reporting)

    monkeypatch.delenv("ARROW_DEFAULT_MEMORY_POOL", raising=False)
    before = state()
    shakespec("predict", "--model", "nothing", cwd=tmp_path, status=2)
    assert state() == before


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_every_help_has_an_example(command):
    assert f"Example:\n    shakespec {command}" in shakespec(command, "--help").stdout


def test_help_cuts_no_summary_short_and_groups_the_flags_of_design():
    listing = " ".join(shakespec("--help").stdout.partition("Commands:")[2].split())
    assert "design Select and scale records to a target spectrum, and report on them." in listing
    assert "..." not in listing
    topics = {part.splitlines()[0]: part for part in shakespec("design", "-h").stdout.split("\n\n")}
    assert "--max-scale" in topics["Scaling and matching:"]
    assert "--keep" in topics["Selecting records:"]
    assert "--keep" not in topics["Options:"]


def test_exit_status_and_the_list_of_refusals(folder):
    (folder / "in" / "empty.EW").touch()
    result = shakespec("spectra", "in", "-o", "out.csv", cwd=folder, status=1)
    assert "empty.EW: the file is empty" in result.stderr
    assert len(pd.read_csv(folder / "out.csv")) == 1
    assert pd.read_csv(folder / "out.refused.csv")["source"].tolist() == ["empty.EW"]
    shakespec("spectra", "in/empty.EW", "-o", "none.csv", cwd=folder, status=2)
    assert not (folder / "none.csv").exists()
    (folder / "in" / "empty.EW").unlink()
    shakespec("spectra", "in", "-o", "out.csv", cwd=folder)
    assert not (folder / "out.refused.csv").exists()


def test_a_pipe_gets_csv_and_a_terminal_a_short_table(folder):
    options = ("--periods", "0.2,1", "--damping", "0.02,0.05", "--kind", "sd")
    table = pd.read_csv(io.StringIO(shakespec("spectra", folder / "in", *options).stdout))
    assert table["damping"].tolist() == [0.02, 0.05]
    assert table["sd_cm_1"][0] > table["sd_cm_1"][1]
    for words, heading in (
        (["spectra", folder / "in"], "psa_g_1"),
        (["predict", *SCENARIO], "sigma_ln"),
    ):
        ours, theirs = pty.openpty()
        subprocess.run([*COMMAND, *map(str, words)], stdout=theirs, check=True)
        shown = os.read(ours, 10_000).decode()
        os.close(ours), os.close(theirs)
        assert heading in shown
        assert "," not in shown


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("spectra in --damping 5", "5% is 0.05"),
        ("spectra in --periods fast", "--periods takes numbers"),
        ("spectra in --plot picture.txt", "picture.txt: a picture's name"),
        ("spectra in -o in", "in: "),
        ("predict --magnitude 6", "give a magnitude, a distance"),
        ("predict --model inan-1996 --magnitude 6", "add --input repi_km=VALUE"),
        ("predict --model crustal --magnitude 6 --distance 9", "add --rjb --vs30"),
        ("predict --model nothing --magnitude 6", "nothing: no such model"),
        ("predict --magnitude 6 --rjb -1 --vs30 400", "rjb_km cannot be -1"),
        ("predict --magnitude 6 --rjb 1 --vs30 0.4", "not in m/s"),
        ("predict --magnitude 6 --rjb 1 --vs30 400 --mechanism up", "mechanism 'up'"),
        ("train absent.csv --config three-input -o model", "absent.csv: no such file"),
        ("design in --target asce7 --sds 1 --period 1 -o out", "--sds, --sd1, --tl go together"),
        (
            "design in --target three-input --magnitude 6 --distance 9 --vs30 400 --period 1 -o o",
            "add --pga",
        ),
        ("design in --target ec8 --ag 0.2 --ground-type B --period 1 -o in/out", "lies inside in"),
    ],
)
def test_bad_input_gets_one_line(folder, words, message):
    lines = shakespec(*words.split(), cwd=folder, status=2).stderr.splitlines()
    assert message in lines[-1]
    assert [line for line in lines if line.startswith("error: ")] == lines[-1:]


def test_predict_says_which_model_and_what_it_did_not_use(tmp_path):
    result = shakespec("predict", *SCENARIO, "--mechanism", "normal", "--plot", tmp_path / "a.png")
    assert "Model: crustal-hypocentral" in result.stderr
    assert "does not use mechanism" in result.stderr
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "many.csv").write_text("Magnitude;RJB_km\n6,5;10\n7;20\n")
    result = shakespec("predict", "--scenarios", tmp_path / "many.csv", "--vs30", 400)
    assert "Model: crustal " in result.stderr
    assert pd.read_csv(io.StringIO(result.stdout))["magnitude"].tolist() == [6.5, 7]


def test_a_model_target_is_its_median_plus_sigmas(folder):
    median = pd.read_csv(io.StringIO(shakespec("predict", *SCENARIO).stdout)).iloc[0]
    target = ("--target", "crustal-hypocentral", *SCENARIO, "--sigmas", 1.5)
    shakespec("design", "in", *target, "--period", 1, "-o", "out", cwd=folder)
    target_g = pd.read_csv(folder / "out" / "statistics.csv", index_col="period_s")["target_g"][1]
    assert target_g == pytest.approx(median["psa_g_1"] * np.exp(1.5 * median["sigma_ln_1"]))


def test_evaluate_prints_json(tmp_path):
    flatfile().to_csv(tmp_path / "table.csv", index=False)
    result = shakespec(
        "evaluate", "crustal", "--model", "gandomi-2011", "--data", tmp_path / "table.csv", "--json"
    )
    assert list(json.loads(result.stdout)["models"]) == ["crustal", "gandomi-2011", "mean-shape"]


def test_a_closed_pipe_ends_quietly(tmp_path):
    flatfile().drop(columns="rhypo_km").to_csv(tmp_path / "table.csv", index=False)
    command = [*COMMAND, "predict", "--scenarios", tmp_path / "table.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert [line[:6] for line in process.stderr.readlines()] == [b"Model:"]


def test_ctrl_c_ends_quietly_and_the_run_carries_on(tmp_path):
    pipeline.simulate_records(tmp_path, events=12, stations=10)
    words = ["spectra", "records", "-o", "out.csv", "--jobs", "2", "--component", "rotd50"]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "start_new_session": True}
    # A shell's background jobs inherit an ignored SIGINT.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*COMMAND, *words], **options) as process:
        journal = tmp_path / "out.csv.partial"
        while process.poll() is None and not (journal.exists() and journal.stat().st_size):
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
        assert process.wait() == 130
    assert not (tmp_path / "out.csv").exists()
    # A process of its own has one thread, so its workers are forked.
    assert "Carried on" in shakespec(*words, cwd=tmp_path, env=os.environ).stderr
    assert len(pd.read_csv(tmp_path / "out.csv")) == 120


def test_the_demo_runs_offline_and_labels_what_is_simulated(tmp_path):
    guard = (
        "import sys\n"
        "def hook(event, args):\n"
        "    if event in ('socket.connect', 'socket.getaddrinfo'):\n"
        f"        open({str(tmp_path / 'network')!r}, 'a').write(repr(args))\n"
        "        raise OSError('offline')\n"
        "sys.addaudithook(hook)\n"
        "from shakespec.main import main\n"
        "main()\n"
    )
    # MLflow keeps its telemetry off under pytest and in CI, which would hide a fault here.
    plain = {key: os.environ[key] for key in os.environ if key in ("PATH", "HOME") or "BLAS" in key}
    result = subprocess.run(
        [sys.executable, "-c", guard, "demo", "-o", "a demo"],
        cwd=tmp_path,
        env=plain,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert not (tmp_path / "network").exists()
    assert "Warning" not in result.stderr
    plots = [line.strip() for line in result.stderr.splitlines() if line.startswith("  a demo")]
    assert [(tmp_path / plot).is_file() for plot in plots] == [True] * 6
    for name in ("simulated-spectra.csv", "simulated-six-input-prediction.csv"):
        assert set(pd.read_csv(tmp_path / "a demo" / name)["provenance"]) == {"simulated"}
