"""What each example in the README and the docs must deliver.

A check names its page and a few words of its block. `test_docs.py` fails for a block without one.
"""

import io
import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from pytest import approx

import shakespec
from tests import doc_references as expected
from tests import matched, reference, samples
from tests.doc_examples import blocks
from tests.doc_references import is_a_drawing

CHECKS = {}  # by page, and then by words of the block


def checks(page, words):
    def register(check):
        CHECKS.setdefault(page, {})[words] = check
        return check

    return register


def printed_table(example):
    return pd.read_csv(io.StringIO(example.stdout))


def printed_last_row(example):
    heading, row = example.stdout.splitlines()[-2:]
    return pd.read_csv(io.StringIO(f"{heading}\n{row}"))


def check_near_bssa14(row, **scenario):
    """A prediction is within a factor of two of the published model, about one sigma."""
    published = shakespec.load_model("bssa14").predict(**scenario).iloc[0]
    for name in ("pga_g", "psa_g_0.2", "psa_g_1"):
        assert 0.5 < row[name] / published[name] < 2


def psa_scores(example, folder):
    """The held-out scores of PSA on a model's card, by the model that was scored."""
    scores = json.loads(example.text(f"{folder}/model.json"))["scores"]["test"]
    return {model: scores[model]["psa_g"] for model in scores}


def check_knet_table(example, name):
    table = example.table(name)
    assert len(table) == table["record_id"].nunique() == 90
    assert table["event_id"].nunique() == 7
    assert set(zip(table["component"], table["damping"], strict=True)) == {("geomean", 0.05)}
    row = table.query("station == 'FKS001'").squeeze()
    assert (row["magnitude"], row["depth_km"]) == (7.1, 60)  # as its header has them
    paths = example.folder.glob("downloads/2021-fukushima/FKS001*.[EN][WS]")
    psa_g = expected.knet_psa_g(paths, [0.2, 1])
    assert [row["psa_g_0.2"], row["psa_g_1"]] == approx(psa_g, rel=0.003)
    return table


def check_asce7_suite(example, folder, least_share, greatest_share):
    """The files themselves meet the rule, and the folder's tables say what they hold."""
    assert len(expected.delivered_pairs(example.folder / folder)) == 11
    assert set(example.table(f"{folder}/checks.csv")["met"]) == {"yes"}
    statistics = example.table(f"{folder}/statistics.csv").query("in_range == 1")
    assert statistics["period_s"].iloc[[0, -1]].tolist() == [0.1, 1]
    target_g = expected.asce7_mcer_g(statistics["period_s"])
    shares = (statistics["mean_g"] / target_g).to_numpy()
    assert least_share <= shares.min() and shares.max() <= greatest_share
    probed = statistics.iloc[[0, shares.argmin(), shares.argmax(), -1]]
    mean_g = expected.mean_psa_g(example.folder / folder, probed["period_s"], "rotd100")
    assert mean_g == approx(probed["mean_g"].to_numpy(), rel=0.01)
    assert re.search(r"<h2>Checks of ASCE\S* 7-16", example.text(f"{folder}/report.html"))
    return shares


@checks("README.md", "shakespec spectra")
@checks("docs/screening.md", "shakespec spectra")
def spectra_with_review(example):
    table = check_knet_table(example, "spectra.csv")
    report = example.text("review.html")
    assert all(record_id in report for record_id in table["record_id"])
    assert report.count('<figure class="sketch"') == table["flags"].notna().sum()
    assert set(table["quality"]) == {"good"}
    return table


@checks("README.md", "shakespec train")
def model_and_its_prediction(example):
    scores = psa_scores(example, "my-model")
    assert scores["model"]["rms_ln"] < 0.6 * scores["baseline"]["rms_ln"]
    (row,) = printed_last_row(example).to_dict("records")
    assert (row["station"], row["magnitude"], row["rhypo_km"]) == ("CI.CLC", 6.5, 20)
    check_near_bssa14(row, magnitude=6.5, rjb_km=15, vs30_m_s=1000)
    assert is_a_drawing(example.folder / "site.png")


