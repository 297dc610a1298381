import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import nets
import pipeline
from nets.data import splits
from nets.models.model import arrays_of
from nets.training import descent
from pipeline import InputError, ShakespecWarning
from tests.made_up import PHI, TAU, flatfile, quick_config, true_ln_psa

SCENARIO = {"magnitude": 6.2, "rhypo_km": 25.0, "rjb_km": 20.0, "vs30_m_s": 400.0}


@given(st.lists(st.integers(0, 12), min_size=5, max_size=200).filter(lambda x: len(set(x)) > 2))
def test_no_earthquake_is_on_both_sides_of_a_split(events):
    events, rng = np.array(events), np.random.default_rng(0)
    folds = splits.folds(events, 3, rng)
    assert (np.sum(folds, axis=0) == 1).all()
    for held in (splits.hold_out(events, 0.1, rng), *folds):
        assert 0 < held.sum() < len(events)
        assert not set(events[held]) & set(events[~held])


def test_the_seed_fixes_the_model_and_test_rows_do_not_touch_it(tmp_path):
    table, config = flatfile(), quick_config(tmp_path)
    first, other = (nets.train(table, config, seed=seed) for seed in (1, 2))
    tested = table["event_id"].isin(first.tables["test"]["event_id"])
    assert not set(table["event_id"][tested]) & set(first.model.card.data["trained_on"])
    table.loc[tested, "psa_g_1"] *= 3
    again = nets.train(table, config, seed=1)
    predictions = [fit.model.predict(**SCENARIO) for fit in (first, again, other)]
    assert predictions[0].equals(predictions[1])
    assert not predictions[0].equals(predictions[2])


def test_rows_are_dropped_with_their_reasons(tmp_path):
    table = flatfile().assign(placement="surface", orientation="horizontal")
    table.loc[:1, "magnitude"] = 4
    table.loc[2:4, "rhypo_km"] = 80
    table.loc[5, "placement"] = "borehole"
    table.loc[6, "orientation"] = "vertical"
    table.loc[7:10, "vs30_m_s"] = np.nan
    config = quick_config(tmp_path)
    with pytest.warns(ShakespecWarning, match="takes vs30_m_s"):
        card = nets.train(table, config).model.card
    assert sorted(card.data["dropped"].values()) == [1, 1, 2, 3, 4]
    assert card.inputs[2].name == "vs30_m_s"
    wide = nets.train(table, config, min_magnitude=3, max_distance_km=99, include=["borehole"])
    assert wide.model.card.data["rows"] == card.data["rows"] + 6


@pytest.mark.parametrize("preset", ["three-input", "crustal"])
def test_periods_without_data_are_empty_with_a_warning(tmp_path, preset):
    table = flatfile().drop(columns=["psa_g_0.03", "psa_g_10"])
    table.loc[::2, "psa_g_5"] = np.nan
    nets.train(table, quick_config(tmp_path, preset)).model.save(tmp_path / "model")
    with pytest.warns(ShakespecWarning, match="no training data"):
        row = nets.load_model(tmp_path / "model").predict(**SCENARIO).iloc[0]
    assert row[["shape_0.045", "shape_6"]].isna().all()
    assert row[["shape_0.05", "shape_0.67", "shape_5"]].notna().all()


def test_mixed_rows_are_not_trained_on_silently(tmp_path):
    config = quick_config(tmp_path)
    dampings = pd.concat([flatfile(), flatfile().assign(damping=0.02)])
    with pytest.raises(InputError, match="dampings are mixed"):
        nets.train(dampings, config)
    assert nets.train(dampings, config, damping=0.02).model.card.damping == 0.02
    components = [flatfile(), flatfile(seed=1).assign(component="rotd100")]
    with pytest.raises(InputError, match="components are mixed"):
        nets.train(components, config)
    assert nets.train(components, config, component="rotd100").model.card.component == "rotd100"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("momentun = 0.5", "unknown key 'momentun'; did you mean 'momentum'"),
        ("hidden = -3", "hidden: input should be greater"),
        ("hidden = ", "not valid TOML"),
        ('inputs = ["magnitude", "slope"]', "no slope; its columns are record_id"),
    ],
)
def test_a_faulty_config_is_named(tmp_path, line, message):
    (tmp_path / "own.toml").write_text(f'extends = "three-input"\n{line}\n')
    with pytest.raises(InputError, match=message):
        nets.train(flatfile(), tmp_path / "own.toml")


