"""What each release wrote still opens, and gives the same numbers.

The files in `stored/` come from simulated records. Never write them again: add a folder.
"""

import gzip
import json
import re
import shutil
import sqlite3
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

STORED = Path(__file__).with_name("stored")
MODELS = {
    "1.0.0/shape-network": "shape-network",
    "1.0.0/amplitude-network": "amplitude-network",
    "1.0.0/equation": "equation",
    "1.0.0/mean-shape": "mean-shape",
    "1.1.0/site-network": "amplitude-network",
    "1.1.0/equation": "equation",
}


@pytest.fixture(params=["1.0.0", "1.1.0"])
def release(request):
    return STORED / request.param


@pytest.mark.parametrize("name", ["spectra.csv", "spectra.parquet"])
def test_a_table_opens_whole(release, name):
    plain = pd.read_csv(release / "spectra.csv")
    table = pipeline.read_table(release / name)
    assert set(plain) <= set(table)
    assert table["record_id"].tolist() == plain["record_id"].tolist()
    numeric = list(plain.dropna(axis=1).select_dtypes("number"))
    np.testing.assert_allclose(table[numeric], plain[numeric], rtol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_folder_gives_the_same_numbers(name):
    expected = pd.read_csv(STORED / name / "predicted.csv")
    model = nets.load_model(STORED / name)
    assert model.card.kind == MODELS[name]
    predicted = model.predict(expected[[wanted.name for wanted in model.card.inputs]])
    numeric = list(expected.select_dtypes("number"))
    np.testing.assert_allclose(predicted[numeric], expected[numeric], rtol=1e-5)


def test_configs_mean_what_they_meant(release):
    (network,) = {"amplitude-network", "site-network"} & {path.name for path in release.iterdir()}
    configs = {
        network: validated(NetworkConfig, read_toml(release / "train.toml"), ""),
        "equation": read_config(None, release / "evolve.toml"),
    }
    for kind, config in configs.items():
        stored = json.loads((release / kind / "model.json").read_text())["config"]
        assert config.model_dump(mode="json").items() >= stored.items()


def test_an_export_reads_back_with_its_header(release):
    expected = pd.read_csv(release / "export.csv").iloc[0]
    row = pipeline.compute_spectra(release / "export").table.iloc[0]
    for name in ("event_id", "station", "magnitude", "correction", "interpolation", "provenance"):
        assert row[name] == expected[name]
    ordinates = [name for name in expected.index if name.startswith("psa_g")]
    assert row[ordinates].tolist() == pytest.approx(expected[ordinates].tolist(), rel=0.005)


def test_a_matched_suite_reads_back_as_matched_with_its_spectrum():
    suite = STORED / "1.1.0" / "suite"
    expected = pipeline.read_table(suite / "spectra_scaled.csv").iloc[0]
    ordinates = [name for name in expected.index if name.startswith("psa_g_")]
    settings = pipeline.Settings(periods_s=[float(name[6:]) for name in ordinates])
    row = pipeline.compute_spectra(suite / "records", settings).table.iloc[0]
    assert row["notes"].startswith("simulated; matched")
    assert row[ordinates].tolist() == pytest.approx(expected[ordinates].tolist(), rel=0.005)


def test_a_tracking_store_lists_its_run_after_mlflows_migration(release, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        store.executescript(gzip.decompress((release / "mlflow.sql.gz").read_bytes()).decode())
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    from mlflow.db import commands as mlflow_db

    mlflow_db(["upgrade", uri], standalone_mode=False)
    card = nets.load_model(release / "equation").card
    (run,) = (run for run in nets.list_runs(uri) if run["run_id"] == card.mlflow_run_id)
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
def test_a_newer_format_gets_a_clear_message(release, tmp_path, pattern, opening):
    for path in shutil.copytree(release, tmp_path / "copy").glob(pattern):
        path.write_text(re.sub(r'(version": |version = )\d', r"\g<1>99", path.read_text()))
    with pytest.raises(InputError, match=r"format version 99 by a newer shakespec.*upgrade"):
        opening(tmp_path / "copy")