@checks("README.md", "shakespec design")
def scaled_suite(example):
    shares = check_asce7_suite(example, "suite", 0.9, 1.2)
    assert shares.mean() >= 1
    assert example.table("suite/suite.csv")["scale_factor"].max() <= 4
    return shares


@checks("docs/guides/reprocess.md", "--soil soil-logs")
def spectra_with_sites(example):
    table = spectra_with_review(example)
    assert example.unprinted_lines("Wrote") == []
    assert example.says(f"{len(table)} records of seven earthquakes")
    logged = {path.name[:6] for path in (example.folder / "soil-logs").iterdir()}
    with_vs30 = table.dropna(subset="vs30_m_s")
    assert len(with_vs30) > 40 and set(with_vs30["station"]) <= logged
    assert set(table["placement"]) == {"surface", "borehole"}
    assert not (example.folder / "spectra.refused.csv").exists()
    assert is_a_drawing(example.folder / "spectra.png")


@checks("docs/guides/reprocess.md", "shakespec process")
def corrected_waveforms(example):
    stem = example.folder / "corrected/20210213T1408Z_FKS001"
    for label in ("EW", "NS", "UD"):
        raw = example.folder / f"downloads/2021-fukushima/FKS0012102132308.{label}"
        acceleration_g = expected.peer_samples(f"{stem}_{label}.AT2")
        assert acceleration_g == approx(expected.corrected_knet_g(raw), abs=1e-4)
        velocity_cm_s = expected.peer_samples(f"{stem}_{label}.VT2")
        displacement_cm = expected.peer_samples(f"{stem}_{label}.DT2")
        pgv_cm_s = np.abs(np.cumsum(acceleration_g)).max() * 0.01 * expected.GAL_PER_G
        pgd_cm = np.abs(np.cumsum(velocity_cm_s)).max() * 0.01
        assert np.abs(velocity_cm_s).max() == approx(pgv_cm_s, rel=0.03)
        assert np.abs(displacement_cm).max() == approx(pgd_cm, rel=0.01)
        assert abs(displacement_cm[-1]) < 0.01 * pgd_cm
    assert is_a_drawing(f"{stem}.png")


@checks("docs/guides/reprocess.md", "--low-corner auto")
def automatic_corners(example):
    automatic = example.table("automatic.csv", index_col="record_id")
    fixed = example.table("spectra.csv", index_col="record_id")
    assert automatic.index.equals(fixed.index)
    assert automatic["low_corner_hz"].nunique() > 3
    assert automatic["window_start_s"].notna().any()
    # Neither choice should touch the short periods of the main shock.
    assert automatic["psa_g_0.2"].to_numpy() == approx(fixed["psa_g_0.2"].to_numpy(), rel=0.02)


@checks("docs/guides/retrain.md", "--config site-specific")
def trained_model(example):
    assert example.unprinted_lines("Test set") == []
    rms_ln = psa_scores(example, "my-model")["model"]["rms_ln"]
    assert example.says(f"{rms_ln:.2f} is a factor of {np.exp(rms_ln):.1f}")
    assert "mlflow ui" in example.stderr.splitlines()[-1]
    (run,) = shakespec.list_runs(str(example.folder / "mlflow.db"))
    assert run["metrics"]["test.model.psa_g.rms_ln"] == approx(rms_ln)


@checks("docs/guides/retrain.md", "shakespec models")
def station_term(example):
    term = printed_table(example)
    assert example.says("little over half the usual motion at short periods")
    assert np.exp(term.query("period_s <= 0.1")["term_ln"]).between(0.5, 0.65).all()
    assert (term["sigma_ln"] < term["prior_sigma_ln"]).all()
    assert is_a_drawing(example.folder / "term.png")


@checks("docs/guides/retrain.md", "shakespec predict")
def prediction_at_the_station(example):
    table = example.table("site.csv")
    (row,) = table.to_dict("records")
    check_near_bssa14(row, magnitude=6.5, rjb_km=15, vs30_m_s=1000)
    sigmas = table.filter(regex=r"^sigma_ln_\d").to_numpy()
    assert sigmas.shape == samples.ordinates(table).shape == (1, 55)
    assert ((sigmas > 0.3) & (sigmas < 1)).all()
    assert is_a_drawing(example.folder / "site.png")


