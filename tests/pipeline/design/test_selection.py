import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nets
import pipeline
from pipeline import InputError, ScalingRule, code_target, design_suite
from pipeline.design.directions import balanced
from tests.made_up import flatfile, shakespec
from tests.matched import spectra, written

EC8, MCE = "ec8:ag=0.25,ground=C", "asce7:sds=0.7,sd1=0.3,tl=8,level=mcer"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    pipeline.write_table(flatfile(), path)
    return path


@pytest.fixture(scope="module")
def library(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "library.csv"
    pipeline.compute_spectra([data / "esm", data / "knet"], output=path, jobs=2)
    return path


def test_limits_are_counted_and_kept_records_pass_them(table):
    rows = flatfile().set_index("record_id")
    small, other = rows["magnitude"].idxmin(), rows["event_id"][rows["magnitude"].idxmax()]
    limits = {"magnitude_range": (6, 9), "distance_range_km": (5, 80), "vs30_range_m_s": (250, 900)}
    rule = ScalingRule(period_s=1, select=7, keep=small.upper(), exclude=[other], **limits)
    suite = design_suite(table, code_target(EC8), rule)
    chosen = rows.loc[suite.table["record_id"]].drop(small)
    assert len(chosen) == 6
    assert len(chosen.query("magnitude >= 6 and 5 <= rjb_km <= 80 and 250 <= vs30_m_s <= 900")) == 6
    assert other not in set(chosen["event_id"])
    assert (
        f"{(rows['magnitude'] < 6).sum() - 1} left out: magnitude outside 6 to 9" in suite.warnings
    )
    with pytest.raises(InputError, match="--exclude: no record is named r9-1"):
        design_suite(table, code_target(EC8), ScalingRule(period_s=1, exclude="r0-1,r9-1"))


@given(st.integers(0, 1000), st.integers(1, 20))
def test_the_balance_that_is_reported_is_that_of_the_assignment(seed, count):
    pairs = np.exp(np.random.default_rng(seed).normal(0, 0.3, (count, 2, 8)))
    turned, worst = balanced(pairs)
    along_x = pairs[np.arange(count), turned.astype(int)].mean(axis=0)
    assert worst == pytest.approx(np.abs(along_x / pairs.mean(axis=(0, 1)) - 1).max())
    assert balanced(np.vstack([pairs[:7], pairs[:7]]))[1] < 1e-12


def test_ec8s_pga_lifts_a_suite_whose_spectrum_would_do(tmp_path):
    target, periods = code_target(EC8), np.geomspace(0.1, 4, 200)
    ordinates = {f"psa_g_{x:g}": y for x, y in zip(periods, target.at(periods), strict=True)}
    rows = {"record_id": list("abc"), "pga_g": [0.1, 0.2, 0.3]}
    pd.DataFrame(rows | ordinates).to_csv(tmp_path / "t.csv", index=False)
    suite = design_suite(tmp_path / "t.csv", target, ScalingRule.of_code("ec8", period_s=1))
    assert suite.table["scale_factor"].tolist() == pytest.approx([0.2875 / 0.2] * 3, rel=0.01)
    assert suite.rule_met
    rule = ScalingRule.of_code("ec8", period_s=1, max_scale=1.2)
    checks = design_suite(tmp_path / "t.csv", target, rule).checks.set_index("check")
    assert checks.query("met == 'no'")["value"].to_dict() == {"mean PGA (g), at least": "0.24"}


def test_flags_override_a_rule_and_its_checks_still_ask_the_codes_figures(table, tmp_path):
    flags = ("--rule", "asce7-22", "--select", 5, "--range", "0.3,1.5", "--period", "1,1.2")
    done = shakespec("design", table, "--target", MCE, *flags, "-o", tmp_path, status=1)
    missed = pd.read_csv(tmp_path / "checks.csv").query("met == 'no'")
    assert missed["required"].tolist() == ["11", "rotd100", "0.2", "2.4"]
    assert "NOT met: count of pairs, at least 11; it is 5." in done.stderr
    assert "Not checked: X and Y are in balance" in done.stderr


def test_a_vertical_target_takes_verticals(data):
    target = code_target("ec8:ag=0.25,direction=vertical")
    suite = design_suite(data / "esm", target, ScalingRule(period_s=0.3))
    assert all(record.channels[0].header.vertical for record in suite.records)


@pytest.mark.parametrize("cap", [None, 4])
def test_a_modest_site_gets_modest_factors_and_the_misfits_are_as_delivered(library, cap):
    suite = design_suite(
        library, code_target(EC8), ScalingRule(period_s=2, select=7, max_scale=cap)
    )
    stats = pd.DataFrame(suite.statistics())
    assert suite.table["scale_factor"].max() < 5
    assert (stats["mean_g"] / stats["target_g"])[stats["period_s"].between(0.1, 4)].max() < 1.6
    ratios = np.log(suite.scaled_g / stats["target_g"].to_numpy())[:, stats["in_range"] == 1]
    np.testing.assert_allclose(
        suite.table["misfit_ln"], np.sqrt((ratios**2).mean(axis=1)), rtol=0.03
    )
    assert any("--rule ec8 applies" in line for line in suite.warnings)


@pytest.mark.parametrize(
    ("name", "period"),
    [(EC8, 2), (MCE, 0.3), ("is1893:zone=V,soil=soft", 1), ("nzs1170:z=0.3,class=C", 3)],
)
def test_the_mean_of_eleven_nga_records_is_flat(data, name, period):
    rule = ScalingRule(period_s=period, select=11, max_scale=4)
    suite = design_suite(data / "flatfiles/nga.csv", code_target(name), rule)
    assert 0.9 <= suite.least_share <= suite.greatest_share <= 1.1 * suite.least_share
    assert suite.table["scale_factor"].max() <= 4
    assert suite.table["event_id"].value_counts().max() <= 3


@pytest.mark.parametrize(
    ("code", "name", "component", "share", "ends"),
    [
        ("asce7-16", MCE, "rotd100", 0.9, (0.08, 1.0)),
        ("ec8", EC8, "geomean", 0.9, (0.08, 1.0)),
        ("tbec2018", "tbec2018:sds=1,sd1=0.4", "srss", 1.3, (0.08, 0.75)),
    ],
)
def test_the_written_files_meet_each_rule(data, tmp_path, code, name, component, share, ends):
    flags = ("--target", name, "--rule", code, "--period", "0.4,0.5", "--trim", "--format", "csi")
    shakespec("design", data / "peer/nga-west2", *flags, "-o", tmp_path)
    assert set(pd.read_csv(tmp_path / "checks.csv")["met"]) == {"yes"}
    records, periods = written(tmp_path), np.geomspace(*ends, 17)
    mean = np.mean([spectra(x, dt, periods, component)[0] for dt, x in records.values()], axis=0)
    assert share <= (mean / code_target(name).at(periods)).min() < 1.15 * share
    if code == "ec8":
        assert np.mean([np.abs(x).max(axis=1) for _, x in records.values()]) >= 0.25 * 1.15
    if code == "asce7-16":
        files = pd.read_csv(tmp_path / "files.csv").sort_values("record_id", kind="stable")
        each = np.vstack([spectra(x, dt, periods, "") for dt, x in records.values()])
        along_x = each[files.query("direction != 'Z'")["direction"] == "X"]
        assert len(along_x) == 11
        np.testing.assert_allclose(along_x.mean(axis=0), each.mean(axis=0), rtol=0.1)


def test_forty_records_follow_a_conditional_spectrum_and_its_scatter(data):
    target = nets.conditional_target("crustal", 1, sa_g=0.7, magnitude=7, rjb_km=10, vs30_m_s=400)
    suite = design_suite(
        data / "flatfiles/world.csv.gz", target, ScalingRule(period_s=1, select=40)
    )
    np.testing.assert_allclose(suite.scaled_g[:, suite.periods_s == 1], 0.7)
    inside = (suite.periods_s >= 0.2) & (suite.periods_s <= 2)
    periods, logs = suite.periods_s[inside], np.log(suite.scaled_g[:, inside])
    np.testing.assert_allclose(np.exp(logs.mean(axis=0)), target.at(periods), rtol=0.1)
    away = np.abs(np.log(periods)) > 0.1
    sigma = np.sqrt(np.diag(target.covariance(periods[away])))
    np.testing.assert_allclose(logs.std(axis=0, ddof=1)[away], sigma, rtol=0.1)
    assert suite.rule_met