def test_a_column_map_in_the_config_converts_a_foreign_table(tmp_path):
    table, config = flatfile(), quick_config(tmp_path)
    expected = nets.train(table, config).model.predict(**SCENARIO)
    foreign = table.rename(columns={"magnitude": "Mw", "pga_g": "Peak"}).eval("Peak = Peak * 100")
    foreign.to_csv(tmp_path / "foreign.csv", index=False)
    mapping = '[columns]\nmagnitude = "Mw"\npga_g = {column = "Peak", scale = 0.01}\n'
    config.write_text(config.read_text() + mapping)
    found = nets.train(tmp_path / "foreign.csv", config).model.predict(**SCENARIO)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("preset", ["crustal", "crustal-1.0"])
def test_the_amplitude_model_recovers_planted_medians_and_sigmas(tmp_path, preset):
    model = nets.train(flatfile(120, 10), quick_config(tmp_path, preset)).model
    row = model.predict(**SCENARIO).iloc[0]
    for period in (0.1, 1, 3):
        truth = true_ln_psa(6.2, 20, 400, period)
        assert np.log(row[f"psa_g_{period}"]) == pytest.approx(truth, abs=0.12)
    assert (row["tau_ln_1"], row["phi_ln_1"]) == pytest.approx((TAU, PHI), abs=0.06)


def test_ordinates_outside_the_usable_band_do_not_train_amplitudes(tmp_path):
    table, config = flatfile(), quick_config(tmp_path, "crustal")
    table["lowest_usable_hz"] = np.where(np.arange(len(table)) % 2, 0.5, 0.05)
    expected = nets.train(table, config).model.predict(**SCENARIO)
    table.loc[1::2, ["psa_g_5", "psa_g_10"]] *= 9
    found = nets.train(table, config).model.predict(**SCENARIO)
    np.testing.assert_allclose(found.filter(like="psa_g"), expected.filter(like="psa_g"))


def test_medians_are_monotone_even_when_the_data_are_not(tmp_path):
    table = flatfile()
    table["magnitude"] = 12.5 - table["magnitude"]
    model = nets.train(table, quick_config(tmp_path, "crustal")).model
    grown = model.predict(**SCENARIO | {"magnitude": np.linspace(5.2, 7.3, 40)})
    assert (grown.filter(like="psa_g").diff()[1:] > 0).all(axis=None)


def test_folds_score_every_row_and_a_sweep_keeps_its_best_point(tmp_path):
    config = quick_config(tmp_path, sweep_hidden=[2, 9], sweep_steps=[[1.0, 0.1], [0.001, 0.001]])
    fit = nets.train(flatfile(), config, folds=2, sweep=True)
    card, best = fit.model.card, min(fit.trials, key=lambda trial: trial["validation_loss"])
    assert card.scores["test"]["model"]["rows"] == 240
    assert len(card.data["trained_on"]) == 30
    assert len(fit.trials) == 4
    assert (card.config["hidden"], card.config["hidden_step"]) == (best["hidden"], 1.0)


def test_a_model_that_loses_to_the_mean_shape_says_so(tmp_path):
    cards = [
        nets.train(flatfile(), quick_config(tmp_path, max_epochs=n)).model.card for n in (1, 300)
    ]
    assert ["no better than the mean shape" in "".join(c.cautions) for c in cards] == [True, False]


def test_a_split_column_names_the_test_rows(tmp_path):
    table = flatfile().assign(split=["test"] * 24 + ["train"] * 216)
    scores = nets.train(table, quick_config(tmp_path)).model.card.scores
    assert (scores["split"], scores["test"]["model"]["rows"]) == ("table", 24)