@checks("docs/guides/retrain.md", "--from crustal-hypocentral")
def tuning_that_does_not_help(example):
    check_knet_table(example, "spectra.csv")
    scores = psa_scores(example, "tuned")
    assert "crustal-hypocentral as it was" in example.stdout
    assert scores["model"]["rms_ln"] == approx(scores["parent"]["rms_ln"], rel=0.02)
    assert example.says(f"an rms near {scores['model']['rms_ln']:.1f}")


@checks("docs/guides/design.md", "shakespec target")
def code_target(example):
    target = printed_table(example)
    assert target["psa_g"].to_numpy() == approx(expected.asce7_mcer_g(target["period_s"]), rel=1e-5)
    assert is_a_drawing(example.folder / "target.png")


@checks("docs/guides/design.md", "--check-only")
def guide_suite_is_checked_again(example):
    assert "MET: this suite passes all 10 checks" in example.stderr


@checks("docs/design.md", "--check-only")
def checks_of_a_received_suite_are_its_own(example):
    assert example.table("checked/checks.csv").equals(example.table("seven/checks.csv"))
    assert not (example.folder / "checked/records").exists()


@checks("docs/guides/design.md", "shakespec design nga-west2")
def suite_for_opensees(example):
    shares = scaled_suite(example)
    assert example.says(f"runs from {shares.min():.0%} to {shares.max():.0%} of the target")
    candidates = {path.name.split("_")[0] for path in example.folder.glob("nga-west2/*.AT2")}
    assert example.says(f"the folder used here holds {len(candidates)}.")
    pairs = expected.delivered_pairs(example.folder / "suite")
    assert example.says("--exclude RSN594") and "RSN594" in pairs
    assert example.says('== "RSN1091"') and "RSN1091" in pairs
    # The files are already scaled: their peaks are PEER's times the factor.
    factor = example.table("suite/suite.csv", index_col="record_id")["scale_factor"]["RSN1091"]
    originals = sorted(example.folder.glob("nga-west2/RSN1091_*.AT2"))
    peaks_g = [factor * np.abs(expected.peer_samples(path)).max() for path in originals]
    delivered_g = [np.abs(samples_g).max() for samples_g, _ in pairs["RSN1091"]]
    assert sorted(delivered_g) == approx(sorted(peaks_g), rel=0.001)


@checks("docs/guides/conditional.md", "shakespec target")
def conditional_target(example):
    target = printed_table(example).set_index("period_s")
    assert target.loc[1].tolist() == approx([0.6, 0], abs=1e-6)
    model = shakespec.load_model("crustal").predict(magnitude=7, rjb_km=10, vs30_m_s=400).iloc[0]
    epsilon = np.log(0.6 / model["psa_g_1"]) / model["sigma_ln_1"]
    correlation = 1 - np.sin(0.366 * np.log(2))  # of 1 and 2 s, by Baker and Jayaram (2008)
    mean_g = model["psa_g_2"] * np.exp(correlation * epsilon * model["sigma_ln_2"])
    sigma_ln = model["sigma_ln_2"] * np.sqrt(1 - correlation**2)
    assert target.loc[2].tolist() == approx([mean_g, sigma_ln], rel=1e-4)
    assert is_a_drawing(example.folder / "target.png")


@checks("docs/guides/conditional.md", "design world.csv.gz")
def records_chosen_from_a_flatfile(example):
    options = {"index_col": "record_id", "dtype": {"record_id": str}, "low_memory": False}
    flatfile = example.table("world.csv.gz", **options)
    assert example.says(f"a table of {len(flatfile):,} records")
    factors = example.table("chosen/suite.csv", **options)["scale_factor"]
    assert factors.index.nunique() == 40
    chosen = flatfile.loc[factors.index]
    assert (factors * expected.flatfile_psa_g(chosen, 1)).tolist() == approx([0.6] * 40, rel=0.002)
    target = example.table("chosen/statistics.csv", index_col="period_s").loc[[0.2, 2]]
    scaled_g = {
        period_s: factors * expected.flatfile_psa_g(chosen, period_s) for period_s in (0.2, 2)
    }
    logs = np.log(pd.DataFrame(scaled_g))
    assert np.exp(logs.mean()).tolist() == approx(target["target_g"].tolist(), rel=0.1)
    assert logs.std().tolist() == approx(target["target_sigma_ln"].tolist(), rel=0.1)
    assert "40 of 40 records have no waveform" in example.stderr


