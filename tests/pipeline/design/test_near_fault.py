"""Suites with pulses, fault directions, verticals and stripes, judged from their written files."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shakespec
from pipeline.design.matching.likeness import LikenessCost, motion_from_rest
from pipeline.design.matching.pulse_keeping import PulseCost, seed_pulse
from shakespec import ScalingRule
from tests import matched, samples
from tests.doc_references import peer_samples
from tests.made_up import shakespec as run

pytestmark = pytest.mark.filterwarnings("ignore::shakespec.ShakespecWarning")

TARGET = "ec8:ag=0.3,ground=C"
FLAGS = ("--target", TARGET, "--range", "0.4,2")
PULSE_PERIODS_S = {"p0": 1.0, "p1": 2.0, "p2": 2.4, "p3": 2.8}
STRIKE_DEG = 25


def ground_gal(name):
    """North, east and up."""
    seed = 10 * int(name[1]) + 100 * (name[0] == "p")
    north, east, up = (samples.noise_gal(seed + axis, 200) for axis in range(3))
    if name in PULSE_PERIODS_S:
        east = east + samples.pulse_gal(PULSE_PERIODS_S[name], 90)
    return north, east, up / 2


def record(name, labels=("000", "090", "UP")):
    channels = dict(zip(labels, ground_gal(name), strict=False))
    return shakespec.Record.from_arrays(channels, 0.01, "gal", record_id=name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four pulse-like records and four others; n3 has no vertical."""
    folder = tmp_path_factory.mktemp("near") / "records"
    records = [record(name) for name in (*PULSE_PERIODS_S, "n0", "n1", "n2")]
    shakespec.process_records([*records, record("n3", ("000", "090"))], folder, file_format="at2")
    (folder.parent / "strike.csv").write_text(f"Strike\n{STRIKE_DEG}\n")
    return folder


def files_g(suite_folder, direction):
    files = pd.read_csv(suite_folder / "files.csv").query("direction == @direction")
    return {
        row.record_id: (peer_samples(suite_folder / row.file), row) for row in files.itertuples()
    }


def mean_psa_g(suite_folder, direction, periods_s):
    spectra = [
        matched.spectra(samples_g[None], row.dt_s, periods_s, "as-recorded")[0]
        for samples_g, row in files_g(suite_folder, direction).values()
    ]
    return np.mean(spectra, axis=0)


def failed_checks(suite):
    return suite.checks.query("met == 'no'")["check"].tolist()


@pytest.fixture(scope="module")
def near_flags(folder):
    flags = (*FLAGS, "--directions", "fault", "--pulse-share", "0.4", "--pulse-periods", "1.5,4")
    return (*flags, "--vertical-target", TARGET, "--vertical-range", "0.1,0.4")


@pytest.fixture(scope="module")
def whole(folder, near_flags):
    output = folder.parent / "whole"
    strikes = folder.parent / "strike.csv"
    run(
        "design",
        folder,
        *near_flags,
        "--select",
        5,
        "--metadata",
        strikes,
        "-o",
        output,
        "--jobs",
        1,
    )
    return output


def test_the_share_of_pulses_is_selected_within_its_periods(whole):
    table = pd.read_csv(whole / "suite.csv")
    pulses = table.query("pulse == 'yes'")
    assert len(pulses) == 2 and set(pulses["record_id"]) <= {"p1", "p2", "p3"}
    assert set(table.query("pulse == 'no'")["record_id"]) == {"n0", "n1", "n2"}
    assert 'class="pulse"' in (whole / "report.html").read_text()


def test_fault_normal_is_on_x_and_each_directions_mean_is_given(whole):
    for direction, azimuth in (("X", np.radians(STRIKE_DEG + 90)), ("Y", np.radians(STRIKE_DEG))):
        for name, (samples_g, row) in files_g(whole, direction).items():
            north, east, _ = ground_gal(name)
            expected_gal = row.scale_factor * (north * np.cos(azimuth) + east * np.sin(azimuth))
            assert 980.665 * samples_g == approx(expected_gal, abs=1e-3)
        statistics = pd.read_csv(whole / "statistics.csv").query("in_range == 1")[::25]
        expected_g = mean_psa_g(whole, direction, statistics["period_s"])
        assert statistics[f"mean_{direction.lower()}_g"].tolist() == approx(expected_g, rel=0.003)


