"""What each release wrote still opens, and gives the same numbers.

The files in `stored/` come from simulated records. Never write them again: add a folder.
"""

import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nets
import pipeline
from nets.config import read_toml, validated
from nets.equations.settings import read_config
from nets.training.settings import NetworkConfig
from pipeline import InputError

STORED = Path(__file__).with_name("stored") / "1.0.0"
MODELS = ("shape-network", "amplitude-network", "equation", "mean-shape")


@pytest.mark.parametrize("name", ["spectra.csv", "spectra.parquet"])
def test_a_table_opens_whole(name):
    plain, table = pd.read_csv(STORED / "spectra.csv"), pipeline.read_table(STORED / name)
    assert set(plain) <= set(table)
    assert table["record_id"].tolist() == plain["record_id"].tolist()
    numeric = list(plain.dropna(axis=1).select_dtypes("number"))
    np.testing.assert_allclose(table[numeric], plain[numeric], rtol=1e-5)


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_folder_gives_the_same_numbers(kind):
    expected, model = pd.read_csv(STORED / kind / "predicted.csv"), nets.load_model(STORED / kind)
    assert model.card.kind == kind
    found = model.predict(expected[[each.name for each in model.card.inputs]])
    numeric = list(expected.select_dtypes("number"))
    np.testing.assert_allclose(found[numeric], expected[numeric], rtol=1e-5)


def test_configs_mean_what_they_meant():
    found = {
        "amplitude-network": validated(NetworkConfig, read_toml(STORED / "train.toml"), ""),
        "equation": read_config(None, STORED / "evolve.toml"),
    }
    for kind, config in found.items():
        then = json.loads((STORED / kind / "model.json").read_text())["config"]
        assert config.model_dump(mode="json").items() >= then.items()


def test_an_export_reads_back_with_its_header():
    expected = pd.read_csv(STORED / "export.csv").iloc[0]
    found = pipeline.compute_spectra(STORED / "export").table.iloc[0]
    for name in ("event_id", "station", "magnitude", "correction", "interpolation", "provenance"):
        assert found[name] == expected[name]
    ordinates = [name for name in expected.index if name.startswith("psa_g")]
    assert found[ordinates].tolist() == pytest.approx(expected[ordinates].tolist(), rel=0.005)


def test_a_tracking_store_lists_its_run_after_mlflows_migration(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        store.executescript(gzip.decompress((STORED / "mlflow.sql.gz").read_bytes()).decode())
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    subprocess.run([sys.executable, "-m", "mlflow", "db", "upgrade", uri], check=True)
    (run,), card = nets.list_runs(uri), nets.load_model(STORED / "equation").card
    assert run["run_id"] == card.mlflow_run_id
    assert run["metrics"]["test.rmse"] == pytest.approx(card.scores["test"]["rmse"])


@pytest.mark.parametrize(
    ("pattern", "opening"),
    [
        ("spectra.settings.json", lambda folder: pipeline.read_table(folder / "spectra.csv")),
        ("equation/model.json", lambda folder: nets.load_model(folder / "equation")),
        ("train.toml", lambda folder: nets.train(folder / "spectra.csv", folder / "train.toml")),
        ("export/*.json", lambda folder: pipeline.read_records(folder / "export")),
    ],
)
def test_a_newer_format_gets_a_clear_message(tmp_path, pattern, opening):
    for path in shutil.copytree(STORED, tmp_path / "copy").glob(pattern):
        text = path.read_text().replace('version": 1', 'version": 99')
        path.write_text(text.replace("version = 1", "version = 99"))
    with pytest.raises(InputError, match=r"format version 99 by a newer shakespec.*upgrade"):
        opening(tmp_path / "copy")
