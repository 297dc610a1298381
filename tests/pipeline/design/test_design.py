import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from pipeline import InputError, ScalingRule, Settings, asce7_target, design_suite, ec8_target
from pipeline.design import scaling
from tests import samples
from tests.made_up import flatfile
from tests.reference import exact_spectrum

ASCE = asce7_target(1.0, 0.6, 8)


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    for seed in range(3):
        samples.knet_record(folder, f"TST00{seed}", seed)
    return folder


def test_asce7_corners():
    found = asce7_target(1.5, 0.9, 6).at([0, 0.06, 0.12, 0.6, 1, 6, 12])
    np.testing.assert_allclose(found, [0.6, 1.05, 1.5, 1.5, 0.9, 0.15, 0.0375])


@pytest.mark.parametrize(
    ("kind", "ground", "periods", "expected"),
    [
        (1, "A", [0, 0.15, 0.4, 2, 4], [1, 2.5, 2.5, 0.5, 0.125]),
        (1, "B", [0, 0.15, 0.5, 2, 4], [1.2, 3, 3, 0.75, 0.1875]),
        (1, "C", [0.1, 0.2, 0.6, 2, 4], [2.0125, 2.875, 2.875, 0.8625, 0.215625]),
        (1, "D", [0, 0.2, 0.8, 2, 4], [1.35, 3.375, 3.375, 1.35, 0.3375]),
        (1, "E", [0, 0.15, 0.5, 2, 4], [1.4, 3.5, 3.5, 0.875, 0.21875]),
        (2, "A", [0.025, 0.25, 1, 2.4], [1.75, 2.5, 0.625, 0.130208]),
        (2, "B", [0.05, 0.25, 1.2], [3.375, 3.375, 0.703125]),
        (2, "C", [0.05, 0.25, 1.2], [2.625, 3.75, 0.78125]),
        (2, "D", [0.1, 0.3, 1.2, 2.4], [4.5, 4.5, 1.125, 0.28125]),
        (2, "E", [0.05, 0.25, 1], [4, 4, 1]),
    ],
)
def test_ec8_corners(kind, ground, periods, expected):
    np.testing.assert_allclose(ec8_target(0.1, ground, kind).at(periods) * 10, expected, rtol=1e-5)


@pytest.mark.parametrize(("damping", "eta"), [(0.02, 1.19523), (0.1, 0.816497), (0.5, 0.55)])
def test_ec8_damping_correction(damping, eta):
    found = ec8_target(0.4, "A", damping=damping).at([0, 0.3])
    np.testing.assert_allclose(found, [0.4, eta], rtol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "period_s,psa_g\n1,0.5\n0.1,1\n",
        "T (s);Sa (m/s2)\n0,1;9,80665\n1;4,903325\n",
        "Period [s]\tSa [cm/s^2]\n0\t400\n0.1\t980.665\n1\t490.3325\n",
        "frequency_hz,sa_g\n10,1\n1,0.5\n",
        "record_id,psa_g_0.1,psa_g_1\na,1,0.5\n",
    ],
)
def test_typed_targets(tmp_path, text):
    (tmp_path / "target.csv").write_text(text)
    np.testing.assert_allclose(pipeline.read_target(tmp_path / "target.csv").at([0.1, 1]), [1, 0.5])


def test_a_gap_in_a_typed_target_is_not_bridged_silently(tmp_path):
    (tmp_path / "target.csv").write_text("period_s,psa_g\n0.1,1\n0.5,\n1,0.5\n")
    with pytest.warns(pipeline.ShakespecWarning, match="1 points of the target lack"):
        pipeline.read_target(tmp_path / "target.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period_s,sa\n0.1,1\n1,0.5\n", "with the unit in its name"),
        ("period_s,psa_g\n0.1,980\n1,490\n", "below 20 g"),
        ("period_s,psa_g\n0.1,1\n0.1,2\n1,0.5\n", "all different"),
    ],
)
def test_unclear_targets_are_refused(tmp_path, text, message):
    (tmp_path / "target.csv").write_text(text)
    with pytest.raises(InputError, match=f"target.csv: .*{message}"):
        pipeline.read_target(tmp_path / "target.csv")


@given(st.integers(0, 1000), st.integers(1, 12), st.floats(0.5, 1.3), st.none() | st.floats(0.5, 6))
def test_the_lift_is_just_enough_and_respects_the_cap(seed, count, share, cap):
    rule = ScalingRule(period_s=1, min_share=share, max_scale=cap)
    grid, rng = scaling.make_grid(ASCE, rule), np.random.default_rng(seed)
    wander = rng.normal(0, 0.03, (count, len(grid.periods_s))).cumsum(axis=1)
    spectra = grid.target_g * np.exp(wander + rng.normal(-0.5, 0.5, (count, 1)))
    fitted = scaling.fit(spectra, grid)[0]
    factors = scaling.lift(spectra, fitted, grid, rule)
    least = ((factors[:, None] * spectra).mean(axis=0) / grid.target_g)[grid.in_range].min()
    assert (factors <= (cap or np.inf)).all()
    if least < share - 1e-9:
        assert factors == pytest.approx(cap)
    elif least > share + 1e-6:
        assert factors == pytest.approx(np.minimum(fitted, cap or np.inf))


