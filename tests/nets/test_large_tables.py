"""A table that is worked on in blocks, in single precision, gives what a whole one does."""

import sys

import numpy as np
import pytest

import nets
import pipeline
from nets.data import blocks
from nets.training import shape_network
from pipeline.tables import cells
from scripts import main
from tests.made_up import flatfile, quick_config


@pytest.fixture
def as_if_large(monkeypatch):
    def switch():
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 1000)
        monkeypatch.setattr(blocks, "_MOST_ROWS_IN_DOUBLE", 10)
        monkeypatch.setattr(shape_network, "_MOST_ROWS_AT_ONCE", 10)
        monkeypatch.setattr(shape_network, "_BATCH_ROWS", 60)
        monkeypatch.setattr(cells, "_BLOCK_CELLS", 100)
        monkeypatch.setattr(cells, "_PIECE_BYTES", 5000)

    return switch


@pytest.mark.parametrize(
    ("preset", "within"), [("crustal", 0.002), ("crustal-1.0", 0.002), ("three-input", 0.05)]
)
def test_training(tmp_path, as_if_large, preset, within):
    table = flatfile().assign(station=list("ABCDEF") * 40, region=["japan", "italy"] * 120)
    pipeline.write_table(table, path := tmp_path / "t.csv")
    config = quick_config(tmp_path, preset)
    whole = nets.train(path, config).model
    as_if_large()
    parts = nets.train(path, config).model
    assert parts.card.data == whole.card.data
    columns = "^(psa|sigma|shape)"
    predicted = parts.predict(table).filter(regex=columns)
    np.testing.assert_allclose(
        predicted, whole.predict(table).filter(regex=columns), within, within
    )


def test_scoring(as_if_large):
    whole = nets.evaluate(["crustal", "asb14"], flatfile())
    as_if_large()
    parts = nets.evaluate(["crustal", "asb14"], flatfile())
    for model, quantities in whole.residuals.items():
        for name, expected in quantities.items():
            np.testing.assert_allclose(parts.residuals[model][name], expected, atol=1e-5)
            for score in ("rms_ln", "rms_ln_interval", "tau_ln", "within_one_sigma"):
                found = parts.scores[model][name][score]
                np.testing.assert_allclose(found, whole.scores[model][name][score], atol=1e-3)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("CUDA out of memory. Tried...")])
def test_running_out_of_memory_is_said_plainly(monkeypatch, capsys, error):
    def train(*_, **__):
        raise error

    monkeypatch.setattr(nets, "train", train)
    monkeypatch.setenv("SHAKESPEC_DEBUG", "")
    monkeypatch.setattr(main, "_quieten_libraries", lambda: None)
    monkeypatch.setattr(sys, "argv", ["shakespec", "train", "t.csv", "-o", "model"])
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert capsys.readouterr().err.startswith("error: out of memory; use fewer rows")
