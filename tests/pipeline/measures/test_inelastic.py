"""Inelastic oscillators, against OpenSees's values, closed forms and Newmark's iteration."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import shakespec
from shakespec import InputError, Record, Settings, inelastic_history, inelastic_spectrum
from tests import samples
from tests.doc_references import peer_samples

G = 9.80665
GROUND = samples.motion(1)[:1500] / 100
FEW = settings(max_examples=15, deadline=None, derandomize=True)


def check_values(data, kind, case):
    """For each file and hardening: its rows, and our spectra at their cases and periods."""
    table = pd.read_csv(data / "expected" / f"inelastic-{kind}.csv")
    for (name, hardening), rows in table.groupby(["file", "hardening"]):
        dt_s = shakespec.read_records(data / name)[0].channels[0].dt_s
        expected = rows.set_index([case, "period_s"]).drop(columns="file").unstack()
        spectrum = inelastic_spectrum(
            G * peer_samples(data / name),
            dt_s,
            sorted(set(rows["period_s"])),
            hardening=hardening,
            interpolation="linear",
            **{case: expected.index},
        )
        yield expected, spectrum


def test_displacements_at_a_strength_are_opensees(data):
    for expected, spectrum in check_values(data, "strength", "strength_ratio"):
        assert spectrum.peak_displacement == approx(expected["peak_m"].to_numpy(), rel=0.005)
        assert spectrum.ductility == approx(expected["ductility"].to_numpy(), rel=0.005)


def test_strengths_for_a_ductility_are_opensees(data):
    for expected, spectrum in check_values(data, "ductility", "ductility"):
        assert spectrum.strength_ratio == approx(expected["strength_ratio"].to_numpy(), rel=0.01)
        assert spectrum.yield_acceleration / G == approx(expected["yield_g"].to_numpy(), rel=0.01)


@FEW
@given(st.floats(0.2, 2), st.floats(1.2, 8))
def test_a_sudden_load_needs_the_strength_of_the_energy_balance(period_s, ductility):
    """p μ = f (μ - 1/2), for an undamped elastoplastic oscillator."""
    held_and_eased = np.minimum(1, np.linspace(2, 0, round(6000 * period_s)))
    spectrum = inelastic_spectrum(
        held_and_eased, 0.005, [period_s], ductility=ductility, damping=0, interpolation="linear"
    )
    assert spectrum.yield_acceleration == approx(ductility / (ductility - 0.5), rel=0.005)


@FEW
@given(st.floats(1, 4), st.floats(1, 8), st.floats(0, 0.5))
def test_an_impulse_spends_its_energy_on_the_spring(period_s, ratio, hardening):
    """R² = 2μ - 1 + α(μ - 1)², which is the rule of equal energy."""
    kick = np.zeros(round(2000 * period_s))
    kick[1] = 1
    options = {"hardening": hardening, "damping": 0, "interpolation": "linear"}
    (found,) = inelastic_spectrum(
        kick, 0.002, [period_s], strength_ratio=ratio, **options
    ).ductility
    assert 2 * found - 1 + hardening * (found - 1) ** 2 == approx(ratio**2, rel=0.01)


@FEW
@given(st.floats(0.05, 5), st.floats(0, 0.3), st.sampled_from(["linear", "bandlimited"]))
def test_an_oscillator_that_never_yields_is_elastic(period_s, damping, interpolation):
    options = {"strength_ratio": 1, "damping": damping, "interpolation": interpolation}
    assert inelastic_spectrum(GROUND, 0.01, [period_s], **options).ductility == approx(1, abs=0.01)


@FEW
@given(st.floats(0.1, 3), st.floats(1.5, 6), st.floats(0, 0.1), st.floats(1e-4, 1e4))
def test_a_history_has_its_ductility_and_stays_between_its_yield_lines(
    period_s, ductility, hardening, scale
):
    history = inelastic_history(
        scale * GROUND, 0.01, period_s, ductility=ductility, hardening=hardening
    )
    assert history.ductility == approx(ductility, rel=0.01)
    stiffness = (2 * np.pi / period_s) ** 2
    plastic_force = history.force - hardening * stiffness * history.relative_displacement
    assert np.abs(plastic_force).max() == approx((1 - hardening) * history.yield_acceleration)


def test_a_historys_energy_balances():
    history = inelastic_history(GROUND, 0.01, 0.7, strength_ratio=4, interpolation="linear")
    ground = np.interp(history.time_s, 0.01 * np.arange(len(GROUND)), GROUND, right=0)
    velocity = history.relative_velocity
    put_in = np.trapezoid(-ground * velocity, history.time_s)
    spent = np.trapezoid(-history.absolute_acceleration * velocity, history.time_s)
    assert spent + velocity[-1] ** 2 / 2 == approx(put_in, rel=0.01)


def test_a_table_has_a_row_for_each_damping_and_case():
    record = Record.from_arrays({"NS": GROUND, "EW": GROUND[::-1] / 2}, 0.01, "m/s2")
    asked = Settings(periods_s=[1], dampings=[0.02, 0.05], ductilities=[2, 4], strength_ratios=[3])
    spectra = shakespec.compute_spectra(record, asked)
    table = spectra.table
    assert table["damping"].tolist() == [0.02] * 3 + [0.05] * 3
    assert table["ductility"].fillna(0).tolist() == [2, 4, 0] * 2
    options = {"ductility": 4, "interpolation": table["interpolation"][0]}
    strengths = [
        inelastic_spectrum(channel.acceleration_m_s2, 0.01, [1], **options).yield_acceleration[0]
        for channel in record.channels
    ]
    assert table["yield_g_1"][4] == approx(np.sqrt(np.prod(strengths)) / G, rel=0.005)
    assert table["strength_ratio_1"][4] == approx(table["psa_g_1"][4] / table["yield_g_1"][4])
    assert list(spectra.record_refs) == [record.record_id]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either ductility or strength_ratio"),
        ({"ductility": 0.5}, "from 1, which is elastic"),
        ({"strength_ratio": np.nan}, "from 1, which is elastic"),
        ({"ductility": 2, "hardening": 5}, "5% is 0.05"),
    ],
)
def test_senseless_oscillators_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        inelastic_spectrum(GROUND, 0.01, [1], **options)


def test_quick_ground_motion_under_a_slow_oscillator_needs_no_finer_samples():
    time_s = np.arange(0, 10, 0.001)
    ground = np.gradient(np.gradient(np.sin(110 * time_s) * np.sin(np.pi * time_s / 10) ** 4))
    coarse, fine = (
        inelastic_spectrum(ground[::stride], stride / 1000, [2], strength_ratio=3).ductility
        for stride in (10, 1)
    )
    assert coarse == approx(fine, rel=0.01)
