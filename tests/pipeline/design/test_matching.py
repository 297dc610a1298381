from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nets
import pipeline
from pipeline import InputError, Record, ScalingRule, design_suite, match_record
from pipeline.design.matching import peaks
from pipeline.design.matching.likeness import motion_from_rest
from pipeline.design.matching.search import Original, Search, Stage, _MisfitCost
from tests import samples
from tests.made_up import flatfile, shakespec
from tests.matched import RANGE_S, TARGET, figures_of_written, is_within_bounds, spectra, written


def pair(seed=0):
    wave = {label: samples.motion(seed + index) for index, label in enumerate(("EW", "NS", "UD"))}
    return Record.from_arrays(wave, 0.01, "gal", record_id=f"r{seed}", raw=True)


@pytest.mark.parametrize(("count", "srss"), [(1, False), (2, False), (2, True)])
def test_the_gradient_is_that_of_the_cost(count, srss, monkeypatch):
    monkeypatch.setattr(peaks, "_LEAST_WEIGHT_LN", 40)  # samples that drop out have no gradient
    seed = np.array([samples.motion(component) for component in range(count)])
    periods = np.geomspace(0.2, 2, 30)
    aim = peaks.Aim(0.01, periods, 0.05, 200 * TARGET.at(periods), "srss" if srss else "rotd100")
    search = Search(seed, Original(motion_from_rest(seed, 0.01)), aim, lambda _: periods)
    misfit = _MisfitCost(Stage(4, 30, 1), search._ln_target, 1.0)
    rng = np.random.default_rng(0)
    start = 1e-3 * rng.normal(size=len(search._unknowns))
    gradient = search._cost(start, misfit, search._likeness_cost())[1]
    # Every part of the step goes uphill, so that rounding does not bury the change.
    step = 1e-4 * rng.uniform(size=len(start)) * np.sign(gradient)
    ahead, behind = (
        search._cost(start + sign * step, misfit, search._likeness_cost())[0] for sign in (1, -1)
    )
    assert (ahead - behind) / 2 == pytest.approx(gradient @ step, rel=0.01)


@pytest.mark.parametrize(
    ("files", "component"),
    [
        ("peer/nga-west2/RSN960_*", "geomean"),
        ("peer/nga-west2/RSN963_*", "rotd100"),
        ("peer/nga-west2/RSN753_*", "srss"),
        ("knet/2000-tottori/SMN002*", "rotd100"),
    ],
)
def test_real_records_are_matched_and_remain_themselves(data, tmp_path, files, component):
    rule = ScalingRule(period_s=1, range_s=RANGE_S, match=True, component=component)
    suite = design_suite(data / files, TARGET, rule)
    suite.save(tmp_path)
    (figures,) = figures_of_written(suite, tmp_path)
    assert is_within_bounds(figures), figures
    assert suite.rule_met
    assert figures["worst"] < suite.table["worst_misfit"][0] + 0.003
    # A drift would show here: the target's own displacement at 4 s is 60 cm.
    assert suite.table["scaled_pgd_cm"][0] < 70


def test_a_record_that_changes_too_much_is_never_passed_as_matched(data, tmp_path):
    flags = ("--target", "asce7:sds=1,sd1=0.6,tl=8", "--period", 1, "--range", "0.05,4", "--match")
    done = shakespec("design", data / "peer/nga-west2/RSN700_*", *flags, "-o", tmp_path, status=1)
    assert "NOT matched: " in done.stderr and "velocity's correlation 0." in done.stderr
    assert pd.read_csv(tmp_path / "suite.csv")["matched"].tolist() == ["no"]
    assert pipeline.compute_spectra(tmp_path / "records").table["provenance"][0] == "match-failed"


def test_a_rule_sets_the_share_and_any_number_of_jobs_gives_the_same_files(tmp_path):
    rule = ScalingRule.of_code("asce7-16", period_s=0.5, match=True, select=3)
    for jobs in (1, 2):
        suite = design_suite([pair(0), pair(3), pair(6)], TARGET, rule, jobs=jobs)
        suite.save(tmp_path / str(jobs))
    one, two = (sorted(tmp_path.glob(f"{jobs}/records/*.AT2")) for jobs in (1, 2))
    assert [path.read_bytes() for path in one] == [path.read_bytes() for path in two]
    periods = np.geomspace(0.1, 1, 23)
    mean = np.mean(
        [spectra(x, dt, periods, "rotd100")[0] for dt, x in written(tmp_path / "1").values()],
        axis=0,
    )
    assert 1.1 <= min(mean / TARGET.at(periods)) <= max(mean / TARGET.at(periods)) < 1.16


@pytest.mark.parametrize("file_format", ["at2", "csi"])
def test_matched_files_say_so_even_alone_and_never_train_unasked(tmp_path, file_format):
    design_suite(pair(), TARGET, ScalingRule(period_s=0.5, match=True)).save(tmp_path, file_format)
    for sidecar in tmp_path.glob("records/*.json"):
        sidecar.unlink()
    (provenance,) = pipeline.compute_spectra(tmp_path / "records").table["provenance"]
    assert provenance.startswith("match")
    table = flatfile().assign(provenance=[provenance] * 5 + ["recorded"] * 235)
    assert nets.evaluate(["crustal"], table).dropped == {
        "matched (--include matched keeps them)": 5
    }


def test_one_record_in_python_keeps_its_vertical_and_names_a_short_band():
    with pytest.warns(pipeline.ShakespecWarning, match="short of the range"):
        match = match_record(pair(), TARGET, (1, 9))
    now, seed = match.record.channels, match.seed.channels
    assert [bool(channel.header.matching) for channel in now] == [True, True, False]
    np.testing.assert_array_equal(now[2].acceleration_m_s2, seed[2].acceleration_m_s2)


def test_what_cannot_be_matched_is_refused_or_costs_only_itself(tmp_path):
    rule = ScalingRule(period_s=1, match=True)
    pipeline.write_table(flatfile(), tmp_path / "t.csv")
    with pytest.raises(InputError, match="matching needs the records' waveforms"):
        design_suite(tmp_path / "t.csv", TARGET, replace(rule, select=3))
    with pytest.raises(InputError, match="RotD50 is not matched"):
        match_record(pair(), TARGET, (0.2, 2), component="rotd50")
    short = Record.from_arrays(np.sin(np.arange(150) / 5), 0.01, "m/s2", record_id="short")
    suite = design_suite([short, pair()], TARGET, rule)
    assert "NOT matched: it is shorter than the range's longest period" in " ".join(suite.warnings)
    assert suite.table["rms_misfit"].notna().sum() == 1