@checks("docs/guides/conditional.md", "design nga-west2")
def conditional_suite_for_opensees(example):
    pairs = expected.delivered_pairs(example.folder / "suite")
    assert len(pairs) == 33
    psa_g = [expected.pair_psa_g(pair, 1, "rotd50") for pair in pairs.values()]
    assert psa_g == approx([0.6] * 33, rel=0.01)


@checks("docs/guides/notebook.md", "obspy.read")
def stream_to_figure(example):
    row = example.variables["row"]
    assert (row["station"], row["magnitude"]) == ("AKT013", 5.9)
    assert [row["psa_g_1"]] == approx(
        expected.knet_psa_g([expected.EXAMPLE_RECORD], [1]), rel=0.003
    )
    observed, predicted = example.variables["ax"].lines
    assert np.interp(1, *observed.get_data()) == approx(row["psa_g_1"], rel=0.01)
    assert np.interp(1, *predicted.get_data()) == example.variables["prediction"]["psa_g_1"][0]
    assert is_a_drawing(example.folder / "observed-and-predicted.png")
    assert "AKT013" in example.text("record.html")


@checks("docs/guides/notebook.md", "from_arrays")
def arrays_to_record(example):
    stream = example.variables["record"].to_stream()
    assert [np.abs(trace.data).max() for trace in stream] == approx([1, 0.5], rel=0.005)
    assert "peak 0.102 g" in example.stdout
    assert is_a_drawing(example.folder / "record.png")


@checks("docs/api.md", "dampings=[0.02, 0.05]")
def spectra_from_python(example):
    table = example.variables["spectra"].table
    for damping, ordinates in zip([0.02, 0.05], samples.ordinates(table), strict=True):
        psa_g = expected.knet_psa_g([expected.EXAMPLE_RECORD], [0.2, 1], damping)
        assert ordinates == approx(psa_g, rel=0.003)
    periods_s = np.array([1, 2])
    psa_m_s2 = 9.80665 * expected.knet_psa_g([expected.EXAMPLE_RECORD], periods_s)
    assert example.variables["sd_m"] == approx(psa_m_s2 * (periods_s / 2 / np.pi) ** 2, rel=0.003)


@checks("docs/api.md", "shakespec.load_record(")
def history_of_a_rows_record(example):
    (psa_g,) = expected.knet_psa_g([expected.EXAMPLE_RECORD], [1.0])
    assert float(example.stdout) == approx(9.80665 * psa_g / (2 * np.pi) ** 2, rel=0.005)


@checks("docs/api.md", "shakespec.train(")
def tuning_from_python(example):
    assert len(example.variables["table"]) == 10 * 4
    scores = psa_scores(example, "tuned")
    assert float(example.stdout.split()[-1]) == approx(scores["model"]["rms_ln"])
    assert scores["model"]["rms_ln"] < scores["parent"]["rms_ln"]


@checks("docs/api.md", "shakespec.design_suite(")
def suite_from_python(example):
    assert len(expected.delivered_pairs(example.folder / "suite")) == 7
    model = shakespec.load_model("crustal").predict(magnitude=6.5, rjb_km=20, vs30_m_s=400).iloc[0]
    target_g = model["psa_g_0.8"] * np.exp(model["sigma_ln_0.8"])
    (mean_g,) = expected.mean_psa_g(example.folder / "suite", [0.8], "geomean")
    assert 0.895 < mean_g / target_g < 1.4


