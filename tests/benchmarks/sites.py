"""The figures of docs/sites.md: what each part of the amplitude network adds, and where."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nets
import pipeline
from nets.data.splits import folds
from nets.pretrained.rebuild import crustal_tables
from pipeline.tables.columns import psa_at, usable
from tests.benchmarks.common import print_table

SEEDS = (0, 1, 2)
BANDS = ((3, 5), (5, 6), (6, 9))
EXCELLENT_LOSS = 0.1  # Arjun and Kumar's bound


def config(preset="crustal", **changes):
    path = Path(tempfile.mkdtemp(), "changed.toml")
    lines = [f"{key} = {value}" for key, value in changes.items()]
    path.write_text("\n".join(["format_version = 2", f'extends = "{preset}"', *lines]))
    return path


def learn(tables, **changes):
    """From every row but one earthquake's, since `train` insists on a test."""
    table = pd.concat(tables, ignore_index=True)
    first = table["event_id"] == table.groupby("event_id").size().idxmin()
    return nets.train(
        table.assign(split=np.where(first, "test", "train")), config(**changes), component="any"
    ).model


def predicted(model, table, without=()):
    names = [wanted.name for wanted in model.card.inputs]
    return model.predict(table[[name for name in names if name in table and name not in without]])


def residuals(prediction, table):
    observed = np.where(
        usable(table, pipeline.PERIODS_S), psa_at(table, pipeline.PERIODS_S), np.nan
    )
    return np.log(observed / prediction.filter(regex="^psa_g_").to_numpy())


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def is_near(table):
    return (table["magnitude"] >= 5) & (table["rhypo_km"] < 50)


def five_folds(groups, seed):
    return folds(np.array(groups.tolist(), dtype=str), 5, np.random.default_rng(seed))


def error_elsewhere(model, table):
    """Rms ln PSA, when the model is told neither the region nor the station."""
    return rms(residuals(predicted(model, table, without=["region", "station"]), table))


def ordinates_within_one_sigma(model, table):
    """For each row: how many of its ordinates are, and how many it has."""
    prediction = predicted(model, table)
    sigmas = prediction.filter(regex=r"^sigma_ln_\d").to_numpy()
    epsilons = np.abs(residuals(prediction, table)) / sigmas
    return prediction[["magnitude", "station_records"]].assign(
        within=(epsilons <= 1).sum(axis=1), all=np.isfinite(epsilons).sum(axis=1)
    )


def parts(tables, steps):
    """Each step in its turn, and then stations, over several draws of five folds."""
    scored, *unscored = tables
    covered = []
    errors = {name: [] for name in (*steps, "with stations")}
    for seed in SEEDS:
        by_fold = {name: [] for name in errors}
        for test in five_folds(scored["event_id"], seed):
            near = scored[test & is_near(scored)]
            for name, changes in steps.items():
                model = learn([scored[~test], *unscored], **changes)
                by_fold[name].append(residuals(predicted(model, near, ["station"]), near))
            by_fold["with stations"].append(residuals(predicted(model, near), near))
            close = scored[test & (scored["rhypo_km"] < 50)]
            covered.append(ordinates_within_one_sigma(model, close))
        for name, fold_residuals in by_fold.items():
            errors[name].append(rms(np.vstack(fold_residuals)))
    rows = [
        [name, f"{np.mean(by_seed):.3f}", f"{min(by_seed):.3f}-{max(by_seed):.3f}"]
        for name, by_seed in errors.items()
    ]
    print_table(["Part", "Rms ln PSA", "Least and most"], rows)
    return pd.concat(covered)


def coverage(covered):
    is_known = covered["station_records"] > 0
    groups = {"a known station": covered[is_known], "an unknown one": covered[~is_known]}
    rows = []
    for label, group in groups.items():
        bands = [group[group["magnitude"].between(*band, inclusive="left")] for band in BANDS]
        rows.append([label, *(f"{band['within'].sum() / band['all'].sum():.0%}" for band in bands)])
    print_table(["Within one sigma", "M under 5", "M 5 to 6", "M 6 and up"], rows)


def other_regions(world, ridgecrest, flatfiles):
    def row(label, model, table):
        errors = [error_elsewhere(rival, table) for rival in (model, nets.load_model("bssa14"))]
        earthquakes = table["event_id"].nunique()
        return [label, len(table), earthquakes, *(f"{error:.3f}" for error in errors)]

    rows = []
    for regions in (
        ["california"],
        ["italy"],
        ["japan"],
        ["taiwan"],
        ["turkey", "greece", "china", "iran", "alaska"],
    ):
        is_left_out = world["region"].isin(regions)
        tables = [world[~is_left_out]]
        if "california" not in regions:
            tables.append(ridgecrest)
        rows.append(row(", ".join(regions), learn(tables), world[is_left_out & is_near(world)]))
    europe = pipeline.read_table(flatfiles / "as-published" / "esm_sa_flatfile_2018.csv")
    europe = europe.assign(rjb_km=europe["rjb_km"].fillna(europe["repi_km"]))
    europe = europe.query("magnitude >= 4 and vs30_m_s > 0")
    rows.append(row("ESM, mostly with Repi for Rjb", nets.load_model("crustal"), europe))
    print_table(["Left out", "Rows", "Earthquakes", "Ours", "`bssa14`"], rows)


