"""Published equations against their papers' figures and OpenQuake's verification tables."""

import numpy as np
import pandas as pd
import pytest

from nets import load_model
from nets.models.published.equations import NAMES
from pipeline.errors import InputError, ShakespecWarning

GAL = 980.665


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    ("mechanism", "magnitude", "rjb_km", "vs30_m_s", "rmse_s"),
    [
        ("strike-slip", (4.53, 7.9), 199.27, (116.35, 1428), 0.056),
        ("normal", (4.92, 6.9), 133.34, (196.25, 1000), 0.027),
        ("reverse", (5.33, 7.62), 193.91, (116.35, 1525.85), 0.064),
    ],
)
def test_kermani_errors_on_nga(data, mechanism, magnitude, rjb_km, vs30_m_s, rmse_s):
    rows = pd.read_csv(data / "flatfiles/nga-west1.csv")
    rows = rows[
        rows.mechanism.str.startswith(mechanism)
        & rows.magnitude.between(*magnitude)
        & (rows.rjb_km <= rjb_km)
        & rows.vs30_m_s.between(*vs30_m_s)
    ]
    if mechanism == "reverse":
        rows = rows[~rows.event_id.between(171, 175)]  # the Chi-Chi aftershocks
    predicted = load_model("kermani-2009").predict(rows)["pgv_pga_s"]
    assert rms(rows.pgv_cm_s / rows.pga_g / GAL - predicted) == pytest.approx(rmse_s, abs=6e-4)


def test_kermani_at_the_origin_of_its_scales_is_its_constant_terms():
    table = load_model("kermani-2009").predict(
        magnitude=[4.53, 4.92, 5.33],
        rjb_km=0,
        vs30_m_s=[116.35, 196.25, 116.35],
        mechanism=["strike-slip", "normal-oblique", "reverse"],
    )
    assert list(table["pgv_pga_s"]) == pytest.approx([0.064351, 0.02978, 0.022])


def test_kermani_needs_a_fault_type_and_keeps_to_its_range():
    model = load_model("kermani-2009")
    with pytest.raises(InputError, match="mechanism"):
        model.predict(magnitude=6, rjb_km=10, vs30_m_s=400)
    with pytest.warns(ShakespecWarning, match="for normal faults, 4.92 to 6.9"):
        model.predict(magnitude=7.3, rjb_km=10, vs30_m_s=400, mechanism="normal")


@pytest.mark.parametrize(
    ("name", "r", "rmse"), [("pga_g", 0.833, 0.613), ("pgv_cm_s", 0.813, 0.682)]
)
def test_gandomi_scores_on_nga(data, name, r, rmse):
    rows = pd.read_csv(data / "flatfiles/nga-west1.csv").query("magnitude >= 5.2")
    observed, predicted = np.log(rows[name]), np.log(load_model("gandomi-2011").predict(rows)[name])
    assert len(rows) == 2892
    assert np.corrcoef(observed, predicted)[0, 1] == pytest.approx(r, abs=6e-4)
    assert rms(observed - predicted) == pytest.approx(rmse, abs=6e-4)


def test_gandomi_by_hand_and_its_dip_near_the_fault():
    model = load_model("gandomi-2011")
    table = model.predict(magnitude=6, rjb_km=1, vs30_m_s=400, mechanism="normal")  # ln R is 0
    assert table["pga_g"][0] * GAL == pytest.approx(np.exp(7.673 - 1.28 - 0.059))
    assert table["pgv_cm_s"][0] == pytest.approx(np.exp(-3.37 + 6.354 - 0.371))
    with pytest.warns(ShakespecWarning, match="falls towards the fault"):
        model.predict(magnitude=6, rjb_km=0, vs30_m_s=400, mechanism="normal")


@pytest.mark.parametrize("mechanism", ["SS", "NM", "RV"])
def test_boore_atkinson_verification_tables(data, mechanism):
    rows = pd.read_csv(data / f"boore-atkinson-2008/BA08_MEDIAN_{mechanism}.csv")
    table = load_model("boore-atkinson-2008").predict(
        magnitude=rows.rup_mag, rjb_km=rows.dist_rjb, vs30_m_s=rows.site_vs30, mechanism=mechanism
    )
    np.testing.assert_allclose(table["pga_g"], rows.pga, rtol=0.0051)
    np.testing.assert_allclose(table["pgv_cm_s"], rows.pgv, rtol=0.0051)
    np.testing.assert_allclose(table["pgv_pga_s"], rows.pgv / rows.pga / GAL, rtol=0.011)


@pytest.mark.parametrize(("name", "error"), [("ulusay-2004", 7.17), ("kalkan-gulkan-2004", 6.35)])
def test_turkish_relations_on_yilmaz_rows(data, name, error):
    rows = pd.read_csv(data / "flatfiles/turkey-southwest.csv").query("split == 'train'")
    with pytest.warns(ShakespecWarning, match="soft soil is assumed"):
        errors = load_model(name).predict(rows)["pga_g"] * GAL - rows.pga_gal
    # The paper's "RMSE" divides the root of the sum of squares by N.
    assert np.sqrt(errors @ errors) / len(rows) == pytest.approx(error, abs=0.006)


@pytest.mark.parametrize(
    ("name", "site", "gal"),
    [
        ("aydan-1996", {}, 193.50),
        ("inan-1996", {}, 81.28),
        ("ulusay-2004", {"site_class": 1}, 66.09),
        ("ulusay-2004", {"site_class": 2}, 78.41),
        ("ulusay-2004", {"vs30_m_s": 380}, 78.41),
        ("kalkan-gulkan-2004", {"vs30_m_s": 1112}, 77.69),
    ],
)
def test_turkish_relations_by_hand(name, site, gal):
    table = load_model(name).predict(magnitude=5, repi_km=10, **site)
    assert table["pga_g"][0] * GAL == pytest.approx(gal, rel=1e-3)


@pytest.mark.parametrize(("name", "repi_km"), [("aydan-1996", 140), ("inan-1996", 0)])
def test_a_negative_or_infinite_value_is_left_empty(name, repi_km):
    with pytest.warns(ShakespecWarning, match="no positive pga_g"):
        assert np.isnan(load_model(name).predict(magnitude=3, repi_km=repi_km)["pga_g"][0])


def test_an_unknown_site_class_is_refused():
    with pytest.raises(InputError, match="site_class is 1"):
        load_model("ulusay-2004").predict(magnitude=5, repi_km=10, site_class=4)


def test_the_corrupt_equations_are_not_offered():
    assert "pgd_cm" not in load_model("gandomi-2011").card.outputs
    assert not [name for name in NAMES if "yilmaz" in name]
