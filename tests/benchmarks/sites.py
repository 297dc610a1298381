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


def config(preset="crustal", **changes):
    path = Path(tempfile.mkdtemp(), "own.toml")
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
    names = [
        each.name for each in model.card.inputs if each.name in table and each.name not in without
    ]
    return model.predict(table[names])


def residuals(prediction, table):
    observed = np.where(
        usable(table, pipeline.PERIODS_S), psa_at(table, pipeline.PERIODS_S), np.nan
    )
    return np.log(observed / prediction.filter(regex="^psa_g_").to_numpy())


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def is_near(table):
    return (table["magnitude"] >= 5) & (table["rhypo_km"] < 50)


def parts(tables, steps):
    """Each step in its turn, and then stations, over several draws of five folds."""
    scored, covered = tables[0], []
    errors = {name: [] for name in (*steps, "with stations")}
    for seed in SEEDS:
        misses = {name: [] for name in errors}
        for test in folds(np.array(scored["event_id"].tolist()), 5, np.random.default_rng(seed)):
            near = scored[test & is_near(scored)]
            for name, changes in steps.items():
                model = learn([scored[~test], *tables[1:]], **changes)
                misses[name].append(residuals(predicted(model, near, ["station"]), near))
            misses["with stations"].append(residuals(predicted(model, near), near))
            close = scored[test & (scored["rhypo_km"] < 50)]
            found = predicted(model, close)
            sizes = np.abs(residuals(found, close)) / found.filter(regex=r"^sigma_ln_\d").to_numpy()
            counts = {"within": (sizes <= 1).sum(axis=1), "all": np.isfinite(sizes).sum(axis=1)}
            covered.append(found[["magnitude", "station_records"]].assign(**counts))
        for name, own in misses.items():
            errors[name].append(rms(np.vstack(own)))
    rows = [
        [name, f"{np.mean(own):.3f}", f"{min(own):.3f}-{max(own):.3f}"]
        for name, own in errors.items()
    ]
    print_table(["Part", "Rms ln PSA", "Least and most"], rows)
    return pd.concat(covered)


def coverage(covered):
    rows = []
    for label, known in (("a known station", True), ("an unknown one", False)):
        own = covered[(covered["station_records"] > 0) == known]
        bands = [own[own["magnitude"].between(*band, inclusive="left")] for band in BANDS]
        rows.append([label, *(f"{band['within'].sum() / band['all'].sum():.0%}" for band in bands)])
    print_table(["Within one sigma", "M under 5", "M 5 to 6", "M 6 and up"], rows)


def other_regions(world, ridgecrest, flatfiles):
    def row(label, model, table):
        rivals = (model, nets.load_model("bssa14"))
        errors = [
            rms(residuals(predicted(each, table, ["region", "station"]), table)) for each in rivals
        ]
        return [label, len(table), table["event_id"].nunique(), *(f"{each:.3f}" for each in errors)]

    rows = []
    for names in (
        ["california"],
        ["italy"],
        ["japan"],
        ["taiwan"],
        ["turkey", "greece", "china", "iran", "alaska"],
    ):
        out = world["region"].isin(names)
        model = learn([world[~out], *([] if "california" in names else [ridgecrest])])
        rows.append(row(", ".join(names), model, world[out & is_near(world)]))
    europe = pipeline.read_table(flatfiles / "as-published" / "esm_sa_flatfile_2018.csv")
    europe = europe.assign(rjb_km=europe["rjb_km"].fillna(europe["repi_km"]))
    rows.append(
        row(
            "ESM, mostly with Repi for Rjb",
            nets.load_model("crustal"),
            europe.query("magnitude >= 4 and vs30_m_s > 0"),
        )
    )
    print_table(["Left out", "Rows", "Earthquakes", "Ours", "`bssa14`"], rows)

    scenario = {"magnitude": 7.5, "rjb_km": 2, "vs30_m_s": 260, "mechanism": "strike-slip"}
    names = ["pga_g", "psa_g_1", "psa_g_3", "psa_g_5"]
    theirs = nets.load_model("bssa14").predict(**scenario)[names].iloc[0]
    large = world.query("magnitude >= 7 and rjb_km < 15")
    rows = []
    for name in ("crustal", "crustal-1.0", "bssa14"):
        model = nets.load_model(name)
        ratios = model.predict(**scenario)[names].iloc[0] / theirs
        error = rms(residuals(predicted(model, large, ["region", "station"]), large))
        rows.append([name, *(f"{each:.2f}" for each in ratios), f"{error:.3f} on {len(large)}"])
    print_table(["M 7.5, 2 km, 260 m/s, over BSSA14", *names, "Rms, M 7 and up within 15 km"], rows)


def site_specific(world, flatfiles):
    italy = world[world["region"] == "italy"].drop(columns="weight")
    year = italy["event_date"].astype(str).str[:4].replace({"2017": "2016", "1998": "1997"})
    ridgecrest = pipeline.read_table(
        flatfiles / "as-published" / "gmprocess-ridgecrest-2019.csv.gz"
    )
    tables = {
        "Italy": italy,
        "Italy, whole years held out": italy.assign(event_id=year + "/" + italy["event_id"]),
        "Ridgecrest": ridgecrest.query("magnitude >= 4 and rhypo_km < 200 and vs30_m_s > 0"),
    }
    rows = []
    for label, table in tables.items():
        groups = year if "years" in label else table["event_id"]
        scored = is_near(table) if "Italy" in label else table["placement"].isna()
        losses = []
        for test in folds(np.array(groups.tolist(), dtype=str), 5, np.random.default_rng(0)):
            model, own = learn([table[~test]], preset="site-specific"), table[test & scored]
            observed = psa_at(own, pipeline.PERIODS_S) / own[["pga_g"]].to_numpy()
            found, general = predicted(model, own), predicted(model, own, ["station"])
            learnt = table[~test & scored]
            mean = np.nanmean(
                psa_at(learnt, pipeline.PERIODS_S) / learnt[["pga_g"]].to_numpy(), axis=0
            )
            shapes = {
                "mean": mean,
                "general": general.filter(like="shape_").to_numpy(),
                "model": found.filter(like="shape_").to_numpy(),
            }
            good = {
                key: np.nanmean((observed - x) ** 2, axis=1) / 2 < 0.1 for key, x in shapes.items()
            }
            losses.append(found[["station_records"]].assign(**good))
        good = pd.concat(losses)
        bands = good.groupby(
            pd.cut(good["station_records"], [-1, 0, 2, 9, np.inf]), observed=False
        )["model"]
        by_records = [f"{own.mean():.0%} of {len(own)}" for _, own in bands]
        rows.append([label, len(good), *(f"{good[key].mean():.1%}" for key in shapes), *by_records])
    headings = ["Excellent", "Rows", "Mean shape", "Without stations", "With them"]
    print_table([*headings, "0 earlier records", "1-2", "3-9", "10 or more"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    world, ridgecrest = crustal_tables(data / "flatfiles")
    site_specific(world[world["vs30_m_s"].notna()], data / "flatfiles")
    world = world.dropna(subset=["rjb_km", "vs30_m_s"])
    other_regions(world, ridgecrest, data / "flatfiles")
    plain = {"max_epochs": 1, "inputs": ["magnitude", "rjb_km", "vs30_m_s", "mechanism"]}
    coverage(parts([world, ridgecrest], {"the regression": plain, "with region and depth": {}}))
    alone = {"preset": "site-specific"}
    steps = {"the regression": alone | {"max_epochs": 1}, "with the networks": alone}
    parts([world[world["region"] == "italy"]], steps)
