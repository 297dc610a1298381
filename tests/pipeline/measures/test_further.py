"""The optional measures and spectra, against other programs' values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

import shakespec
from shakespec import Record, ScalingRule, Settings
from tests import samples
from tests.doc_references import peer_samples
from tests.made_up import flatfile

G = 9.80665
FEW = settings(max_examples=15, deadline=None, derandomize=True)
COLUMNS = {
    "asi": "asi_g_s",
    "vsi": "housner_cm",
    "dsi": "dsi_m_s",
    "epa": "epa_g",
    "cav5": "cav5_m_s",
    "cav_std": "cav_std_g_s",
    "bracketed": "bracketed_s",
    "uniform": "uniform_s",
    "mean_period": "mean_period_s",
    "predominant_period": "predominant_period_s",
    "sa_avg": "sa_avg_g_",
    "fiv3": "fiv3_cm_s_",
    "input_energy": "energy_m2_s2_",
    "sliding": "sliding_cm_",
}


def row_of(samples_g, dt_s=0.01, **options):
    record = Record.from_arrays({"NS": samples_g}, dt_s, "g")
    options = {"periods_s": [1], "interpolation": "linear"} | options
    return shakespec.compute_spectra(record, Settings(**options)).table.iloc[0]


def test_the_check_values(data):
    table = pd.read_csv(data / "expected/measures.csv").fillna({"parameters": ""})
    table["parameters"] = table["parameters"].str.replace(r"; sign=.*", "", regex=True)
    for name, rows in table.groupby("file"):
        asked = {"measures": "all", "sliding_g": [0.05, 0.1, 0.2], "kind": "sa-avg,fiv3,energy"}
        ours, of_2019 = (
            shakespec.compute_spectra(
                data / name, Settings(periods_s=[0.2, 0.5, 1, 2, 4], **options)
            ).table.iloc[0]
            for options in (asked, {"kind": "fiv3", "fiv3_version": 2019})
        )
        larger_sign = rows.groupby(["measure", "parameters"])["value"].max()
        for (measure, parameters), value in larger_sign.items():
            column = COLUMNS[measure]
            if column.endswith("_"):
                column += f"{float(parameters.split('=')[1].split(';')[0].split()[0]):g}"
            found = (of_2019 if "0.85/T" in parameters else ours)[column]
            assert found == approx(100 * value if measure == "vsi" else value, rel=0.01), column


@FEW
@given(st.floats(0.06, 1), st.sampled_from([0.5, 1, 2, 4]))
def test_the_measures_of_a_sine(amplitude_g, frequency_hz):
    sine_g = amplitude_g * np.sin(2 * np.pi * frequency_hz * np.arange(20_001) / 1000)
    row = row_of(sine_g, 0.001, measures="all")
    assert row["cav_std_g_s"] == approx(20 * amplitude_g * 2 / np.pi, rel=0.001)
    cut_phase = np.arcsin(0.05 / G / amplitude_g)
    assert row["cav5_m_s"] == approx(20 * amplitude_g * G * 2 / np.pi * np.cos(cut_phase), rel=0.01)
    phase = np.arcsin(0.05 / amplitude_g)
    assert row["uniform_s"] == approx(20 * (1 - 2 * phase / np.pi), abs=0.17)
    assert row["bracketed_s"] == approx(20 - phase / np.pi / frequency_hz, abs=0.003)
    assert row["d20_80_s"] == approx(12, abs=0.05)
    assert row["mean_period_s"] == approx(1 / frequency_hz, rel=0.03)
    assert row["predominant_period_s"] == approx(1 / frequency_hz, abs=0.021)


@FEW
@given(st.floats(0.3, 1), st.floats(0.03, 0.25), st.floats(0.2, 1), st.sampled_from([1, -1]))
def test_a_block_slides_as_newmark_found_under_a_rectangular_pulse(push_g, yield_g, seconds, sign):
    yield_g, count = round(yield_g, 3), round(1000 * seconds)
    pulse_g = np.pad(np.full(count, sign * push_g), 200)
    expected_m = G * (push_g - yield_g) * push_g * (count / 1000) ** 2 / (2 * yield_g)
    row = row_of(pulse_g, 0.001, sliding_g=[yield_g])
    assert row[f"sliding_cm_{yield_g:g}"] == approx(100 * expected_m, rel=0.01)


@FEW
@given(st.floats(1, 5), st.floats(0.01, 0.05))
def test_an_impulse_gives_its_velocity_and_half_its_square_as_energy(period_s, damping):
    kick_g = np.zeros(500)
    kick_g[100] = 1
    row = row_of(kick_g, 0.002, kind="sv,energy", periods_s=[period_s], dampings=[damping])
    velocity, energy = row.iloc[-2:]
    assert velocity == approx(100 * G * 0.002, rel=0.005)
    assert energy == approx((G * 0.002) ** 2 / 2, rel=0.005)


@pytest.mark.parametrize("period_s", [0.05, 0.3, 3])
def test_relative_velocity_is_that_of_an_exact_filter(period_s):
    ground = np.pad(samples.motion(1), (1, 1000))
    dense = np.interp(np.arange(20 * len(ground)) / 20, np.arange(len(ground)), ground)
    omega = 2 * np.pi / period_s
    top, bottom, _ = signal.cont2discrete(([1, 0], [1, 0.1 * omega, omega**2]), 0.0005, "foh")
    found = shakespec.response_spectrum(ground, 0.01, [period_s], kind="sv", interpolation="linear")
    assert found == approx(np.abs(signal.lfilter(top.ravel(), bottom, dense)).max(), rel=0.003)


def pair(seed=1):
    channels_gal = {"NS": samples.motion(seed), "EW": samples.motion(seed + 1)}
    return Record.from_arrays(channels_gal, 0.01, "gal", record_id=f"pair{seed}")


def test_several_kinds_are_those_of_several_runs():
    kinds = ("psa", "sv", "sd", "sa-avg", "fiv3", "energy", "eas")
    together = shakespec.compute_spectra(pair(), Settings(kind=kinds, periods_s=[0.5])).table
    for kind, column in zip(kinds, together.columns[-len(kinds) :], strict=True):
        alone = shakespec.compute_spectra(pair(), Settings(kind=kind, periods_s=[0.5])).table
        assert alone[column][0] == together[column][0]


def test_a_suite_measures_what_it_delivers(tmp_path):
    asked = Settings(measures=["cav5", "bracketed", "epa"], ductilities=[2, 4], periods_s=[1])
    rule = ScalingRule(range_s=(0.5, 2))
    suite = shakespec.design_suite([pair(1), pair(3)], "ec8:ag=0.05,ground=B", rule, asked)
    suite.save(tmp_path)
    files = pd.read_csv(tmp_path / "files.csv")
    for row in suite.table.itertuples():
        spans_s = []
        for file in files.query("record_id == @row.record_id").itertuples():
            strong = np.flatnonzero(np.abs(peer_samples(tmp_path / file.file)) >= 0.05)
            spans_s.append(np.ptp(strong) * file.dt_s)
        assert row.scaled_bracketed_s == approx(np.sqrt(np.prod(spans_s)), abs=0.02)
        assert row.scaled_bracketed_s != row.bracketed_s
        assert row.scaled_epa_g == approx(row.scale_factor * row.epa_g)


def test_without_waveforms_only_what_is_proportional_is_scaled():
    asked = Settings(measures=["cav5", "epa"], ductilities=[2, 4], periods_s=[0.5, 1, 2])
    table = shakespec.compute_spectra([pair(1), pair(3)], asked).table
    suite = shakespec.design_suite(table, "ec8:ag=0.05,ground=B", ScalingRule(range_s=(0.5, 2)))
    assert suite.table["record_id"].tolist() == ["pair1", "pair3"]
    assert suite.table["scaled_cav5_m_s"].isna().all()
    assert suite.table["scaled_epa_g"].tolist() == approx(
        (suite.table["scale_factor"] * suite.table["epa_g"]).tolist()
    )


def test_an_equation_takes_a_measure_or_an_inelastic_ordinate_as_its_target():
    table = flatfile().assign(cav5_m_s=lambda rows: 10 * rows["pga_g"])
    table["record_id"] = [f"r{number}" for number in range(len(table))]
    by_case = [table.assign(ductility=mu, yield_g_1=table["pga_g"] / mu) for mu in (2, 4)]
    table_of_cases = pd.concat(by_case)
    quick = {"method": "gp-ols", "population": 30, "generations": 2}
    scenario = {"magnitude": 6, "rjb_km": 20, "rhypo_km": 25, "vs30_m_s": 400}

    fit = shakespec.evolve(table_of_cases, target="cav5", **quick)
    alone = shakespec.evolve(table, target="cav5_m_s", **quick)
    assert fit.model.predict(**scenario).equals(alone.model.predict(**scenario))

    model = shakespec.evolve(table_of_cases, target="yield_g_1", **quick).model
    assert model.predict(**scenario, ductility=2)["yield_g_1"][0] > 0
    assert len(shakespec.evaluate([model], table_of_cases).table) == len(table_of_cases)
    of_two = shakespec.evolve(by_case[0], target="yield_g_1", **quick).model
    assert "it is for ductility 2" in of_two.card.cautions
    dropped = shakespec.evaluate([of_two], pd.concat(by_case[::-1])).dropped
    assert dropped == {"ductility other than 2": len(table)}
    with pytest.raises(shakespec.InputError, match="add that to --inputs"):
        shakespec.evolve(table_of_cases, target="yield_g_1", inputs=["magnitude"], **quick)
