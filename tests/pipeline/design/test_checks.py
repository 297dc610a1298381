"""A suite is called met only if its written files meet the code, by the tests' own integrator."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pipeline
from pipeline import InputError, Record, ScalingRule, Settings, code_target, design_suite
from pipeline.design import export
from pipeline.design.directions import balanced
from tests import samples, suites
from tests.made_up import flatfile, shakespec
from tests.matched import spectra, written
from tests.suites import DT, TARGETS, TOLERANCE, broadband, failed_checks, least_margin

PERIOD = 0.5
EC8 = code_target(TARGETS["ec8"])


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return suites.write_pairs(tmp_path_factory.mktemp("pool"), 12)


def flags_of(code):
    return ("--target", TARGETS[code], "--rule", code, "--period", PERIOD)


@settings(max_examples=9)
@given(
    code=st.sampled_from(list(TARGETS)),
    component=st.sampled_from(["", "", "geomean", "rotd50", "rotd100", "srss", "as-recorded"]),
    damping=st.sampled_from([0.05, 0.05, 0.05, 0.02, 0.2]),
    cap=st.none() | st.floats(1, 5),
    match=st.just(False),
    tight=st.booleans(),
    file_format=st.sampled_from(export.SUITE_FORMATS),
)
@example("ec8", "srss", 0.05, None, True, False, "at2")
@example("ec8", "geomean", 0.05, 2.0, True, True, "csi")
@example("tbec2018", "", 0.05, None, True, True, "opensees")
@example("asce7-16", "", 0.05, 3.0, True, True, "at2")
def test_a_suite_whose_checks_are_met_meets_the_code(
    pool, tmp_path_factory, code, component, damping, cap, match, tight, file_format
):
    target = replace(code_target(TARGETS[code]), damping=damping)
    changes = {"component": component, "max_scale": cap, "match": match, "tight": tight}
    if code == "ec8":
        changes["select"] = 3
    if match:
        pool = suites.write_matchable_pairs(tmp_path_factory.mktemp("seeds"), 12)
    suite = design_suite(pool, target, ScalingRule.of_code(code, period_s=PERIOD, **changes))
    folder = tmp_path_factory.mktemp("suite")
    suite.save(folder, file_format)
    assert suite.rule_met == (not failed_checks(folder))
    assert suite.verdict.startswith("MET" if suite.rule_met else "NOT MET")
    assert suite.rule_met or not match  # so that the matched examples test something
    if suite.rule_met:
        assert damping == 0.05
        assert len(written(folder)) >= (3 if code == "ec8" else 11)
        margin = least_margin(folder, code, target, PERIOD, matched=match, count=21)
        assert margin > 1 - TOLERANCE


@pytest.mark.parametrize("component", ["srss", "rotd100", "larger"])
@pytest.mark.parametrize("is_stored", [False, True])
def test_ec8_holds_the_mean_of_the_components(pool, tmp_path, component, is_stored):
    paths = pool
    if is_stored:
        paths = tmp_path / "table.csv"
        pipeline.compute_spectra(pool, Settings(component=component), output=paths)
    rule = ScalingRule.of_code("ec8", period_s=PERIOD, component=component, select=3)
    suite = design_suite(paths, EC8, rule)
    suite.save(tmp_path / "suite")
    assert suite.rule_met
    assert 1 - TOLERANCE < least_margin(tmp_path / "suite", "ec8", EC8, PERIOD) < 1.03


@pytest.mark.parametrize(("component", "is_met"), [("geomean", True), ("rotd100", False)])
def test_checks_of_a_flatfile_say_that_they_rest_on_it(component, is_met):
    table = flatfile().assign(component=component)
    suite = design_suite(table, EC8, ScalingRule.of_code("ec8", period_s=1))
    assert suite.rule_met == is_met
    assert "rest on the table" in suite.verdict
    assert not suite.checks["basis"].str.contains("waveforms").any()
    assert suite.checks["check"].str.contains("lowest share").any() == is_met


@pytest.mark.parametrize(
    ("target", "check"),
    [
        ("ec8:ag=0.2,ground=B,damping=0.2", "damping of the target"),
        ("ec8:ag=0.2,direction=vertical", "direction of the target"),
    ],
)
def test_a_rule_is_never_met_for_a_target_that_it_was_not_written_for(target, check):
    records = [
        Record.from_arrays(
            {label: broadband(3 * seed + place) for place, label in enumerate(("EW", "NS", "UD"))},
            DT,
            "gal",
            record_id=f"r{seed}",
        )
        for seed in range(3)
    ]
    suite = design_suite(records, target, ScalingRule.of_code("ec8", period_s=0.3))
    assert suite.checks.query("met == 'no'")["check"].tolist() == [check]


@pytest.mark.parametrize("code", list(TARGETS))
def test_tight_gives_the_least_common_factor_that_passes(data, tmp_path, code):
    records = data / "peer/nga-west2"
    shakespec("design", records, *flags_of(code), "--tight", "-o", tmp_path, "--jobs", 1)
    margin = least_margin(tmp_path, code, code_target(TARGETS[code]), PERIOD, count=91)
    assert 1 - TOLERANCE < margin < 1.012
    table = pd.read_csv(tmp_path / "suite.csv")
    assert np.ptp(table["scale_factor"] / table["fitted_factor"]) < 1e-6


def test_tight_lowers_a_suite_that_fits_and_a_cap_still_holds():
    periods = [0.15, 0.5, 2, 4]
    ordinates = {f"psa_g_{x:g}": y for x, y in zip(periods, EC8.at(periods), strict=True)}
    table = pd.DataFrame([ordinates] * 2).mul([1, 0.5], axis=0)
    rule = ScalingRule(range_s=(0.2, 2), tight=True)
    factors = design_suite(table, EC8, rule).table["scale_factor"]
    np.testing.assert_allclose(factors, [0.9, 1.8], rtol=3e-3)
    factors = design_suite(table, EC8, replace(rule, max_scale=1.7)).table["scale_factor"]
    np.testing.assert_allclose(factors, [0.95, 1.7], rtol=3e-3)


@pytest.mark.parametrize(
    ("labels", "rule"),
    [(("FN", "FP"), ()), (("FP", "FN"), ("--rule", "asce7-16")), (("SP", "SN"), ())],
)
def test_fault_normal_components_are_always_on_x(tmp_path, labels, rule):
    suites.write_pairs(tmp_path / "in", 11, labels=labels)
    flags = ("--target", TARGETS["asce7-16"], "--period", PERIOD, *rule, "--jobs", 1)
    done = shakespec("design", tmp_path / "in", *flags, "-o", tmp_path / "out")
    files = pd.read_csv(tmp_path / "out/files.csv")
    assert set(files.query("direction == 'X'")["channel"].str[1]) == {"N"}
    assert ("Not checked: X lies normal to the fault" in done.stderr) == bool(rule)


@given(st.integers(0, 1000), st.integers(2, 20))
def test_held_pairs_are_never_turned_and_count_in_the_balance(seed, count):
    rng = np.random.default_rng(seed)
    pairs = np.exp(rng.normal(0, 0.3, (count, 2, 8)))
    is_held = rng.random(count) < 0.4
    is_turned, worst = balanced(pairs, is_held)
    along_x = pairs[np.arange(count), is_turned.astype(int)].mean(axis=0)
    assert not is_turned[is_held].any()
    assert worst == pytest.approx(np.abs(along_x / pairs.mean(axis=(0, 1)) - 1).max())


def test_fixed_directions_are_kept_and_their_imbalance_fails(tmp_path):
    for number in range(1, 12):
        pair = [broadband(2 * number), broadband(2 * number + 1, peak=90)]
        suites.write_pair(tmp_path / "in", number, pair)
    flags = (*flags_of("asce7-16"), "--directions", "fixed", "--jobs", 1)
    shakespec("design", tmp_path / "in", *flags, "-o", tmp_path / "out", status=1)
    assert set(pd.read_csv(tmp_path / "out/suite.csv")["x_channel"]) == {0}
    assert [check[:7] for check in failed_checks(tmp_path / "out")] == ["balance"]


def turned(pair, degrees):
    angle = np.radians(degrees)
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) @ pair


COPIES = {
    "turned": lambda pair: turned(pair, 40),
    "cut and inverted": lambda pair: -pair[:, 37:-90],
    "one channel": lambda pair: [broadband(99), pair[0]],
}


@pytest.mark.parametrize("kind", COPIES)
def test_one_motion_twice_is_not_distinct(tmp_path, kind):
    suites.write_pairs(tmp_path / "in", 2)
    original = np.array([broadband(2), broadband(3, peak=130)])
    suites.write_pair(tmp_path / "in", 7, COPIES[kind](original))
    suite = design_suite(tmp_path / "in", EC8, ScalingRule.of_code("ec8", period_s=PERIOD))
    failed = suite.checks.query("met == 'no'")
    assert failed[["check", "value"]].values.tolist() == [
        ["records that are distinct, at least", "2"]
    ]
    assert any({"RSN1", "RSN7"} <= set(line[:-1].split()) for line in suite.warnings)
    assert design_suite(tmp_path / "in", EC8, ScalingRule(period_s=PERIOD)).rule_met


def test_a_selection_under_a_code_passes_over_scaled_copies(tmp_path):
    suites.write_pairs(tmp_path, 3)
    for number in (7, 8):
        suites.write_pair(
            tmp_path, number, [number * broadband(2), number * broadband(3, peak=130)]
        )
    suite = design_suite(tmp_path, EC8, ScalingRule.of_code("ec8", period_s=PERIOD))
    assert sorted(suite.table["record_id"]) == ["RSN1", "RSN2", "RSN3"]
    assert suite.rule_met


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        ([broadband(50), 0.7 * broadband(50)], "one accelerogram"),
        ([broadband(50), broadband(51, count=300)], "last 2.99 and 6.99 s"),
        ([broadband(50) / 981, broadband(51) / 981], "nowhere above 2% of the target"),
    ],
)
def test_a_pair_that_is_not_whole_fails(tmp_path, pair, words):
    suites.write_pairs(tmp_path, 2)
    suites.write_pair(tmp_path, 7, pair)
    suite = pipeline.check_suite(tmp_path, EC8, ScalingRule.of_code("ec8", period_s=PERIOD))
    assert (
        "records that are complete, at least" in suite.checks.query("met == 'no'")["check"].values
    )
    assert any("RSN7 is not complete" in line and words in line for line in suite.warnings)


@pytest.mark.parametrize("file_format", export.SUITE_FORMATS)
def test_the_checks_are_of_the_files_and_not_of_what_was_meant(
    pool, tmp_path, monkeypatch, file_format
):
    write_files = export.record_files

    def too_weak(record, *arguments, **options):
        return write_files(
            pipeline.processing.resampling.scaled_record(record, 0.8), *arguments, **options
        )

    monkeypatch.setattr(export, "record_files", too_weak)
    flags = (*flags_of("ec8"), "--select", 3, "--format", file_format, "--jobs", 1)
    done = shakespec("design", pool, *flags, "-o", tmp_path, status=1)
    assert "mean's lowest share of the target, at least" in failed_checks(tmp_path)
    assert "NOT MET" in done.stderr
    assert "NOT MET" in (tmp_path / "report.html").read_text()


def test_factors_that_are_changed_by_hand_are_checked_again(pool, tmp_path):
    suite = design_suite(pool, EC8, ScalingRule.of_code("ec8", period_s=PERIOD, select=3))
    share = suite.least_share
    suite.table["scale_factor"] *= 0.5
    assert not suite.rule_met
    assert suite.least_share == pytest.approx(share / 2)
    with pytest.warns(pipeline.ShakespecWarning, match="NOT met"):
        suite.save(tmp_path)
    assert failed_checks(tmp_path)


def test_a_range_to_one_and_a_half_periods_needs_the_users_word(pool, tmp_path):
    flags = (*flags_of("asce7-16"), "--range", "0.1,0.75", "-o", tmp_path, "--jobs", 1)
    assert "--range-justified" in shakespec("design", pool, *flags, status=1).stderr
    done = shakespec("design", pool, *flags, "--range-justified")
    assert "Not checked: an analysis justifies a range to 1.5 T" in done.stderr
    with pytest.raises(InputError, match="only ASCE 7"):
        ScalingRule.of_code("ec8", period_s=1, range_justified=True)


def test_asce7_22_cautions_against_a_two_period_target(pool):
    rule = ScalingRule.of_code("asce7-22", period_s=PERIOD, select=2)
    suite = design_suite(pool, TARGETS["asce7-16"], rule)
    assert any("two-period" in line for line in suite.warnings)


def test_a_table_of_another_component_than_the_flags_is_refused(tmp_path):
    pipeline.write_table(flatfile().assign(component="rotd100"), tmp_path / "t.csv")
    flags = ("--target", TARGETS["ec8"], "--period", 1, "--component", "geomean")
    done = shakespec("design", tmp_path / "t.csv", *flags, "-o", tmp_path / "out", status=2)
    assert "it holds rotd100, not geomean" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("second_deg", "across_deg"), [(95, 100), (290, 280)])
def test_skew_horizontals_are_made_orthogonal(tmp_path, second_deg, across_deg):
    north_east = np.array([broadband(1), broadband(2)])

    def along(degrees):
        return turned(north_east, degrees)[0]

    suites.write_pair(tmp_path / "in", 1, [along(10), along(second_deg)], ("10", str(second_deg)))
    rule = ScalingRule(period_s=PERIOD, component="rotd100")
    suite = design_suite(tmp_path / "in", EC8, rule)
    delivered = {channel.header.label: channel for channel in suite.records[0].channels}
    across_gal = 100 * delivered[str(across_deg)].acceleration_m_s2
    np.testing.assert_allclose(across_gal, along(across_deg), atol=1e-3)
    assert "made orthogonal" in suite.table["notes"][0]
    row = pipeline.compute_spectra(tmp_path / "in", Settings(component="rotd100")).table.iloc[0]
    expected_g = spectra(north_east / samples.GAL_PER_G, DT, [0.3], "rotd100")[0, 0]
    assert row["psa_g_0.3"] == pytest.approx(expected_g, rel=2e-3)


def test_lucerne_has_peers_rotd50(data):
    files = data / "near-fault/RSN879*"
    row = pipeline.compute_spectra(files, Settings(component="rotd50")).table.iloc[0]
    published = pd.read_csv(data / "flatfiles/nga.csv").query("record_id == 879").iloc[0]
    for name in ("pgv_cm_s", "psa_g_1", "psa_g_3"):
        assert row[name] == pytest.approx(published[name], rel=0.05)


def test_a_refused_candidate_fails_the_run_only_if_it_was_needed(pool, tmp_path):
    shutil.copytree(pool, tmp_path / "in")
    for path in (tmp_path / "in").glob("RSN12_*"):
        path.write_text(path.read_text()[:3000])
    flags = ("--target", TARGETS["ec8"], "--period", PERIOD, "-o", tmp_path / "out", "--jobs", 1)
    done = shakespec("design", tmp_path / "in", *flags, "--select", 3)
    assert "refused: RSN12_0.AT2" in done.stderr
    shakespec("design", tmp_path / "in", *flags, status=1)
    shakespec("design", tmp_path / "in", *flags, "--exclude", "RSN12")
    done = shakespec("design", tmp_path / "in", *flags, "--keep", "12", status=2)
    assert "--keep names a record that cannot be used: RSN12" in done.stderr
    shakespec("design", tmp_path / "in", tmp_path / "slip", *flags, "--select", 3, status=1)


def test_a_high_peak_and_missing_verticals_are_named(data):
    files = [data / "peer/nga-west2" / f"RSN{number}_*" for number in (1087, 953, 960)]
    suite = design_suite(files, "asce7:sds=1.4,sd1=1.2,tl=8", ScalingRule(period_s=3))
    warnings = "\n".join(suite.warnings)
    assert "times the target's PGA" in suite.table.set_index("record_id")["notes"]["RSN1087"]
    assert "2 of 3 records have no vertical: RSN953, RSN960" in warnings


def test_delivered_records_that_are_used_again_keep_their_total_factor(pool, tmp_path):
    rule = ScalingRule(period_s=PERIOD, select=3)
    first = design_suite(pool, EC8, rule)
    first.save(tmp_path)
    again = design_suite(tmp_path / "records", code_target(TARGETS["ec8"] + ",factor=1.5"), rule)
    before, after = (suite.table.set_index("record_id").sort_index() for suite in (first, again))
    np.testing.assert_allclose(after["total_scale_factor"], 1.5 * before["scale_factor"], rtol=1e-3)
    assert after["notes"].str.contains("already scaled").all()
