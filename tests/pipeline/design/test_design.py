from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from pipeline import InputError, ScalingRule, Settings, asce7_target, design_suite
from pipeline.design import scaling
from tests import samples
from tests.made_up import flatfile
from tests.matched import end_state_cm, spectra, written

ASCE = asce7_target(1.0, 0.6, 8)


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    for seed in range(3):
        samples.knet_record(folder, f"TST00{seed}", seed)
    return folder


@given(st.integers(0, 1000), st.integers(1, 12), st.floats(0.5, 1.3), st.none() | st.floats(0.5, 6))
def test_the_lift_is_just_enough_and_respects_the_cap(seed, count, share, cap):
    rule = ScalingRule(period_s=1, min_share=share, max_scale=cap)
    grid, rng = scaling.make_grid(ASCE, rule), np.random.default_rng(seed)
    wander = rng.normal(0, 0.03, (count, len(grid.periods_s))).cumsum(axis=1)
    psa_g = grid.target_g * np.exp(wander + rng.normal(-0.5, 0.5, (count, 1)))
    fitted = scaling.fit(psa_g, grid)
    factors = scaling.lift(psa_g, fitted, grid, rule)
    least = ((factors[:, None] * psa_g).mean(axis=0) / grid.target_g)[grid.in_range].min()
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
    return np.vstack([spectra(x, dt, periods, "geomean") for dt, x in written(folder).values()])


@pytest.mark.parametrize("file_format", ["at2", "opensees", "csi"])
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
    rule = ScalingRule(period_s=1, select=3, max_per_event=3, max_scale=4)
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


def test_the_header_gives_the_factor_and_csi_has_no_blank_line(raw, tmp_path):
    suite = design_suite(raw, ASCE, ScalingRule(period_s=1, select=1))
    factor = suite.table["scale_factor"][0]
    for file_format, ending in (("at2", "AT2"), ("csi", "csi.txt")):
        suite.save(tmp_path, file_format)
        files = sorted(tmp_path.glob(f"records/*.{ending}"))
        lines = files[0].read_text().splitlines()
        assert f"FACTOR={factor:.6g} " in lines[0]
        assert all(line.strip() for line in lines)
        row = pipeline.compute_spectra(files).table.iloc[0]
        assert row["pgv_cm_s"] == pytest.approx(suite.table["scaled_pgv_cm_s"][0], rel=0.01)


def test_a_pair_that_starts_apart_is_written_on_one_clock():
    record = pipeline.Record.from_arrays(
        {"EW": samples.motion(1), "NS": samples.motion(2)}, 0.01, "gal"
    )
    channels = [
        replace(each, header=replace(each.header, start_s=start_s))
        for each, start_s in zip(record.channels, (100.0, 100.3), strict=True)
    ]
    suite = design_suite(replace(record, channels=tuple(channels)), ASCE, ScalingRule(period_s=1))
    late = suite.records[0].channels[1].acceleration_m_s2
    np.testing.assert_array_equal(late[30:], channels[1].acceleration_m_s2)


@pytest.mark.parametrize("source", ["made up", "real"])
def test_trimming_keeps_the_spectrum_and_the_displacement_and_ends_at_rest(
    raw, tmp_path, request, source
):
    paths = (
        raw
        if source == "made up"
        else request.getfixturevalue("data") / "knet/2021-fukushima/*MYG01[56]*"
    )
    for name, trim in (("whole", False), ("trimmed", True)):
        suite = design_suite(paths, ASCE, ScalingRule(period_s=1), trim=trim)
        suite.save(tmp_path / name, "opensees")
    periods = np.geomspace(0.2, 9.7, 12)
    for (dt, whole), (step, cut) in zip(
        *(written(tmp_path / x).values() for x in ("whole", "trimmed")), strict=True
    ):
        assert cut.shape[1] * step < 0.6 * whole.shape[1] * dt
        before, after = spectra(whole, dt, periods, ""), spectra(cut, step, periods, "")
        np.testing.assert_allclose(after, before, rtol=0.01)
        assert max(end_state_cm(cut, step)) < 0.05
    whole = pd.read_csv(tmp_path / "whole/suite.csv")
    np.testing.assert_allclose(suite.table["pgd_cm"], whole["pgd_cm"], rtol=0.02)