def large_and_near(world):
    scenario = {"magnitude": 7.5, "rjb_km": 2, "vs30_m_s": 260, "mechanism": "strike-slip"}
    names = ["pga_g", "psa_g_1", "psa_g_3", "psa_g_5"]
    bssa14_g = nets.load_model("bssa14").predict(**scenario)[names].iloc[0]
    large = world.query("magnitude >= 7 and rjb_km < 15")
    rows = []
    for name in ("crustal", "crustal-1.0", "bssa14"):
        model = nets.load_model(name)
        ratios = model.predict(**scenario)[names].iloc[0] / bssa14_g
        error = error_elsewhere(model, large)
        rows.append([name, *(f"{ratio:.2f}" for ratio in ratios), f"{error:.3f} on {len(large)}"])
    print_table(["M 7.5, 2 km, 260 m/s, over BSSA14", *names, "Rms, M 7 and up within 15 km"], rows)


def shapes_of(table):
    return psa_at(table, pipeline.PERIODS_S) / table[["pga_g"]].to_numpy()


def excellent_shapes(table, test, scored):
    """For the scored rows of one fold: whether each way of predicting its shape is excellent."""
    model = learn([table[~test]], preset="site-specific")
    tested = table[test & scored]
    prediction = predicted(model, tested)
    shapes = {
        "mean": np.nanmean(shapes_of(table[~test & scored]), axis=0),
        "general": predicted(model, tested, ["station"]).filter(like="shape_").to_numpy(),
        "model": prediction.filter(like="shape_").to_numpy(),
    }
    verdicts = prediction[["station_records"]].copy()
    for name, shape in shapes.items():
        losses = np.nanmean((shapes_of(tested) - shape) ** 2, axis=1) / 2
        verdicts[name] = losses < EXCELLENT_LOSS
    return verdicts


def site_specific(world, flatfiles):
    def row(label, table, groups, scored):
        verdicts = pd.concat(
            excellent_shapes(table, test, scored) for test in five_folds(groups, 0)
        )
        shares = [f"{verdicts[name].mean():.1%}" for name in ("mean", "general", "model")]
        earlier_records = pd.cut(verdicts["station_records"], [-1, 0, 2, 9, np.inf])
        bands = verdicts.groupby(earlier_records, observed=False)["model"]
        by_records = [f"{band.mean():.0%} of {len(band)}" for _, band in bands]
        return [label, len(verdicts), *shares, *by_records]

    italy = world[world["region"] == "italy"].drop(columns="weight")
    year = italy["event_date"].astype(str).str[:4].replace({"2017": "2016", "1998": "1997"})
    italy_by_year = italy.assign(event_id=year + "/" + italy["event_id"])
    ridgecrest = pipeline.read_table(
        flatfiles / "as-published" / "gmprocess-ridgecrest-2019.csv.gz"
    ).query("magnitude >= 4 and rhypo_km < 200 and vs30_m_s > 0")
    rows = [
        row("Italy", italy, italy["event_id"], is_near(italy)),
        row("Italy, whole years held out", italy_by_year, year, is_near(italy)),
        row("Ridgecrest", ridgecrest, ridgecrest["event_id"], ridgecrest["placement"].isna()),
    ]
    headings = ["Excellent", "Rows", "Mean shape", "Without stations", "With them"]
    print_table([*headings, "0 earlier records", "1-2", "3-9", "10 or more"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    world, ridgecrest = crustal_tables(data / "flatfiles")
    site_specific(world[world["vs30_m_s"].notna()], data / "flatfiles")
    world = world.dropna(subset=["rjb_km", "vs30_m_s"])
    other_regions(world, ridgecrest, data / "flatfiles")
    large_and_near(world)
    plain = {"max_epochs": 1, "inputs": ["magnitude", "rjb_km", "vs30_m_s", "mechanism"]}
    coverage(parts([world, ridgecrest], {"the regression": plain, "with region and depth": {}}))
    alone = {"preset": "site-specific"}
    steps = {"the regression": alone | {"max_epochs": 1}, "with the networks": alone}
    parts([world[world["region"] == "italy"]], steps)