@pytest.mark.parametrize("period", [0.3, 1.0, 2.5])
def test_a_record_against_three_times_its_own_spectrum_gets_three(period):
    record = pipeline.example_record()
    own = samples.ordinates(pipeline.compute_spectra(record).table)[0]
    target = pipeline.Target("own", pipeline.PERIODS_S, 3 * own)
    suite = design_suite(record, target, ScalingRule(period_s=period))
    assert suite.table["scale_factor"][0] == pytest.approx(3, rel=0.002)


def written_spectra(folder, periods):
    """Geometric means from the files alone, with straight lines between samples."""
    files, spectra = pd.read_csv(folder / "files.csv"), []
    for _, own in files[~files["channel"].isin(["UD", "UP"])].groupby("record_id"):
        pair = []
        for name, dt in zip(own["file"], own["dt_s"], strict=True):
            lines = (folder / name).read_text().splitlines()[4 * name.endswith("AT2") :]
            pair.append(
                exact_spectrum(np.array(" ".join(lines).split(), float), dt, periods, mode="linear")
            )
        spectra.append(np.sqrt(pair[0] * pair[1]))
    return np.array(spectra)


@pytest.mark.parametrize("file_format", ["at2", "opensees"])
def test_written_raw_records_meet_the_rule_as_an_analysis_program_reads_them(
    raw, tmp_path, file_format
):
    suite = design_suite(raw, ASCE, ScalingRule(period_s=0.2))
    suite.save(tmp_path, file_format)
    shares = suite.statistics()["mean_g"] / suite.statistics()["target_g"]
    lowest = suite.periods_s[np.where(suite.statistics()["in_range"], shares, 9).argmin()]
    periods = [lowest, 0.04, 0.0533, 0.11, 0.4]
    found = written_spectra(tmp_path, periods).mean(axis=0) / ASCE.at(periods)
    assert found[0] == pytest.approx(0.9, rel=0.01)
    assert found.min() > 0.9 * 0.99
    assert (pd.read_csv(tmp_path / "files.csv")["upsample"] > 1).all()


def test_real_records_meet_the_rule_at_periods_that_were_never_computed(data, tmp_path):
    rule = ScalingRule(period_s=1, select=7, min_share=1.0)
    design_suite(data / "peer" / "nga-west2", ASCE, rule).save(tmp_path)
    periods = np.geomspace(0.2, 2, 23)
    shares = written_spectra(tmp_path, periods).mean(axis=0) / ASCE.at(periods)
    assert 0.99 < shares.min() < 1.05


def test_selection_from_a_table_takes_the_best_within_the_limit_for_an_earthquake(tmp_path):
    table = flatfile()
    ordinates = [name for name in table if name.startswith("psa_g")]
    target = pipeline.Target("t", [float(name[6:]) for name in ordinates], table.loc[0, ordinates])
    table.loc[1:5, ordinates] = np.outer([2, 0.5, 0.1, 1.5, 1], target.psa_g)
    table["lowest_usable_hz"] = np.where(table.index <= 1, 2.0, 0.1)
    pipeline.write_table(table, tmp_path / "table.csv")
    rule = ScalingRule(period_s=1, select=5, max_per_event=3, max_scale=4)
    suite = design_suite(tmp_path / "table.csv", target, rule)
    assert set(suite.table["record_id"][:3]) == {"r0-2", "r0-4", "r0-5"}
    assert suite.table["event_id"].value_counts().max() == 3
    assert any("no waveform" in warning for warning in suite.warnings)
    with pytest.raises(InputError, match="only 90 of the 240"):
        design_suite(tmp_path / "table.csv", target, ScalingRule(period_s=1, select=91))


def test_a_table_that_spectra_wrote_leads_back_to_its_files(raw, tmp_path):
    pipeline.compute_spectra(raw, Settings(component="rotd100"), output=tmp_path / "table.csv")
    rule = ScalingRule(period_s=1)
    through = design_suite(tmp_path / "table.csv", ASCE, rule)
    direct = design_suite(raw, ASCE, rule, Settings(component="rotd100"))
    np.testing.assert_allclose(through.table["scale_factor"], direct.table["scale_factor"])
    assert not any("target is for" in warning for warning in through.warnings)


def test_flags_and_a_smaller_suite_leaves_no_stale_records(raw, tmp_path):
    suite = design_suite(raw, ASCE, ScalingRule(period_s=6, max_scale=5))
    text = " ".join(suite.warnings)
    for words in ("NOT met", "target is for rotd100", "short of the range", "above 4"):
        assert words in text
    suite.save(tmp_path)
    design_suite(raw, ASCE, ScalingRule(period_s=1, select=1)).save(tmp_path)
    assert len(list(tmp_path.glob("records/*.AT2"))) == 3
