"""`design --check-only`, and rules that a user states in a file."""

import shutil
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline import InputError, ScalingRule, check_suite, code_target, design_suite
from tests import samples, suites
from tests.made_up import shakespec
from tests.matched import spectra, written
from tests.suites import DT, TARGETS, broadband, checks_in, failed_checks, margins

STORED = Path(__file__).parents[2] / "stored/1.1.0/suite"
PERIOD = 0.5
EC8 = code_target(TARGETS["ec8"])
PAIRS_G = [
    np.array([broadband(2 * number), broadband(2 * number + 1, peak=130)]) / samples.GAL_PER_G
    for number in range(1, 12)
]
RULE = """
title = "Isolated building"
source = "The owner's design criteria, section 4"
component = "srss"
range_s = [0.2, 1.2]
share = 1.1
count = 5
max_per_event = 1
clauses = { share = "4.2" }
"""


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return suites.write_pairs(tmp_path_factory.mktemp("pool"), 11)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    return suites.write_matchable_pairs(tmp_path_factory.mktemp("seeds"), 4)


@pytest.fixture(scope="module")
def ours(pool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours")
    rule = ScalingRule.of_code("asce7-16", period_s=PERIOD)
    design_suite(pool, TARGETS["asce7-16"], rule).save(folder, "opensees")
    return folder


def flags_of(code):
    return ("--check-only", "--target", TARGETS[code], "--rule", code, "--period", PERIOD)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("code", list(TARGETS))
@pytest.mark.parametrize("level", [0.99, 1.01])
@pytest.mark.parametrize("way", ["metadata", "files"])
def test_a_suite_scaled_by_hand_passes_as_the_tests_integrator_says(
    pool, tmp_path, code, level, way
):
    factors = np.linspace(1, 2, 11)
    scaled = [(DT, factor * pair) for factor, pair in zip(factors, PAIRS_G, strict=True)]
    target = code_target(TARGETS[code])
    factors *= level / min(margins(scaled, code, target, PERIOD, count=121).values())
    if way == "metadata":
        rows = {"RSN": range(1, 12), "Scale Factor": factors}
        pd.DataFrame(rows).to_csv(tmp_path / "factors.csv", index=False)
        inputs = (pool, "--metadata", tmp_path / "factors.csv")
    else:
        for number, (factor, pair) in enumerate(zip(factors, PAIRS_G, strict=True), 1):
            suites.write_pair(tmp_path / "in", number, factor * samples.GAL_PER_G * pair)
        inputs = (tmp_path / "in",)
    done = shakespec("design", *inputs, *flags_of(code), "--jobs", 1, status=int(level < 1))
    assert ("NOT MET" in done.stderr) == (level < 1)


@pytest.mark.parametrize(("ag", "is_met"), [(0.1, True), (0.11, False)])
def test_a_suite_of_release_1_1(tmp_path, ag, is_met):
    target = code_target(f"ec8:ag={ag},ground=B")
    ((dt, series),) = written(STORED).values()
    periods = np.union1d(np.geomspace(0.1, 1, 200), np.linspace(0.5, 0.55, 200))
    share = (spectra(series, dt, periods, "")[0] / target.at(periods)).min()
    assert (share >= 0.9) == is_met
    before = contents(STORED)
    flags = ("--check-only", "--target", f"ec8:ag={ag},ground=B", "--range", "0.1,1")
    shakespec("design", STORED, *flags, "-o", tmp_path, status=int(not is_met))
    found = checks_in(tmp_path)["value"]["mean's lowest share of the target, at least"]
    assert float(found) == pytest.approx(share, rel=1e-3)
    assert contents(STORED) == before
    assert not (tmp_path / "records").exists()


@pytest.mark.parametrize("part", ["", "records"])
def test_our_suite_has_the_same_checks_with_its_own_directions(ours, tmp_path, part):
    shakespec("design", ours / part, *flags_of("asce7-16"), "-o", tmp_path, "--jobs", 1)
    pd.testing.assert_frame_equal(checks_in(tmp_path), checks_in(ours))


def test_its_own_factors_are_not_applied_twice(ours):
    rule = ScalingRule.of_code("asce7-16", period_s=PERIOD)
    with pytest.warns(pipeline.ShakespecWarning, match="not applied again"):
        suite = check_suite(ours, TARGETS["asce7-16"], rule, metadata=ours / "suite.csv")
    assert set(suite.table["scale_factor"]) == {1}


@pytest.mark.parametrize("harm", ["gone", "cut"])
def test_a_suite_that_has_lost_a_part_fails(ours, tmp_path, harm):
    shutil.copytree(ours, tmp_path / "in")
    paths = sorted((tmp_path / "in/records").glob("RSN3_*"))
    if harm == "gone":
        for path in paths:
            path.unlink()
    else:
        paths[0].write_text("".join(paths[0].read_text().splitlines(keepends=True)[:-50]))
    flags = (*flags_of("ec8"), "-o", tmp_path / "out", "--jobs", 1)
    done = shakespec("design", tmp_path / "in", *flags, status=1)
    assert any(check.startswith("files that are") for check in failed_checks(tmp_path / "out"))
    assert "RSN3_0" in done.stderr


def test_unstated_directions_are_not_checked_and_stated_ones_are(pool, tmp_path):
    rule = ScalingRule.of_code("asce7-16", period_s=PERIOD)
    suite = check_suite(pool, TARGETS["asce7-16"], rule)
    assert any("which channel acts along X" in line for line in suite.unchecked)
    periods = np.geomspace(0.1, 1, 200)
    first, second = np.mean([spectra(pair, DT, periods, "") for pair in PAIRS_G], axis=0)
    suite = check_suite(pool, TARGETS["asce7-16"], replace(rule, directions="fixed"))
    found = suite.checks.query("clause == '16.2.4'")["value"].item()
    assert float(found) == pytest.approx(
        np.abs((first - second) / (first + second)).max(), rel=0.02
    )


def test_fault_normal_components_on_both_axes_fail(tmp_path):
    suites.write_pairs(tmp_path / "in", 3, labels=("FN", "FP"))
    rule = ScalingRule.of_code("ec8", period_s=PERIOD)
    suite = design_suite(tmp_path / "in", EC8, rule)
    suite.table.loc[0, ["x_channel", "y_channel"]] = ["FP", "FN"]  # as release 1.1 would
    suite.save(tmp_path / "swapped")
    checks = check_suite(tmp_path / "swapped", EC8, rule).checks.query("met == 'no'")
    assert checks["check"].tolist() == ["fault-normal components along one axis, at least"]


def test_another_programs_matched_records_are_held_to_the_rule_for_matched_ones(seeds, tmp_path):
    target = code_target(TARGETS["asce7-16"])
    rule = ScalingRule(period_s=PERIOD, select=2, match=True, component="rotd100", min_share=1.0)
    for number, match in enumerate(design_suite(seeds, target, rule).matches, 1):
        pair = [102 * channel.acceleration_m_s2 for channel in match.record.channels]
        suites.write_pair(tmp_path, number, pair)
    suite = check_suite(tmp_path, target, ScalingRule.of_code("asce7-16", period_s=PERIOD))
    row = suite.checks.query("clause == '16.2.3.3'").iloc[0]
    assert (row["required"], row["met"]) == ("1.1", "no")


def test_a_cap_is_a_check_and_bad_factors_are_refused(pool):
    rule = ScalingRule(period_s=PERIOD, max_scale=4)
    suite = check_suite(pool, EC8, rule, metadata={"scale_factor": [9.0]})
    assert suite.checks.query("met == 'no'")["check"].tolist() == ["largest scale factor, at most"]
    with pytest.raises(InputError, match="RSN1: a scale factor is above zero"):
        check_suite(pool, EC8, rule, metadata={"record_id": ["RSN1"], "scale_factor": [-2]})
    by_file = {"file": ["RSN1_0.AT2", "RSN1_90.AT2"], "scale_factor": [2, 3]}
    with pytest.raises(InputError, match="a pair takes one factor"):
        check_suite(pool, EC8, rule, metadata=by_file)


def test_a_table_is_checked_with_the_factors_of_the_metadata(ours):
    rule = ScalingRule.of_code("asce7-16", period_s=PERIOD)
    arguments = (ours / "spectra_unscaled.csv", TARGETS["asce7-16"], rule)
    assert not check_suite(*arguments).rule_met
    suite = check_suite(*arguments, metadata=ours / "suite.csv")
    assert suite.rule_met
    assert "rest on the table" in suite.verdict


@pytest.mark.parametrize("flag", [("--tight",), ("--trim",), ("--select", 3), ("--keep", "RSN1")])
def test_flags_that_would_change_the_suite_are_refused(pool, flag):
    assert flag[0] in shakespec("design", pool, *flags_of("ec8"), *flag, status=2).stderr


def test_a_rule_in_a_file_is_applied_checked_and_reported(pool, tmp_path):
    (tmp_path / "rule.toml").write_text(RULE)
    flags = ("--target", TARGETS["ec8"], "--rule", tmp_path / "rule.toml", "--jobs", 1)
    shakespec("design", pool, *flags, "--tight", "-o", tmp_path / "out")
    periods = np.geomspace(0.2, 1.2, 91)
    pairs = written(tmp_path / "out").values()
    mean = np.mean([spectra(series, dt, periods, "srss")[0] for dt, series in pairs], axis=0)
    assert 1.099 < (mean / EC8.at(periods)).min() < 1.112
    assert pd.read_csv(tmp_path / "out/suite.csv")["event_id"].nunique() == len(pairs) == 5
    assert "4.2" in checks_in(tmp_path / "out")["clause"].tolist()
    page = (tmp_path / "out/report.html").read_text()
    assert "for Isolated building" in page
    assert "design criteria, section 4" in page
    shakespec("design", pool, *flags, "--check-only", "-o", tmp_path / "all", status=1)
    assert "records from one earthquake, at most" in failed_checks(tmp_path / "all")


def test_a_rule_from_a_file_outlives_the_file(tmp_path):
    (tmp_path / "rule.toml").write_text(RULE.replace("range_s", "range_factors"))
    with pytest.raises(InputError, match="give --period"):
        ScalingRule.of_code(tmp_path / "rule.toml")
    rule = ScalingRule.of_code(tmp_path / "rule.toml", period_s=2)
    (tmp_path / "rule.toml").unlink()
    assert replace(deepcopy(rule), tight=True).range_s == (0.4, 2.4)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("share = 1.1", "share = 110", "a fraction"),
        ("share = 1.1", "shares = 1.1", "did you mean share"),
        ("count = 5", "count = true", "count is a number"),
        ("count = 5", "", "a rule needs count"),
        ("range_s", "range", "which range is meant"),
        ("[0.2, 1.2]", "[2, 1]", "lower end first"),
        ('"srss"', '"largest"', "component"),
        ("title =", "title", "not valid TOML"),
        ("title", "format_version = 9\ntitle", "newer shakespec"),
    ],
)
def test_a_faulty_rule_is_refused_by_name(tmp_path, old, new, words):
    (tmp_path / "rule.toml").write_text(RULE.replace(old, new))
    with pytest.raises(InputError, match=f"rule.toml: .*{words}"):
        ScalingRule.of_code(tmp_path / "rule.toml")