@checks("docs/design.md", "-o seven")
def suite_from_a_library(example):
    library = example.table("library.csv", index_col="record_id")
    assert len(library) == 33
    pairs = expected.delivered_pairs(example.folder / "seven")
    assert len(pairs) == 7
    published_g = expected.published_psa_g(example.data, "RSN1003", 1)
    assert library["psa_g_1"]["RSN1003"] == approx(np.sqrt(published_g.prod()), rel=0.002)
    periods_s = np.array([0.12, 0.3, 0.6, 1.2])
    mean_g = expected.mean_psa_g(example.folder / "seven", periods_s, "geomean")
    shares = mean_g / expected.ec8_ground_c_g(periods_s, 0.15)
    assert shares.min() > 0.895 and shares.max() < 1.3


@checks("docs/equations.md", "shakespec evolve")
def equation_and_its_prediction(example):
    assert example.stdout.startswith(example.text("pgv-equation/equation.txt"))
    namespace = {}
    exec(example.text("pgv-equation/equation.py"), namespace)
    pgv_cm_s = printed_last_row(example)["pgv_cm_s"].item()
    assert pgv_cm_s == approx(namespace["predict"](magnitude=6.5, rjb_km=20, vs30_m_s=400))
    flatfile = example.table("nga-west1.csv", low_memory=False)
    alike = flatfile.query("6.2 < magnitude < 6.8 and 15 < rjb_km < 27 and 300 < vs30_m_s < 550")
    assert 2 / 3 < pgv_cm_s / alike["pgv_cm_s"].median() < 3 / 2
    scores = json.loads(example.text("pgv-equation/model.json"))["scores"]
    assert example.says("about as accurate as a seven-term regression")
    assert scores["test"]["rmse"] == approx(scores["regression"]["rmse"], rel=0.1)


@checks("docs/formats.md", "mine.csv")
def column_map(example):
    (row,) = example.last_value.to_dict("records")
    assert row["magnitude"] == 6.5
    gal = [expected.GAL_PER_G * row[name] for name in ("pga_g", "psa_g_0.2", "psa_g_1")]
    assert gal == approx([245, 510, 180])


@checks("docs/matching.md", "shakespec design")
def matched_suite(example):
    check_asce7_suite(example, "matched", 1.1 - 1e-6, 1.13)
    assert example.text("matched/report.html").count("Arias intensity (m/s)") >= 22


@checks("docs/matching.md", "match_record")
def matched_record(example):
    assert example.stdout.startswith("True ")
    dt_s = example.variables["match"].record.channels[0].dt_s
    acceleration_g = example.variables["acceleration_m_s2"] / 9.80665
    psa_g = reference.frequency_domain_spectrum(acceleration_g, dt_s, [0.2, 0.4, 1, 2])
    plateau_g = 2.5 * 0.2 * 1.2  # of ground B, which ends at 0.5 s
    assert psa_g == approx(plateau_g * np.array([1, 1, 0.5, 0.25]), rel=0.05)


@checks("docs/models.md", "shakespec evaluate")
def tuning_and_evaluating(example):
    flatfile = example.table("knet.csv")
    used, seen = re.search(r"Used (\d+) rows.*dropped (\d+): learnt", example.stderr, re.S).groups()
    assert int(used) + int(seen) == (flatfile["rjb_km"] <= 150).sum()
    assert re.search(r"warning: tuned was trained on .* flatter", example.stderr)
    report = example.text("scores.html")
    residual_table = example.stdout.rpartition("psa_g, as ln(observed / predicted)")[2]
    rms_ln = {}
    for model in ("tuned", "crustal", "bssa14"):
        rms_ln[model] = re.search(rf"^{model} +(\S+)", residual_table, re.M)[1]
        assert f"<td>{model}</td><td>{rms_ln[model]} (" in report
    assert float(rms_ln["tuned"]) < psa_scores(example, "tuned")["model"]["rms_ln"]


@checks("docs/sites.md", "--stations")
def stations_and_a_regional_prediction(example):
    stations = printed_table(example)
    assert "TCU065" in set(stations["code"]) and stations["records"].min() >= 1
    (row,) = example.table("italy.csv").to_dict("records")
    assert (row["region"], row["depth_km"]) == ("italy", 9)
    check_near_bssa14(row, magnitude=6.5, rjb_km=15, vs30_m_s=400)