def test_verticals_have_their_own_factors_and_reach_their_target(whole):
    table = pd.read_csv(whole / "suite.csv", index_col="record_id")
    verticals = files_g(whole, "Z")
    assert len(verticals) == 5
    for name, (samples_g, row) in verticals.items():
        assert (
            row.scale_factor == table["vertical_scale_factor"][name] != table["scale_factor"][name]
        )
        assert 980.665 * samples_g == approx(row.scale_factor * ground_gal(name)[2], abs=1e-3)
    periods_s = np.geomspace(0.1, 0.4, 40)
    target_g = 3 * 0.9 * 0.3 * np.minimum(1, 0.15 / periods_s)  # EN 1998-1, 3.2.2.3
    assert (mean_psa_g(whole, "Z", periods_s) / target_g).min() == approx(0.91, abs=0.012)


def test_check_only_agrees_and_finds_what_is_wrong(whole, near_flags, tmp_path):
    run("design", whole, "--check-only", *near_flags, "-o", tmp_path, "--jobs", 1)
    assert pd.read_csv(tmp_path / "checks.csv").equals(pd.read_csv(whole / "checks.csv"))
    rule = ScalingRule(
        range_s=(0.4, 2), directions="fault", pulse_share=0.6, vertical_range_s=(0.1, 0.4)
    )
    suite = shakespec.check_suite(
        whole, TARGET, rule, metadata={"strike_deg": [70]}, vertical_target="ec8:ag=0.4,ground=C"
    )
    assert failed_checks(suite) == [
        "pairs with their fault-normal on X, at least",
        "pulse-like records, at least",
        "verticals: mean's lowest share of the target, at least",
    ]


def doubled(path):
    lines = path.read_text().splitlines()
    samples = [f"{2 * float(text):.7e}" for text in " ".join(lines[4:]).split()]
    path.write_text("\n".join([*lines[:4], *samples, ""]))


def test_an_edited_file_is_named_and_proves_no_factor(whole, tmp_path):
    edited = shutil.copytree(whole, tmp_path / "edited")
    files = pd.read_csv(edited / "files.csv")
    for name in files["file"][:3]:
        doubled(edited / name)
    with pytest.warns(UserWarning, match="has been changed since it was written"):
        assert shakespec.check_suite(edited, TARGET, ScalingRule(range_s=(0.4, 2))).rule_met
    capped = ScalingRule(range_s=(0.4, 2), max_scale=100)
    assert not shakespec.check_suite(edited, TARGET, capped).rule_met


def test_a_vertical_that_is_listed_as_a_horizontal_fails(whole, tmp_path):
    edited = shutil.copytree(whole, tmp_path / "edited")
    files = pd.read_csv(edited / "files.csv")
    files.replace({"direction": {"Z": "X"}}).to_csv(edited / "files.csv", index=False)
    suite = shakespec.check_suite(edited, TARGET, ScalingRule(range_s=(0.4, 2)))
    assert not suite.rule_met
    assert any("is vertical, and files.csv puts it along X" in line for line in suite.warnings)


def test_without_selection_what_cannot_be_done_fails_its_check():
    records = [record("p1"), record("n0", ("H1", "H2"))]
    rule = ScalingRule(range_s=(0.4, 2), directions="fault", pulse_share=0)
    suite = shakespec.design_suite(
        records, TARGET, rule, metadata={"strike_deg": [0]}, vertical_target=TARGET
    )
    assert failed_checks(suite) == [
        "pairs with their fault-normal on X, at least",
        "pulse-like records, at most",
        "records with a sound vertical, at least",
    ]


def test_a_changed_vertical_factor_is_checked_again():
    suite = shakespec.design_suite(
        record("n0"), TARGET, ScalingRule(range_s=(0.4, 2)), vertical_target=TARGET
    )
    assert suite.rule_met
    suite.table["vertical_scale_factor"] /= 2
    assert not suite.rule_met


def test_a_flatfiles_listed_periods_are_selected_by():
    flatfile = pd.DataFrame({"psa_g_0.1": 0.5, "psa_g_5": np.linspace(0.05, 0.1, 9)})
    flatfile["Tp (s)"] = [0, 0, 1, 3, 4, -999, np.nan, 0, 9]
    rule = ScalingRule(range_s=(0.4, 2), select=4, pulse_share=0.5, pulse_periods_s=(2, 5))
    suite = shakespec.design_suite(flatfile, TARGET, rule)
    assert sorted(suite.table["pulse_period_s"].dropna()) == [3, 4]
    with pytest.raises(shakespec.InputError, match="--measures pulse"):
        shakespec.design_suite(flatfile.drop(columns="Tp (s)"), TARGET, rule)


