"""Tables by period, and pictures, as they go into an engineer's report."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shakespec
from shakespec import Record, Settings
from tests import samples
from tests.made_up import shakespec as run

RECORD = shakespec.example_record()
FLAGS = ("--periods", "0.2,1", "--kind", "psa,sd", "--damping", "0.02,0.05", "--ductility", 2)
HEADINGS = ["psa_g 2%", "psa_g 5%", "sd_cm 2%", "sd_cm 5%"]
HEADINGS += [
    f"{name} {percent}% ductility=2" for name in ("yield_g", "strength_ratio") for percent in (2, 5)
]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_by_period_holds_the_rows_numbers_and_leaves_no_stale_references(tmp_path, ending):
    output = tmp_path / f"t.{ending}"
    run("spectra", RECORD, *FLAGS, "--measures", "cav5", "-o", output, "--jobs", 1)
    rows = shakespec.read_table(output)
    run("spectra", RECORD, *FLAGS, "--measures", "cav5", "-o", output, "--by-period", "--jobs", 1)
    if ending == "xlsx":
        spectra, measures = pd.read_excel(output, ["spectra", "measures"]).values()
    else:
        spectra, measures = pd.read_csv(output), pd.read_csv(tmp_path / "t.measures.csv")
    record_id = rows["record_id"][0]
    assert list(spectra) == ["period_s", *(f"{record_id} {heading}" for heading in HEADINGS)]
    assert spectra.iloc[1, 1:].tolist() == approx(
        rows[["psa_g_1", "sd_cm_1", "yield_g_1", "strength_ratio_1"]].to_numpy().T.ravel()
    )
    assert measures["cav5_m_s"].tolist() == approx([rows["cav5_m_s"][0]])
    assert not list(tmp_path.glob("*.jsonl"))


@pytest.mark.parametrize("kind", ["spectra", "adrs", "record", "husid", "pulse"])
def test_every_picture_takes_a_title_and_limits(tmp_path, kind):
    framing = ("--title", "Pier $3$ <north>", "--xlim", "0,2", "--ylim", "0,0.01")
    run("spectra", RECORD, "--plot", tmp_path / "p.svg", "--plot-kind", kind, *framing, "--jobs", 1)
    assert "Pier $3$ &lt;north&gt;" in (tmp_path / "p.svg").read_text()


def test_a_new_picture_of_a_processed_record_replaces_its_old_one(tmp_path):
    run("process", RECORD, "-o", tmp_path, "--plot")
    run("process", RECORD, "-o", tmp_path, "--plot", "--plot-format", "pdf")
    assert not list(tmp_path.glob("*.png"))
    assert next(tmp_path.glob("*.pdf")).read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--xlim", "0,2"), "go with --plot"),
        (("--plot", "p.png", "--xlim", "2,1"), "the lower first"),
        (("--hardening", 0.05), "goes with --ductility"),
        (("--kind", "psa,odd"), "sa-avg"),
        (("--sliding", 0), "above 0"),
    ],
)
def test_flags_that_cannot_work_are_refused(flags, words):
    assert words in run("spectra", RECORD, *flags, status=2).stderr


def test_a_records_picture_names_it_and_marks_its_peak():
    raw = shakespec.read_records(RECORD)[0]
    figure = shakespec.plot_record(shakespec.correct_record(raw), before=raw, xlim=(10, 30))
    assert "M 5.9; station AKT013; channel EW" in " ".join(figure.get_suptitle().split())
    samples_g = raw.channels[0].acceleration_m_s2 / 9.80665
    centred_g = samples_g - samples_g.mean()
    peak = np.abs(centred_g).argmax()
    assert figure.axes[0].lines[-1].get_xydata()[0] == approx(
        [peak / 100, centred_g[peak]], rel=0.1
    )
    assert [axes.get_xlim() == (10, 30) for axes in figure.axes] == [True, True, True, False]


def test_fourier_amplitudes_go_against_frequency():
    sine = np.sin(2 * np.pi * 5 * np.arange(2000) / 100)
    record = Record.from_arrays({"NS": sine}, 0.01, "g")
    (axes,) = shakespec.plot_spectra(shakespec.compute_spectra(record, Settings(kind="eas"))).axes
    frequencies_hz, amplitudes = axes.lines[0].get_data()
    assert axes.get_xlabel() == "Frequency (Hz)"
    assert frequencies_hz[np.nanargmax(amplitudes)] == approx(5, rel=0.02)


def test_a_husid_plot_of_steady_shaking_is_straight():
    sine = np.sin(2 * np.pi * 5 * np.arange(2000) / 100)
    (axes,) = shakespec.plot_husid(Record.from_arrays({"NS": sine}, 0.01, "g")).axes
    times_s, percents = axes.lines[0].get_data()
    assert percents == approx(5 * times_s, abs=0.2)


def test_acceleration_against_displacement_is_at_each_oscillators_peak():
    ground = samples.motion(1) / 100
    asked = Settings(periods_s=[1], ductilities=[3], strength_ratios=[2], interpolation="linear")
    spectra = shakespec.compute_spectra(Record.from_arrays({"NS": ground}, 0.01, "m/s2"), asked)
    lines = shakespec.plot_adrs(spectra).axes[0].lines
    cases = [{"strength_ratio": 1}, {"ductility": 3}, {"strength_ratio": 2}]
    for line, case in zip(lines, cases, strict=False):
        history = shakespec.inelastic_history(ground, 0.01, 1, interpolation="linear", **case)
        loops = shakespec.plot_hysteresis(history, units="m/s2").axes[0].lines[0]
        assert line.get_xydata()[0] == approx(np.abs(loops.get_xydata()).max(axis=0), rel=0.01)


def test_a_close_up_of_a_long_record_shows_its_own_samples():
    ground_g = np.random.default_rng(1).normal(size=60_000)
    figure = shakespec.plot_record(Record.from_arrays({"NS": ground_g}, 0.01, "g"), xlim=(22, 26))
    times_s, drawn_g = figure.axes[0].lines[0].get_data()
    assert len(times_s) >= 400
    assert drawn_g == approx(ground_g[np.rint(100 * times_s).astype(int)])


def test_by_period_replaces_its_own_measures_and_no_other_file(tmp_path):
    flags = ("spectra", RECORD, "--periods", 1, "--jobs", 1)
    for _ in range(2):
        run(*flags, "--by-period", "-o", tmp_path / "t.csv")
    run(*flags, "-o", tmp_path / "t.measures.csv")
    refused = run(*flags, "--by-period", "-o", tmp_path / "t.csv", status=2)
    assert "would overwrite it" in refused.stderr
    assert "psa_g_1" in pd.read_csv(tmp_path / "t.measures.csv")
