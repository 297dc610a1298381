"""Artificial motions, judged from their files by an integrator that is not ours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shakespec
from shakespec import ScalingRule
from tests import matched, samples
from tests.doc_references import ec8_ground_c_g, peer_samples
from tests.made_up import flatfile
from tests.made_up import shakespec as run

pytestmark = pytest.mark.filterwarnings("ignore::shakespec.ShakespecWarning")

TARGET = "ec8:ag=0.3,ground=C"
FLAGS = ("--target", TARGET, "--range", "0.3,1.5", "--vertical-target", TARGET, "--jobs", 1)
ONE_CHANNEL = ScalingRule(range_s=(0.4, 1), component="as-recorded")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("artificial")
    run("design", "--artificial", 2, "--duration", 15, *FLAGS, "-o", folder)
    return folder


def test_they_fit_and_end_at_rest(made):
    periods_s = np.geomspace(0.301, 1.49, 50)
    for dt_s, pair_g in matched.written(made).values():
        assert (pair_g.shape[1] - 1) * dt_s == approx(15)
        misfits = (
            matched.spectra(pair_g, dt_s, periods_s, "as-recorded") / ec8_ground_c_g(periods_s, 0.3)
            - 1
        )
        assert np.sqrt((misfits**2).mean(axis=1)).max() < 0.02 and np.abs(misfits).max() < 0.08
        assert matched.end_state_cm(pair_g, dt_s) == approx((0, 0), abs=0.01)


def test_all_their_components_are_uncorrelated(made):
    series = [peer_samples(path) for path in made.glob("records/*.AT2")]
    assert len(series) == 6
    assert np.abs(np.triu(np.corrcoef(series), 1)).max() < 0.16


def test_they_are_labelled_everywhere_even_without_their_json_files(made, tmp_path):
    for path in made.glob("records/*.AT2"):
        (tmp_path / path.name.replace("ARTIFICIAL", "x")).write_bytes(path.read_bytes())
    tables = [shakespec.compute_spectra(folder).table for folder in (made, tmp_path)]
    tables += [
        pd.read_csv(made / name)
        for name in ("suite.csv", "spectra_scaled.csv", "spectra_vertical.csv")
    ]
    assert {cell for table in tables for cell in table["provenance"]} == {"artificial"}
    assert "<h1>Suite of ARTIFICIAL" in (made / "report.html").read_text()
    assert "2 ARTIFICIAL motions" in run("design", made, "--check-only", *FLAGS).stderr
    with pytest.raises(shakespec.InputError, match="artificial records"):
        shakespec.design_suite(made, TARGET, ScalingRule(period_s=1))


def test_they_never_train_a_model():
    table = flatfile().assign(provenance="artificial")
    for include in ((), ("artificial", "matched")):
        with pytest.raises(shakespec.InputError, match="artificial"):
            shakespec.train(table, "crustal", include=include)


def test_correlated_components_fail_their_check(made):
    record = shakespec.read_records(made / "records")[0]
    first, second, _ = record.channels
    mixed = 0.3 * first.acceleration_m_s2 + second.acceleration_m_s2
    record = replace(record, channels=(first, replace(second, acceleration_m_s2=mixed)))
    suite = shakespec.check_suite(record, TARGET, ScalingRule(range_s=(0.3, 1.5)))
    assert suite.checks.query("met == 'no'")["check"].str.contains("correlation").tolist() == [True]


def test_the_seed_decides_the_motion():
    first, again, other = (
        shakespec.artificial_suite(1, TARGET, ONE_CHANNEL, duration_s=8, seed=seed)
        .matches[0]
        .record.channels[0]
        .acceleration_m_s2
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.5


def test_a_real_records_phases_give_its_course_in_time():
    real = shakespec.Record.from_arrays({"N": samples.noise_gal(3)}, 0.01, "gal", record_id="r")
    suite = shakespec.artificial_suite(1, TARGET, ONE_CHANNEL, phases=real)
    assert suite.rule_met and suite.table["record_id"][0].startswith("ARTIFICIAL-r")
    made_m_s2 = suite.matches[0].record.channels[0].acceleration_m_s2
    real_m_s2 = real.channels[0].acceleration_m_s2
    at_best_lag = np.correlate(made_m_s2, real_m_s2, "full").max()
    assert at_best_lag > 0.7 * np.linalg.norm(made_m_s2) * np.linalg.norm(real_m_s2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--artificial", 0), "from 1 to 200"),
        (("--artificial", 1, "--duration", 2), "the duration is from 3"),
        (("--artificial", 1, "--duration", 0), "the duration is from 3"),
        (("--artificial", 1, "--pulse-share", 0.5), "no fault, pulse"),
        (("--artificial", 1, "--check-only"), "has no use"),
        ((), "give PATH"),
    ],
)
def test_flags_that_cannot_work_are_refused(tmp_path, flags, words):
    assert words in run("design", *FLAGS, *flags, "-o", tmp_path / "o", status=2).stderr
