"""`import shakespec`, as a notebook's user meets it."""

import subprocess
import sys
from functools import partial

import matplotlib
import numpy as np
import obspy
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nets
import pipeline
import shakespec
from tests import samples
from tests.made_up import flatfile, quick_config
from tests.reference import exact_spectrum

HOSTILE = "<script>alert(1)</script> $x^$"


def python(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


def test_every_public_name_is_offered_and_listed():
    for package in (pipeline, nets):
        assert set(dir(package)) >= set(package.__all__) <= set(dir(shakespec))
        assert all(getattr(shakespec, name) is getattr(package, name) for name in package.__all__)
    assert shakespec.__version__ == pipeline.version.VERSION
    assert not hasattr(shakespec, "nothing")


def test_importing_loads_nothing_heavy(tmp_path):
    code = "import shakespec, sys; dir(shakespec); print({'numpy', 'obspy'} & set(sys.modules))"
    assert python(code, tmp_path).stdout == "set()\n"


@pytest.mark.parametrize("name", ["pipeline.py", "pipeline/__init__.py", "nets.py", "shakespec.py"])
def test_a_users_file_is_never_run_and_obspy_is_never_broken(tmp_path, name):
    samples.write(tmp_path / name, "open('was-run', 'w')")
    (tmp_path / "odd").write_text("no format at all\n" * 100)
    result = python("import obspy\nobspy.read('odd')", tmp_path)
    assert result.stderr.splitlines()[-1].startswith("TypeError: Unknown format")
    if name != "shakespec.py":
        message = python("import shakespec", tmp_path).stderr.splitlines()[-1]
        assert f"{tmp_path / name.split('/')[0]} hides shakespec's own package" in message
    assert not (tmp_path / "was-run").exists()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    wave = {"EW": samples.motion(1), "NS": samples.motion(2)}
    record = shakespec.Record.from_arrays(wave, 0.01, "gal", record_id=HOSTILE, raw=True)
    target, rule = shakespec.ec8_target(0.1, "B"), shakespec.ScalingRule(period_s=1)
    folder, model = tmp_path_factory.mktemp("results"), shakespec.load_model("crustal")
    return {
        "record": record,
        "pulse": record,
        "husid": record,
        "adrs": shakespec.compute_spectra(record),
        "hysteresis": shakespec.inelastic_history(wave["EW"], 0.01, 1, ductility=2),
        "target": target,
        "model": model,
        "spectra": shakespec.compute_spectra(record),
        "processed": shakespec.process_records(record, folder),
        "suite": shakespec.design_suite(record, target, rule),
        "prediction": model.predict(magnitude=6, rjb_km=10, vs30_m_s=400),
        "evaluation": shakespec.evaluate([model], flatfile()),
        "training": shakespec.train(flatfile(), quick_config(folder)),
        "earthquake": shakespec.study_earthquake(flatfile(events=1)),
        "inputs": shakespec.train(flatfile(), quick_config(folder), inputs=["rjb_km"]),
        "site_terms": shakespec.load_model("crustal-regional"),
        "equation": shakespec.evolve(flatfile(), population=30, generations=3),
    }


@pytest.mark.parametrize("name", [name for name in shakespec.__all__ if name.startswith("plot_")])
def test_every_plot_draws_on_its_own_figure_or_on_the_users_axes(results, name):
    plot, kind = getattr(shakespec, name), name.removeprefix("plot_")
    arguments = (results["model"], "TCU065") if kind == "station" else (results[kind],)
    if kind == "hysteresis":
        plot = partial(plot, units="gal")
    settings = dict(matplotlib.rcParams)
    assert plot(*arguments)._repr_png_().startswith(b"\x89PNG")
    figure = Figure()
    ours, other = figure.subplots(2)
    assert plot(*arguments, ax=ours) is figure
    assert figure.axes == [ours, other]
    assert ours.has_data()
    assert not other.has_data()
    assert dict(matplotlib.rcParams) == settings


def test_results_are_short_in_a_console_and_tables_in_a_notebook(results):
    for name, result in results.items():
        if name not in ("prediction", "hysteresis"):
            assert len(repr(result)) < 160
            assert "<table" in result._repr_html_()
            assert "<script" not in result._repr_html_()
    assert repr(results["spectra"]) == "<Spectra: 1 row, geomean psa at 55 periods; 0 refused>"


@pytest.mark.parametrize(
    ("name", "text"),
    [("spectra", "&lt;script"), ("suite", "EN 1998-1"), ("evaluation", "table holds geomean")],
)
def test_every_report_is_written_from_python(results, tmp_path, name, text):
    shakespec.write_report(results[name], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert text in page
    with pytest.raises(shakespec.InputError, match="not of a Record"):
        shakespec.write_report(results["record"], tmp_path / "report.html")


def test_a_few_spectra_are_drawn_finely_by_name_and_many_with_medians_that_do_not_mix():
    def record(seed):
        wave = {label: samples.motion(seed + n) for n, label in enumerate(("EW", "NS", "UD"))}
        return shakespec.Record.from_arrays(wave, 0.01, "m/s2", record_id=f"r{seed}")

    settings = shakespec.Settings(component="as-recorded", dampings=[0.02, 0.05])
    lines = shakespec.plot_spectra(shakespec.compute_spectra(record(0), settings)).axes[0].lines
    assert lines[-2].get_label() == " r0_UD, vertical, 2%"
    periods, drawn = lines[-2].get_data()
    between = np.geomspace(0.2, 3, 15)
    exact = exact_spectrum(samples.motion(2), 0.01, between, 0.02, "linear") / 9.80665
    np.testing.assert_allclose(np.interp(between, periods, drawn), exact, rtol=0.03)

    many = shakespec.compute_spectra([record(seed) for seed in (0, 3, 6)], settings)
    drawn = curves(shakespec.plot_spectra(many))
    verticals = many.table.query("orientation == 'vertical' and damping == 0.05")
    np.testing.assert_allclose(
        drawn["median of 3: vertical, 5%"], np.median(samples.ordinates(verticals), axis=0)
    )


def curves(figure):
    """The first panel's lines, by their labels."""
    return {line.get_label().strip(): line.get_ydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize("name", [name for name in shakespec.__all__ if name.startswith("plot_")])
def test_every_plot_refuses_what_it_cannot_draw_in_one_line(results, name):
    kind = name.removeprefix("plot_")
    suitable = {
        "spectra": {"spectra", "prediction", "adrs"},
        "adrs": {"spectra", "prediction", "adrs"},
        "husid": {"pulse", "record", "husid"},
        "pulse": {"pulse", "record", "husid"},
        "record": {"pulse", "record", "husid"},
        "station": {"model", "site_terms"},
        "training": {"training", "inputs"},
    }.get(kind, {kind})
    slips = [result for key, result in results.items() if key not in suitable]
    slips += [None, 3, "nothing", [], {}, {"a": 1}, [None], np.zeros(3), obspy.Stream(), Figure()]
    slips += [pd.DataFrame(), pd.DataFrame({"a": [1]}), pd.Series([1.0]), flatfile().iloc[:0]]
    slips += [pd.DataFrame({"psa_g_1": ["high"], "psa_g_2": ["low"]})]
    further = ["TCU065"] if kind == "station" else []
    keywords = {"units": "g"} if kind == "hysteresis" else {}
    for slip in slips:
        with pytest.raises(shakespec.InputError, match=r"^.{1,400}$"):
            getattr(shakespec, name)(slip, *further, **keywords)


def test_a_refusal_names_the_right_plot_or_argument(results, tmp_path):
    with pytest.raises(shakespec.InputError, match="not a Spectra; that is drawn by plot_spectra"):
        shakespec.plot_record(results["spectra"])
    for axes in (Figure().subplots(), Figure().subplots(2)):
        with pytest.raises(shakespec.InputError, match="give Matplotlib's axes as ax"):
            shakespec.plot_spectra(results["spectra"], axes=axes)
    for ax in ("linear", Figure(), results["record"], []):
        with pytest.raises(shakespec.InputError, match="ax is one of Matplotlib's axes"):
            shakespec.plot_target(results["target"], ax)
    for arguments in ((tmp_path / "a.html", results["spectra"]), (results["spectra"], None)):
        with pytest.raises(shakespec.InputError, match="a result and then a file's path"):
            shakespec.write_report(*arguments)
    (tmp_path / "empty.EW").touch()
    with pytest.raises(shakespec.InputError, match="no spectra to report on"):
        shakespec.write_report(shakespec.compute_spectra(tmp_path), tmp_path / "a.html")


def test_a_stream_a_trace_or_a_path_is_drawn_as_its_record(results):
    path = shakespec.example_record()
    stream = obspy.read(path)
    recorded_g = stream[0].data * stream[0].stats.calib / 9.80665
    for source in (stream, stream[0], path, str(path), shakespec.read_records(path)):
        assert np.ptp(curves(shakespec.plot_record(source))["after"]) == pytest.approx(
            np.ptp(recorded_g)
        )
    corrected = shakespec.correct_record(shakespec.read_records(path)[0])
    before = curves(shakespec.plot_record(corrected, before=stream))["before"]
    assert np.ptp(before) == pytest.approx(np.ptp(recorded_g))
    with pytest.raises(shakespec.InputError, match="draws one record, and was given 2"):
        shakespec.plot_record([corrected, results["record"]])


def test_any_rows_of_a_table_are_drawn_under_their_own_names(results):
    settings = shakespec.Settings(component="as-recorded", dampings=[0.02, 0.05], kind="sd")
    table = shakespec.compute_spectra(results["record"], settings).table.iloc[[3, 0, 1]]
    figure = shakespec.plot_spectra(table)
    assert figure.axes[0].get_ylabel() == "SD (cm)"
    for (_, row), ordinates in zip(
        table.iterrows(), samples.ordinates(table, "sd_cm_"), strict=True
    ):
        label = f"{row['record_id']}, one horizontal, {row['damping']:.0%}"
        np.testing.assert_allclose(curves(figure)[label], ordinates)
    (lone,) = curves(shakespec.plot_spectra(table.iloc[0])).values()
    np.testing.assert_allclose(lone, samples.ordinates(table, "sd_cm_")[0])


def test_a_flatfiles_gaps_are_bridged_and_never_extrapolated():
    rows = [[1, np.nan, 0.25, np.nan]] * 8 + [[2, 2, 2, 2]]
    table = pd.DataFrame(rows, columns=["psa_g_1", "psa_g_2", "psa_g_4", "psa_g_8"])
    median = curves(shakespec.plot_spectra(table))["median of 9: unknown component"]
    np.testing.assert_allclose(median, [1, 0.5, 0.25, 2])


def test_plots_take_what_plainly_stands_for_their_arguments(results):
    plateau_g = curves(shakespec.plot_target("ec8:ag=0.2,ground=B"))["target"].max()
    assert plateau_g == pytest.approx(2.5 * 0.2 * 1.2)

    prediction = results["prediction"]
    for rows in (prediction.iloc[0], prediction.to_dict("list")):
        (spectrum,) = curves(shakespec.plot_prediction(rows)).values()
        np.testing.assert_allclose(spectrum, samples.ordinates(prediction)[0])

    suite = results["suite"]
    for record in (HOSTILE, 0.0, np.int64(0)):
        scaled_g = curves(shakespec.plot_suite(suite, record=record))["scaled"]
        np.testing.assert_array_equal(scaled_g, suite.scaled_g[0])
    for record in ("RSN1", 0.5, 1, np.nan, [0], np.zeros(2)):
        with pytest.raises(shakespec.InputError, match="record is a row's number, from 0 to 0"):
            shakespec.plot_suite(suite, record=record)

    fit = shakespec.Fit(results["model"])
    title = shakespec.plot_station(fit, "TCU065", network=None).axes[0].get_title()
    assert title.startswith("TCU065 in crustal")