def test_matched_verticals_are_delivered_at_their_pairs_step(tmp_path):
    rule = ScalingRule(range_s=(0.5, 1), match=True, vertical_range_s=(0.06, 0.12))
    suite = shakespec.design_suite(record("n0"), TARGET, rule, vertical_target=TARGET)
    suite.save(tmp_path)
    assert suite.rule_met
    files = pd.read_csv(tmp_path / "files.csv")
    assert (files["dt_s"].tolist(), files["samples"].nunique()) == ([0.005] * 3, 1)
    assert mean_psa_g(tmp_path, "Z", np.geomspace(0.06, 0.12, 9)) == approx(0.81, rel=0.08)

    # The mark of a match holds only for the target, and the samples, that it was given for.
    rule = ScalingRule(range_s=(0.5, 1))
    assert shakespec.check_suite(tmp_path, TARGET, rule).rule_met
    for level_g, is_met in ((0.3, True), (3.0, False)):
        stripe = shakespec.stripe_target(1, level_g, TARGET)
        assert shakespec.check_suite(tmp_path, stripe, rule).rule_met == is_met
    scenario = ("--magnitude", 8, "--rjb", 1, "--vs30", 300, "--condition", 1, "--sa", 3)
    run(
        "design",
        tmp_path,
        "--check-only",
        "--target",
        "crustal",
        *scenario,
        "--range",
        "0.5,1",
        status=1,
    )
    steep = shakespec.Target("steep", [0.5, 1], [0.5, 0.05])
    assert failed_checks(shakespec.check_suite(tmp_path, steep, rule)) == [
        "records that are matched, at least"
    ]
    for name in files["file"]:
        doubled(tmp_path / name)
    assert not shakespec.check_suite(tmp_path, TARGET, rule).rule_met


def test_a_seed_that_fails_is_replaced(monkeypatch):
    real_match = shakespec.match_record.__globals__["matched"]

    def failing_the_first(seed, *arguments):
        tried.append(seed.record_id)
        if seed.record_id == tried[0]:
            raise shakespec.InputError("no good")
        return real_match(seed, *arguments)

    tried = []
    monkeypatch.setattr("pipeline.design.waveforms.matched", failing_the_first)
    rule = ScalingRule(range_s=(0.5, 1), match=True, select=1)
    suite = shakespec.design_suite([record("n0"), record("n1")], TARGET, rule)
    assert suite.rule_met and suite.table["record_id"].tolist() == tried[1:]
    assert f"Replaced, as its match failed (no good): {tried[0]}" in suite.warnings


def test_a_match_that_loses_its_pulse_is_no_match(monkeypatch):
    """The target is strong only at long periods, and the search is kept from minding the pulse."""
    monkeypatch.setattr(PulseCost, "__call__", lambda *_: 0.0)
    target = shakespec.Target("long", [0.5, 4], [0.6, 0.6])
    match = shakespec.match_record(record("p0"), target, (0.5, 4), component="rotd100")
    assert any("its pulse" in failure for failure in match.failures)


@pytest.mark.parametrize("name", ["RSN171", "RSN1086"])
def test_no_wave_is_invented_outside_the_shaking(data, name):
    (seed,) = shakespec.read_records(str(data / f"near-fault/{name}_*"))
    target = "tests/cases/tables/tall-mcer.csv"
    match = shakespec.match_record(seed, target, (0.5, 8.4), component="rotd100", share=1.1)
    figures = np.array(
        [
            matched.likeness(after.acceleration_m_s2, before.acceleration_m_s2, after.dt_s)
            for after, before in zip(match.record.horizontals, match.seed.horizontals, strict=True)
        ]
    )
    assert figures[:, 2].max() <= min(0.25, match.displacement_growth + 1e-9)
    reported = [match.velocity_correlation, match.displacement_correlation]
    assert reported == approx(figures.min(axis=0)[:2], abs=1e-3)
    before, after = shakespec.classify_pulse(seed), shakespec.classify_pulse(match.record)
    keeps_pulse = after.is_pulse and abs(after.period_s / before.period_s - 1) <= 0.2
    assert match.matched == keeps_pulse
    assert match.matched or name == "RSN1086"