def test_a_range_alone_needs_no_period(pool, tmp_path):
    flags = ("--target", TARGETS["ec8"], "-o", tmp_path, "--select", 2, "--jobs", 1)
    assert "NO CODE'S RULE" in shakespec("design", pool, *flags, "--range", "0.2,1").stderr
    assert "--period" in shakespec("design", pool, *flags, status=2).stderr
    with_code = ("--range", "0.2,1", "--rule", "ec8")
    assert "--period" in shakespec("design", pool, *flags, *with_code, status=2).stderr


@pytest.mark.parametrize(
    ("column", "cell"), [("dt_s", 0.005), ("units", "m/s2"), ("direction", "Z"), ("file", "other")]
)
def test_a_list_that_belies_its_files_fails(ours, tmp_path, column, cell):
    shutil.copytree(ours, tmp_path / "in")
    files = pd.read_csv(ours / "files.csv")
    files.loc[0, column] = cell
    files.to_csv(tmp_path / "in/files.csv", index=False)
    suite = check_suite(tmp_path / "in", EC8, ScalingRule(period_s=PERIOD, min_share=0.1))
    assert suite.checks.query("met == 'no'")["basis"].tolist() == ["files"]


def test_a_mistyped_name_among_the_factors_fails(pool):
    rule = ScalingRule(period_s=PERIOD)
    factors = {"record_id": [f"RSN{number}" for number in range(1, 11)], "SF": [20.0] * 10}
    assert check_suite(pool, EC8, rule, metadata=factors).rule_met
    factors["record_id"][0] = "RSN101"
    assert "RSN101 fits no record" in " ".join(
        check_suite(pool, EC8, rule, metadata=factors).warnings
    )


def test_a_matched_suite_is_checked_beside_its_report_with_its_total_factors(seeds, tmp_path):
    flags = ("--target", TARGETS["ec8"], "--rule", "ec8", "--period", PERIOD, "--jobs", 1)
    matching = ("--match", "--component", "srss", "--select", 3)
    shakespec("design", seeds, *flags, *matching, "-o", tmp_path / "a")
    report = tmp_path / "a/report.html"
    report.write_text(report.read_text() + " 1.5" * 500_000)  # as the drawings of a long suite
    shakespec("design", tmp_path / "a", *flags, "--check-only", "-o", tmp_path / "b")
    made, read = (pd.read_csv(tmp_path / name / "suite.csv", index_col=0) for name in "ab")
    assert (made["total_scale_factor"] > 1.2 * made["scale_factor"]).all()
    np.testing.assert_allclose(
        read["total_scale_factor"][made.index], made["total_scale_factor"], 1e-5
    )