@pytest.mark.parametrize(
    ("parent", "quantity"),
    [("crustal", "psa_g"), ("crustal-1.0", "psa_g"), ("three-input", "shape")],
)
def test_fine_tuning_moves_towards_the_new_region(tmp_path, parent, quantity):
    (tmp_path / "short.toml").write_text("max_epochs = 300")
    fit = nets.train(flatfile(12, 5), tmp_path / "short.toml", start_from=parent, folds=2)
    scores = fit.model.card.scores["test"]
    measure = "rms_ln" if quantity == "psa_g" else "loss"
    assert scores["model"][quantity][measure] < scores["parent"][quantity][measure]
    assert (
        fit.model.card.data["trained_on"].keys()
        > nets.load_model(parent).card.data["trained_on"].keys()
    )


@pytest.mark.parametrize("preset", ["three-input", "crustal-1.0", "crustal"])
def test_a_step_stays_on_its_device_and_never_waits_for_it(tmp_path, monkeypatch, preset):
    class FinishedError(Exception):
        pass

    def finish(early_stopping):
        state = [*early_stopping.best_weights.values(), early_stopping.least_loss]
        assert {tensor.device.type for tensor in (*state, early_stopping.history)} == {"meta"}
        raise FinishedError

    # The meta device holds no values: reading one, or mixing in a CPU tensor, raises.
    monkeypatch.setattr(descent, "choose_device", lambda _: torch.device("meta"))
    monkeypatch.setattr(descent.EarlyStopping, "outcome", finish)
    with pytest.raises(FinishedError):
        nets.train(flatfile(), quick_config(tmp_path, preset, max_epochs=3))


def test_a_network_of_vs_is_fine_tuned_on_a_table_of_vs30(tmp_path):
    config = quick_config(tmp_path)
    parent = nets.train(flatfile().rename(columns={"vs30_m_s": "vs_m_s"}), config).model
    table = flatfile(seed=1)
    with pytest.warns(ShakespecWarning, match="takes vs30_m_s"):
        card = nets.train(table, start_from=parent, folds=2).model.card
    assert [wanted.name for wanted in card.inputs] == ["magnitude", "rhypo_km", "vs30_m_s"]
    expected = nets.evaluate([parent], table).scores[parent.card.name]["shape"]["loss"]
    assert card.scores["test"]["parent"]["shape"]["loss"] == pytest.approx(expected)


def test_real_records_and_soil_logs_train_six_inputs(data, tmp_path):
    spectra = pipeline.compute_spectra(data / "knet", soil=data / "knet-soil")
    config = quick_config(tmp_path, "six-input")
    model = nets.train(spectra, config, min_magnitude=4, max_distance_km=600).model
    assert arrays_of(model)["hidden_weight"].shape == (6, 51)
    assert arrays_of(model)["output_weight"].shape == (51, 55)
    assert model.card.data["rows"] >= 45


@pytest.mark.parametrize(
    "name",
    ["NGAWest2-1000.csv", "esm_sa_flatfile_2018.csv", "gmprocess-ridgecrest-2019.csv.gz"],
)
def test_published_layouts_train_as_they_are(data, tmp_path, name):
    table = data / "flatfiles" / "as-published" / name
    model = nets.train(table, quick_config(tmp_path, max_epochs=300), min_magnitude=4).model
    assert 1.2 < model.predict(magnitude=5, rhypo_km=30, vs30_m_s=450)["shape_0.15"][0] < 3.2


def test_a_short_training_on_real_records_beats_the_mean_shape(data, tmp_path):
    """The ten full trainings that hold the preset to its scores are in tests/benchmarks."""
    config = quick_config(tmp_path, max_epochs=300, restarts=1)
    card = nets.train(data / "flatfiles" / "nga.csv", config, split="random", folds=2).model.card
    network = card.scores["test"]["model"]["shape"]
    mean_shape = card.scores["test"]["baseline"]["shape"]
    assert card.data["rows"] == 1036
    assert network["loss"] < 0.9 * mean_shape["loss"]
    assert network["excellent"] > mean_shape["excellent"] + 0.02
