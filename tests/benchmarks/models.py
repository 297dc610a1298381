"""The figures of docs/models.md, and its picture of the paper's four US records."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nets
import pipeline
from nets.scoring.scores import paper_loss
from pipeline.tables.columns import psa_at
from scripts.plots.saving import save_plot
from scripts.plots.style import line_style, new_figure, spectrum_axes
from tests.benchmarks.common import print_table

PAPER = {"753": "< 0.2", "901": "< 0.1", "1087": "< 0.1", "4122": "< 0.1"}


def score_row(name, scores):
    shape, psa = scores["shape"], scores.get("psa_g")
    bands = " / ".join(
        f"{100 * shape[band]:.1f}" for band in ("excellent", "very_good", "good", "incorrect")
    )
    amplitudes = ["", ""]
    if psa:
        low, high = psa["rms_ln_interval"]
        amplitudes = [
            f"{psa['rms_ln']:.3f} ({low:.2f}-{high:.2f})",
            f"{psa['within_one_sigma']:.1%}",
        ]
    return [name, scores["rows"], bands, f"{shape['rms_ln']:.2f}", *amplitudes]


def cards(flatfiles):
    rows = []
    for name in ("crustal", "crustal-hypocentral", "interface", "three-input", "six-input"):
        scores = nets.load_model(name).card.scores
        own = scores["test_near" if name.startswith("crustal") else "test"]
        rows.append(score_row(f"`{name}`", own["model"]))
        if name.endswith("input"):
            rows.append(score_row("the mean shape, on those rows", own["baseline"]))
        else:
            rows.append(score_row("without stations", own["without_stations"]))
    near = {"min_magnitude": 5, "max_distance_km": 50}
    for name, table, limits in (
        ("bssa14", flatfiles / "world.csv.gz", near),
        (
            "bchydro",
            pipeline.read_table(flatfiles / "interface.csv.gz").query("rrup_km <= 300"),
            {},
        ),
    ):
        rows.append(score_row(f"`{name}`", nets.evaluate([name], table, **limits).scores[name]))
    headings = ["Model", "Rows", "Shape: four bands (%)", "Shape: rms ln", "PSA: rms ln"]
    print_table([*headings, "Within 1 sigma"], rows)


def us_records(data):
    """Each model is trained again without these four earthquakes."""
    nga = pipeline.read_table(data / "flatfiles" / "nga.csv")
    chosen = nga[nga["record_id"].isin(PAPER)]
    others = nga[~nga["event_id"].isin(chosen["event_id"])]
    models = {
        name: nets.train(others, name).model for name in ("three-input", "crustal-hypocentral")
    }
    figure = new_figure((9, 6.5))
    grid = figure.subplots(2, 2)
    rows, papers = [], pd.read_csv(data / "peer" / "paper-records.csv", dtype={"record_id": str})
    for axes, record in zip(grid.flat, papers.itertuples(), strict=True):
        table = chosen[chosen["record_id"] == record.record_id]
        if isinstance(record.horizontal_1, str):
            files = [
                data / "peer" / "nga-west2" / name
                for name in (record.horizontal_1, record.horizontal_2)
            ]
            table = pipeline.compute_spectra(files).table
        observed = psa_at(table, pipeline.PERIODS_S) / table["pga_g"].iloc[0]
        axes.plot(pipeline.PERIODS_S, observed[0], color="black", label="recorded")
        rows.append([record.station, PAPER[record.record_id]])
        for index, (name, model) in enumerate(models.items()):
            scenario = {key: getattr(record, key) for key in ("magnitude", "rhypo_km", "vs30_m_s")}
            shape = np.array(model.predict(scenario).filter(like="shape_"))
            axes.plot(pipeline.PERIODS_S, shape[0], label=name, **line_style(index))
            rows[-1].append(f"{paper_loss(observed, shape)[0]:.3f}")
        spectrum_axes(axes, "PSA / PGA")
        axes.set_title(f"{record.station}, M {record.magnitude}")
    grid[0, 0].legend()
    save_plot(figure, Path(__file__).resolve().parents[2] / "docs/pictures/us-records.png")
    print_table(["Record", "The paper's loss", *(f"`{name}`" for name in models)], rows)


def five_seeds(flatfiles):
    table, rows = pipeline.read_table(flatfiles / "nga.csv"), []
    for split in ("random", "event"):
        tests = [
            nets.train(table, "three-input", split=split, seed=s).model.card.scores["test"]
            for s in range(5)
        ]
        means = [
            np.mean([test[who]["shape"][measure] for test in tests])
            for measure in ("excellent", "loss")
            for who in ("model", "baseline")
        ]
        rows.append([split, *(f"{x:.1%}" for x in means[:2]), *(f"{x:.3f}" for x in means[2:])])
    print_table(["Split", "Excellent", "Mean shape's", "Loss", "Mean shape's"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    cards(data / "flatfiles")
    us_records(data)
    five_seeds(data / "flatfiles")
