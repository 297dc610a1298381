"""Station, region and earthquake effects, against what was planted and against closed forms."""

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nets
import pipeline
from nets.config import read_toml
from nets.training.mixed_effects import Groups, Observations, RandomEffect, solve
from pipeline import InputError, ShakespecWarning
from pipeline.errors import noting_warnings
from tests import samples
from tests.made_up import PERIODS, quick_config, shakespec, true_ln_psa

TAU, SITE, SINGLE = 0.3, 0.4, 0.35
SCENARIO = {"magnitude": 6.0, "rjb_km": 20.0, "rhypo_km": 22.4, "vs30_m_s": 400.0}


def network(events=150, stations=60, each=12, seed=0):
    """Station S0 resonates at 0.5 s. The north is 0.4 stronger than the south."""
    rng = np.random.default_rng(seed)
    event = np.repeat(np.arange(events), each)
    north = event % 2
    station = (
        2 * np.concatenate([rng.permutation(stations // 2)[:each] for _ in range(events)]) + north
    )
    magnitude, rjb = rng.uniform(4.5, 7, events)[event], rng.uniform(2, 50, len(event))
    site = rng.normal(0, SITE, stations) * (np.arange(stations) > 0)
    for half in (site[2::2], site[1::2]):
        half -= half.mean()
    common = rng.normal(0, TAU, events)[event] + site[station] + rng.normal(0, SINGLE, len(event))
    table = {
        "event_id": event.astype(str),
        "station": [f"S{each}" for each in station],
        "network": "XX",
    }
    table |= {
        "region": np.where(north, "north", "south"),
        "magnitude": magnitude,
        "magnitude_type": "Mw",
    }
    table |= {"rjb_km": rjb, "rhypo_km": np.hypot(rjb, 10), "vs30_m_s": 400.0}
    for period in (0.001, *PERIODS):
        own = rng.normal(0, 0.1, len(event)) + rng.normal(0, 0.1, stations)[station] * (station > 0)
        own += 0.4 * north + 1.0 * (station == 0) * (period == 0.5)
        name = "pga_g" if period == 0.001 else f"psa_g_{period:g}"
        table[name] = np.exp(true_ln_psa(magnitude, rjb, 400, period) + common + own)
    return pd.DataFrame(table)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    config = quick_config(folder, "crustal", periods_s=list(PERIODS))
    fit = nets.train(network(), config, folds=3)
    fit.model.save(folder / "model")
    return nets.load_model(folder / "model")


def ln_psa(model, **place):
    return np.log(model.predict(**SCENARIO | place).filter(like="psa_g").iloc[0])


@given(st.integers(0, 1000))
def test_the_solver_gives_hendersons_equations(seed):
    rng = np.random.default_rng(seed)
    terms, values, precision = (
        rng.normal(size=(40, 3)),
        rng.normal(size=(40, 1)),
        rng.uniform(0, 5, (40, 1)),
    )
    quakes, stations = Groups(rng.integers(0, 6, 40)), Groups(rng.integers(0, 9, 40))
    tau, phi = np.full((len(quakes), 1), 0.3), np.full((len(stations), 1), 0.5)
    found = solve(
        terms,
        np.ones((3, 1)),
        Observations(values, precision),
        RandomEffect(quakes, tau),
        RandomEffect(stations, phi),
    )
    design = np.hstack([terms, *(np.eye(len(each))[each.of_row] for each in (quakes, stations))])
    prior = np.diag(np.concatenate([np.ones(3), tau[:, 0], phi[:, 0]]) ** -2.0)
    expected = np.linalg.solve(
        design.T @ (precision * design) + prior, design.T @ (precision * values)
    )
    np.testing.assert_allclose(
        np.vstack([found.coefficients, found.of_earthquake, found.of_station]), expected, atol=3e-3
    )


def test_planted_effects_and_sigmas_are_found(fit):
    south = ln_psa(fit, region="south")
    assert (ln_psa(fit, region="North") - south).mean() == pytest.approx(0.4, abs=0.15)
    term = ln_psa(fit, station="S0") - south
    assert term["psa_g_0.5"] - term[["psa_g_0.3", "psa_g_1"]].mean() > 0.75
    row = fit.predict(**SCENARIO, region="south").iloc[0]
    parts = row[["tau_ln_1", "phi_s2s_ln_1", "phi_ss_ln_1"]].astype(float)
    assert parts.tolist() == pytest.approx([TAU, SITE, SINGLE], abs=0.08)
    assert row["sigma_ln_1"] == pytest.approx(np.linalg.norm(parts))
    scores = fit.card.scores["test"]
    assert scores["model"]["psa_g"]["rms_ln"] < 0.85 * scores["without_stations"]["psa_g"]["rms_ln"]
    assert 0.63 < scores["model"]["psa_g"]["within_one_sigma"] < 0.73


def test_only_the_same_networks_station_gets_its_term(fit):
    places = pd.DataFrame(
        {
            "station": ["S1", "s1", "XX.S1", "S1", "S999", None],
            "network": ["XX", "xx", None, "YY", None, None],
        }
    )
    with pytest.warns(ShakespecWarning, match=r"does not know station YY\.S1 .*S999; the general"):
        table = fit.predict(places, **SCENARIO)
    count = (network()["station"] == "S1").sum()
    assert table["station_records"].tolist() == [count] * 3 + [0] * 3
    assert table["psa_g_1"].nunique() == 2
    assert table["phi_s2s_ln_1"][0] < 0.4 * table["phi_s2s_ln_1"][5]
    with pytest.warns(ShakespecWarning, match="does not know region mars"):
        assert ln_psa(fit, region="mars").equals(ln_psa(fit))


def test_two_networks_keep_a_shared_code_apart(tmp_path):
    table = network(40, 30, 8)
    table.loc[table["station"] == "S2", ["station", "network"]] = "S0", "YY"
    model = nets.train(table, quick_config(tmp_path, "site-specific", max_epochs=1)).model
    terms = [
        nets.station_term(model, "S0", network=code).set_index("period_s")["term_ln"]
        for code in ("XX", "YY")
    ]
    assert [own[0.5] - own[1] > 0.4 for own in terms] == [True, False]
    assert model.predict(**SCENARIO, station="S0")["station_records"][0] == 0


@pytest.mark.parametrize(("count", "least"), [(1, 0.2), (8, 0.55)])
def test_a_few_records_of_one_site_tune_its_spectrum_and_no_other(count, least):
    parent = nets.load_model("crustal")
    rows = pd.DataFrame({"magnitude": np.linspace(4, 5, count), "rjb_km": 30.0, "vs30_m_s": 400.0})
    medians = parent.predict(rows).filter(regex="^p[sg]a_g")
    bump = np.exp(-0.5 * (np.log(np.array([0.01, *pipeline.PERIODS_S]) / 0.5) / 0.5) ** 2)
    table = pd.concat([rows.rename(columns={"rjb_km": "repi_km"}), medians * np.exp(bump)], axis=1)
    with pytest.warns(ShakespecWarning, match="weak motions do not show"):
        model = nets.train(
            table.assign(station="MINE", event_id=range(count)), start_from=parent
        ).model
    with pytest.warns(ShakespecWarning, match="MINE has recorded at most"):
        term = ln_psa(model, station="MINE", rjb_km=5) - ln_psa(parent, rjb_km=5)
    assert least < term["psa_g_0.5"] < 1
    assert abs(term["psa_g_0.05"]) < 0.2
    assert model.predict(**SCENARIO, station="MINE")["station_records"][0] == count
    np.testing.assert_allclose(ln_psa(model), ln_psa(parent), atol=0.02)


def test_site_specific_trains_on_knet_without_soil_logs(tmp_path):
    files = pipeline.simulate_records(tmp_path, events=6, stations=3)
    pipeline.compute_spectra(files, output=tmp_path / "a.csv")
    model, common = tmp_path / "m", ("--station", "SIM002")
    shakespec(
        "train", tmp_path / "a.csv", "--config", "site-specific", "-o", model, "--no-tracking"
    )
    done = shakespec("predict", "--model", model, "--magnitude", 6, "--distance", 20, *common)
    assert "as Mjma, not Mw" in done.stderr
    assert done.stdout.splitlines()[1].endswith(",5")
    done = shakespec("models", model, *common, "--plot", tmp_path / "term.png")
    assert len(done.stdout.splitlines()) == 56
    assert (tmp_path / "term.png").stat().st_size > 10_000


def test_another_magnitude_scale_is_named(fit):
    table = network(5, 30, 8).assign(magnitude_type="MJMA")
    for use in (
        fit.predict,
        lambda t: nets.evaluate([fit], t),
        lambda t: nets.train(t, start_from=fit),
    ):
        with noting_warnings() as said:
            use(table)
        assert any("takes Mw, and is given Mjma" in line for line in said)


def test_scores_do_not_depend_on_the_order_of_the_models(fit):
    table, models = network(6, 30, 5), [fit, "asb14", "crustal"]
    table.loc[:3, "rjb_km"] = np.nan
    forward, backward = (nets.evaluate(order, table) for order in (models, models[::-1]))
    assert forward.periods_s == backward.periods_s == PERIODS[:-2]
    np.testing.assert_equal(forward.scores, backward.scores)
    with pytest.raises(InputError, match=r"0 rows are left.*no rjb_km"):
        nets.evaluate(models, table.assign(vs30_m_s=np.where(table["rjb_km"].isna(), 400, np.nan)))


@pytest.mark.parametrize(
    ("text", "tectonics"),
    [
        ("", None),
        ("format_version = 1", None),
        ("format_version = 2", "crustal"),
        ('inputs = ["station"]', "crustal"),
    ],
)
def test_an_old_config_extends_the_old_preset(tmp_path, text, tectonics):
    path = samples.write(tmp_path / "a.toml", f'extends = "crustal"\n{text}\n')
    assert read_toml(path).get("tectonics") == tectonics


def test_the_weights_of_release_1_0_give_its_numbers():
    row = nets.load_model("crustal-1.0").predict(
        magnitude=6.5, rjb_km=10, vs30_m_s=400, mechanism="normal"
    )
    assert row["pga_g"][0] == pytest.approx(0.244708213, rel=1e-7)


def test_an_openquake_table_read_as_openquake_does_gives_the_prediction(tmp_path):
    site = {"vs30_m_s": 300, "region": "italy"}
    shakespec(
        "export",
        "crustal",
        "--format",
        "OpenQuake",
        "--vs30",
        300,
        "--region",
        "italy",
        "-o",
        tmp_path / "a.hdf5",
    )
    with h5py.File(tmp_path / "a.hdf5") as file:
        assert file["Distances"].attrs["metric"] == "rjb"
        magnitudes, distances_km = file["Mw"][:], file["Distances"][:, 0, 0]
        at = file["IMLs/T"][:].tolist().index(0.2)
        tables = {
            "psa_g_0.2": file["IMLs/SA"][:, at],
            "pgv_cm_s": file["IMLs/PGV"][:, 0],
            "sigma_ln_pga": file["Total/PGA"][:, 0],
        }
    rng = np.random.default_rng(0)
    scenarios = {"magnitude": rng.uniform(4, 7.9, 50), "rjb_km": np.geomspace(0.1, 270, 50)}
    expected = nets.load_model("crustal").predict(**scenarios, **site)
    for name, table in tables.items():
        found = [
            np.interp(
                km, distances_km, [np.exp(np.interp(m, magnitudes, row)) for row in np.log(table)]
            )
            for m, km in zip(*scenarios.values(), strict=True)
        ]
        np.testing.assert_allclose(found, expected[name], rtol=0.01)
    with pytest.raises(InputError, match="only a shape"):
        nets.export_model("three-input", tmp_path / "b.hdf5", vs30_m_s=400)
