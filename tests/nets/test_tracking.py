import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import nets
from pipeline import InputError, ShakespecWarning
from tests.made_up import flatfile, quick_config, shakespec

SCENARIOS = pd.DataFrame({"magnitude": [6.0, 7.0], "rhypo_km": 20.0, "vs30_m_s": 400.0})


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    config = quick_config(tmp_path_factory.mktemp("config"), max_epochs=900, sweep_hidden=[3])
    return nets.train(flatfile(), config, sweep=True)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def server(tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    command += ["--workers", "1", "--backend-store-uri", "sqlite:///server.db"]
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with (tmp_path / "server.log").open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=tmp_path,
            env=os.environ | quiet,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        for _ in range(240):
            try:
                urllib.request.urlopen(f"http://127.0.0.1:{port}/health", timeout=1).close()
                break
            except OSError:
                time.sleep(0.5)
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(process.pid, 9)
        process.wait()


@pytest.mark.parametrize("where", ["store", "server"])
def test_a_run_holds_everything_and_its_model_predicts(fit, tmp_path, monkeypatch, request, where):
    uri = (
        request.getfixturevalue("server")
        if where == "server"
        else f"sqlite:///{tmp_path}/a b/own.db"
    )
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    folder = tmp_path / "model"
    folder.mkdir()
    for name in ("training.png", "private.txt"):
        (folder / name).write_bytes(b"content")
    run_id = nets.track(fit, folder)["run_id"]

    import mlflow

    client = mlflow.MlflowClient(uri)
    run = client.get_run(run_id)
    assert run.data.params["momentum"] == "0.7"
    assert run.data.params["data_sha256"] == fit.model.card.data["sha256"]
    assert "test.baseline.shape.excellent" in run.data.metrics
    curve = sorted(
        client.get_metric_history(run_id, "validation_loss"), key=lambda point: point.step
    )
    assert [point.value for point in curve] == pytest.approx(fit.curves["validation_loss"])
    assert {file.path for file in client.list_artifacts(run_id)} == {"model", "training.png"}
    nested = client.search_runs([run.info.experiment_id], f"tags.mlflow.parentRunId = '{run_id}'")
    assert len(nested) == 2
    assert [listed["run_id"] for listed in nets.list_runs()] == [run_id]
    assert nets.load_model(folder).card.mlflow_run_id == run_id
    loaded = mlflow.pyfunc.load_model(f"runs:/{run_id}/model")
    np.testing.assert_array_equal(loaded.predict(SCENARIOS), fit.model.predict(SCENARIOS))
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"


def test_a_logged_model_states_its_inputs_and_needs_no_shakespec(tmp_path):
    import mlflow

    from nets.mlflow_model import save_for_mlflow

    model = nets.load_model("crustal")
    folder = save_for_mlflow(model, tmp_path)
    assert "shakespec" not in (folder / "requirements.txt").read_text()
    loaded = mlflow.pyfunc.load_model(str(folder))
    assert loaded.metadata.signature.inputs.required_input_names()[:2] == ["magnitude", "rjb_km"]
    assert len(loaded.predict(loaded.input_example)) == 1
    whole_numbers = pd.DataFrame({"magnitude": [7], "rjb_km": [10], "vs30_m_s": [400]})
    assert loaded.predict(whole_numbers)["psa_g_1"][0] == model.predict(whole_numbers)["psa_g_1"][0]


def test_the_model_is_saved_when_the_server_is_down(fit, tmp_path):
    with pytest.warns(ShakespecWarning, match="does not answer") as caught:
        assert nets.track(fit, tmp_path, f"http://me:secret@127.0.0.1:{free_port()}") is None
    assert "secret" not in "".join(str(warning.message) for warning in caught)
    assert nets.load_model(tmp_path).predict(SCENARIOS).equals(fit.model.predict(SCENARIOS))


def test_two_processes_share_a_new_store_and_an_old_schema_is_explained(tmp_path):
    program = "import nets, sys; print(nets.track(nets.load_model('three-input'), sys.argv[1]))"

    def track_in_a_process(folder):
        command = [sys.executable, "-c", program, folder]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    with ThreadPoolExecutor() as pool:
        printed = list(pool.map(track_in_a_process, ["first", "second"]))
    assert all("mlflow ui --backend-store-uri sqlite:///" in text for text in printed)
    runs = json.loads(shakespec("runs", "--json", cwd=tmp_path).stdout)
    assert [run["status"] for run in runs] == ["FINISHED"] * 2

    # MLflow checks the schema of a store only once in a process, so the old one is a copy.
    old_store = shutil.copy(tmp_path / "mlflow.db", tmp_path / "old.db")
    with sqlite3.connect(old_store) as store:
        store.execute("update alembic_version set version_num = '451aebb31d03'")
    with pytest.raises(InputError, match="mlflow db upgrade"):
        nets.list_runs(old_store)