@checks("docs/sites.md", ".terms")
def terms_of_the_regression(example):
    lines = example.stdout.splitlines()
    assert any(line.startswith("ln distance; -1; ") for line in lines)  # spherical spreading
    assert example.says("the values at 0.03, 0.1, 0.3, 1, 3 and 10 s")
    assert {len(prior.split(",")) for prior in re.findall(r"; \((.*?)\)", example.stdout)} == {6}


@checks("docs/sites.md", "shakespec export")
def table_for_openquake(example):
    with h5py.File(example.folder / "italy.hdf5") as table:
        magnitude = table["Mw"][60]
        rjb_km = table["Distances"][50, 0, 60]
        psa_g = table["IMLs/SA"][50, :, 60]
    prediction = shakespec.load_model("crustal").predict(
        magnitude=magnitude, rjb_km=rjb_km, vs30_m_s=400, region="italy"
    )
    assert psa_g == approx(samples.ordinates(prediction)[0], rel=1e-5)


@checks("docs/targets.md", "shakespec target")
def codes_spectra(example):
    ec8 = example.table("ec8.csv")
    assert ec8["psa_g"].to_numpy() == approx(expected.ec8_ground_c_g(ec8["period_s"], 0.25), 1e-5)
    is1893_g = printed_table(example).set_index("period_s")["psa_g"]
    half_zone_factor = 0.24 / 2
    assert [is1893_g[0.3], is1893_g[1]] == approx(half_zone_factor * np.array([2.5, 1.36]))
    assert is_a_drawing(example.folder / "is1893.png")


@checks("docs/positions.md", "--epicentre")
def prediction_between_stations(example):
    (row,) = example.table("aquila.csv").to_dict("records")
    assert "Model: crustal-regional" in example.stderr
    assert "estimated from the stations around the site" in example.stderr
    check_near_bssa14(row, magnitude=6.3, rjb_km=12, vs30_m_s=600, mechanism="normal")
    assert is_a_drawing(example.folder / "map.png")


@checks("docs/earthquakes.md", "from_plane")
def distances_to_a_plane(example):
    distances = example.variables["fault"].distances([42.1, 42.1], [12.9, 13.05])
    west_km = 0.1 * 111.32 * np.cos(np.radians(42.1))
    assert distances["rjb_km"] == approx([west_km, 0], abs=0.03)
    assert distances["rx_km"] == approx([-west_km, west_km / 2], abs=0.03)
    assert distances["rrup_km"] == approx(
        [np.hypot(west_km, 2), (west_km / 2 + 2) / 2**0.5], abs=0.03
    )


@checks("docs/guides/earthquake.md", "shakespec earthquake")
def page_on_an_earthquake(example):
    table = example.table("quake/spectra.csv")
    assert len(table) == 11 and set(table["magnitude"]) == {4.46}  # as ComCat has it
    assert table["rjb_km"].isna().all() and table["repi_km"].between(2, 11).all()
    assert len(example.table("quake/residuals.csv")) == 22
    page = example.text("quake/report.html")
    assert page.count("data:image/png") == 3 and "400 m/s is assumed" in page


@checks("docs/guides/earthquake.md", "--given")
def spectrum_at_a_building(example):
    (row,) = example.table("building.csv").to_dict("records")
    assert example.says(f"is {row['nearest_record_km']:.1f} km away")
    assert example.says(f"sigma at 1 s is {row['sigma_ln_1']:.1f}")
    recorded_g = example.table("quake/spectra.csv")["psa_g_1"]
    assert recorded_g.min() < row["psa_g_1"] < recorded_g.max()
    target = shakespec.read_target(example.folder / "building.csv")
    assert target.psa_g[list(target.periods_s).index(1)] == approx(row["psa_g_1"])
    assert is_a_drawing(example.folder / "building.png")


TALL = "docs/guides/tall-building.md"


def write_the_readers_files(page, folder):
    """Those that a page has its reader write, or get from a site study."""
    if page != TALL:
        return
    ((_, strikes),) = blocks(page, "text")
    (folder / "strikes.csv").write_text(strikes)
    (folder / "mcer.csv").write_bytes(
        (Path(__file__).parent / "cases/tables/tall-mcer.csv").read_bytes()
    )
    (folder / "mcer-vertical.csv").write_text("T (s),Sa (g)\n0.02,0.7\n0.05,1.6\n0.15,1.6\n2,0.2\n")


