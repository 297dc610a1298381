"""`import shakespec`, as a notebook's user meets it."""

import subprocess
import sys

import matplotlib
import numpy as np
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
    done = python("import obspy\nobspy.read('odd')", tmp_path)
    assert done.stderr.splitlines()[-1].startswith("TypeError: Unknown format")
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
        "target": target,
        "model": model,
        "spectra": shakespec.compute_spectra(record),
        "processed": shakespec.process_records(record, folder),
        "suite": shakespec.design_suite(record, target, rule),
        "prediction": model.predict(magnitude=6, rjb_km=10, vs30_m_s=400),
        "evaluation": shakespec.evaluate([model], flatfile()),
        "training": shakespec.train(flatfile(), quick_config(folder)),
        "equation": shakespec.evolve(flatfile(), population=30, generations=3),
    }


@pytest.mark.parametrize("name", [name for name in shakespec.__all__ if name.startswith("plot_")])
def test_every_plot_draws_on_its_own_figure_or_on_the_users_axes(results, name):
    plot, kind = getattr(shakespec, name), name.removeprefix("plot_")
    given = (results["model"], "TCU065") if kind == "station" else (results[kind],)
    settings = dict(matplotlib.rcParams)
    assert plot(*given)._repr_png_().startswith(b"\x89PNG")
    figure = Figure()
    ours, other = figure.subplots(2)
    assert plot(*given, ax=ours) is figure
    assert figure.axes == [ours, other]
    assert ours.has_data()
    assert not other.has_data()
    assert dict(matplotlib.rcParams) == settings


def test_results_are_short_in_a_console_and_tables_in_a_notebook(results):
    for name, result in results.items():
        if name != "prediction":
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
        wave = {label: samples.motion(seed + own) for own, label in enumerate(("EW", "NS", "UD"))}
        return shakespec.Record.from_arrays(wave, 0.01, "m/s2", record_id=f"r{seed}")

    settings = shakespec.Settings(component="as-recorded", dampings=[0.02, 0.05])
    lines = shakespec.plot_spectra(shakespec.compute_spectra(record(0), settings)).axes[0].lines
    assert lines[-2].get_label() == " r0_UD, vertical, 2%"
    periods, drawn = lines[-2].get_data()
    between = np.geomspace(0.2, 3, 15)
    exact = exact_spectrum(samples.motion(2), 0.01, between, 0.02, "linear") / 9.80665
    np.testing.assert_allclose(np.interp(between, periods, drawn), exact, rtol=0.03)

    many = shakespec.compute_spectra([record(seed) for seed in (0, 3, 6)], settings)
    drawn = {
        each.get_label(): each.get_ydata() for each in shakespec.plot_spectra(many).axes[0].lines
    }
    own = many.table.query("orientation == 'vertical' and damping == 0.05")
    np.testing.assert_allclose(
        drawn["median of 3: vertical, 5%"], np.median(samples.ordinates(own), axis=0)
    )