def test_the_gradient_of_the_likeness_cost_is_its_slope():
    north, east, _ = ground_gal("p1")
    seed = motion_from_rest(np.array([north, east]) / 100, 0.01)
    series = seed.acceleration + samples.pulse_gal(4, 110, middle_s=4) / 100
    start = motion_from_rest(series, 0.01)
    pulse_cost = PulseCost(seed_pulse(100 * seed.velocity, 0.01, 1), start.velocity, 0.01, 100)
    for cost in (
        LikenessCost(seed, start, 0.01, None),
        LikenessCost(seed, start, 0.01, pulse_cost),
    ):
        gradient = np.zeros_like(series)
        assert cost.cost(series, gradient, 1) > 0
        step = 1e-3 * samples.pulse_gal(3, 50, middle_s=5) / 100 * np.array([[1], [-0.5]])
        above, below = (cost.cost(series + sign * step, gradient.copy(), 1) for sign in (1, -1))
        assert (above - below) / 2 == approx(np.vdot(gradient, step), rel=0.05)


def test_stripes_need_no_target(folder, tmp_path):
    levels = ("--sa", "0.2,0.5", "--period", 1.5, "--jobs", 1)
    run("design", folder, *levels, "--select", 2, "-o", tmp_path)
    for level_g in (0.2, 0.5):
        for dt_s, pair_g in matched.written(tmp_path / f"sa_{level_g}").values():
            assert matched.spectra(pair_g, dt_s, [1.5], "geomean")[0] == approx(level_g, rel=0.002)
    stripes = pd.read_csv(tmp_path / "stripes.csv")
    assert stripes["sa_g"].tolist() == [0.2, 0.2, 0.5, 0.5]
    assert stripes["record_sa_g"].tolist() == approx([0.2, 0.2, 0.5, 0.5])
    run("design", tmp_path, "--check-only", *levels)
    run("design", tmp_path / "sa_0.2", "--check-only", "--sa", 0.21, "--period", 1.5, status=1)
    model = ("--target", "crustal", "--magnitude", 7, "--rjb", 10, "--vs30", 400)
    conditional = ("--check-only", *model, "--mechanism", "reverse", "--condition", 1.5)
    run("design", tmp_path / "sa_0.2", *conditional, "--sa", 0.2)
    run("design", tmp_path / "sa_0.2", *conditional, "--sa", 0.5, status=1)


def test_a_stripe_follows_a_shape_and_fails_if_a_cap_holds_a_record():
    records = [record(name) for name in ("n0", "n1", "n2", "p1")]
    target = shakespec.stripe_target(1, 0.4, TARGET)
    assert target.at([1, 2]) == approx([0.4, 0.2])
    suite = shakespec.design_suite(records, target, ScalingRule(period_s=1, select=3))
    assert suite.scaled_g[:, suite.periods_s == 1].ravel() == approx([0.4] * 3)
    assert suite.rule_met
    assert not shakespec.design_suite(
        records, target, ScalingRule(period_s=1, max_scale=0.1)
    ).rule_met


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((*FLAGS, "--directions", "fault"), "needs each fault's strike"),
        ((*FLAGS, "--pulse-periods", "1,2"), "goes with --pulse-share"),
        ((*FLAGS, "--pulse-share", 50), "is a fraction"),
        ((*FLAGS, "--vertical-range", "0.1,1"), "goes with --vertical-target"),
        ((*FLAGS, "--vertical-target", TARGET, "--component", "as-recorded"), "with their pairs"),
        ((*FLAGS, "--seed", 1), "--seed has no use"),
        (("--sa", "0.3", "--period", 1, "--match"), "need a --target"),
        (("--sa", "0,3", "--period", 1), "--sa takes"),
        (("--sa", "0.3", "--period", "1,2"), "one --period"),
        (("--period", 1), "give --target"),
    ],
)
def test_flags_that_cannot_work_are_refused(folder, tmp_path, flags, words):
    assert (
        words in run("design", folder, *flags, "--jobs", 1, "-o", tmp_path / "o", status=2).stderr
    )


def test_a_drift_and_a_lost_permanent_offset_are_named():
    north = ground_gal("n0")[0]
    step = np.gradient(np.exp(-((np.arange(2000) / 100 - 8) ** 2)), 0.01)  # to 1.8 cm
    arguments = (TARGET, (0.5, 1))
    with pytest.warns(shakespec.ShakespecWarning, match="drifts"):
        drifting = shakespec.Record.from_arrays(north + 0.2, 0.01, "gal")
        assert shakespec.match_record(drifting, *arguments).matched
    offset = shakespec.Record.from_arrays(north + 10 * step, 0.01, "gal")
    with pytest.warns(shakespec.ShakespecWarning, match="permanent offset"):
        shakespec.match_record(offset, *arguments)