@checks(TALL, "shakespec spectra")
def pulses_of_the_candidates(example):
    count = (example.table("library.csv")["pulse"] == "yes").sum()
    assert example.says(f"show that {count} of them are")


@checks(TALL, "shakespec design library.csv")
def three_components_that_keep_their_earthquakes(example):
    assert "MET: this suite passes" in example.stderr
    files = example.table("tower/files.csv")
    assert files.groupby("direction")["record_id"].nunique().to_dict() == dict.fromkeys("XYZ", 11)
    table = example.table("tower/suite.csv", index_col="record_id")
    for record_id, (dt_s, pair_g) in matched.written(example.folder / "tower").items():
        (seed,) = shakespec.read_records(str(example.folder / f"near-fault/{record_id}_*"))
        times_s = dt_s * np.arange(pair_g.shape[1])
        row = table.loc[record_id]
        for samples_g, azimuth_deg in zip(
            pair_g, row["strike_deg"] + np.array([90, 0]), strict=True
        ):
            seed_m_s2 = sum(
                matched.at_times(channel, times_s)
                * np.cos(np.radians(channel.header.azimuth_deg - azimuth_deg))
                for channel in seed.horizontals
            )
            assert matched.keeps_the_earthquake(
                samples_g, row["total_scale_factor"] * seed_m_s2 / 9.80665, dt_s
            )


@checks(TALL, "--check-only")
def tower_is_checked_again(example):
    assert "MET: this suite passes all 14 checks" in example.stderr


@checks("docs/near-fault.md", "classify_pulse")
def pulse_of_rinaldi(example):
    assert example.variables["pulse"].period_s == approx(1.246)  # as PEER lists it
    assert "Tp = 1.25 s" in example.last_value.axes[0].get_title()


@checks("docs/artificial.md", "--artificial 2")
def motions_for_japan(example):
    periods_s = np.array([0.2, 0.5, 1, 4])
    very_rare_g = np.minimum(8, 5.12 / periods_s) / 9.80665
    pairs = matched.written(example.folder / "made")
    assert len(pairs) == 2
    for dt_s, pair_g in pairs.values():
        assert matched.spectra(pair_g, dt_s, periods_s, "as-recorded") / very_rare_g == approx(
            1, abs=0.08
        )


@checks("docs/design.md", "--sa 0.05,0.1")
def stripes_without_a_target(example):
    for level_g in (0.05, 0.1):
        pairs = expected.delivered_pairs(example.folder / f"stripes/sa_{level_g}").values()
        assert [expected.pair_psa_g(pair, 1, "geomean") for pair in pairs] == approx(
            [level_g] * 3, rel=0.002
        )


ONE_RECORD = "docs/guides/one-record.md"


@checks(ONE_RECORD, "--plot-kind record")
def measures_of_rinaldi(example):
    row = printed_table(example).set_index("channels").loc["228"]
    samples_g = expected.peer_samples(next(example.folder.glob("near-fault/RSN1063_*228.AT2")))
    assert example.says(f"PGA of {np.abs(samples_g).max():.2f} g")
    assert example.says(f"slides {row['sliding_cm_0.1'] / 100:.1f} m")
    assert (example.folder / "rinaldi.pdf").read_bytes().startswith(b"%PDF")


@checks(ONE_RECORD, "--by-period")
def workbook_of_rinaldi(example):
    spectra = pd.read_excel(example.folder / "rinaldi.xlsx", index_col="period_s")
    assert spectra.shape == (100, 7)
    psa_g = spectra["RSN1063 sd_cm 5%"] * (2 * np.pi / spectra.index) ** 2 / 980.665
    assert spectra["RSN1063 psa_g 5%"].tolist() == approx(psa_g.tolist())
    assert "Rinaldi, 1994" in example.text("demand.svg")


@checks(ONE_RECORD, "inelastic_history")
def oscillator_under_rinaldi(example):
    peak_m = np.abs(example.variables["history"].relative_displacement).max()
    assert example.says(f"moves {100 * peak_m:.0f} cm")
