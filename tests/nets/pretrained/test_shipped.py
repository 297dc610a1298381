import json
import shutil

import numpy as np
import pandas as pd
import pygmm
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nets
from nets.models.catalogue import PRETRAINED
from pipeline import PERIODS_S, InputError, ShakespecWarning

AMPLITUDES = {
    name: nets.load_model(name) for name in ("crustal", "crustal-hypocentral", "interface")
}
share = st.floats(0, 1)


@pytest.mark.parametrize("name", AMPLITUDES)
@given(at=st.tuples(share, share, share), region=st.sampled_from(["", "japan", "alaska"]))
def test_medians_rise_with_magnitude_fall_with_distance_and_are_smooth(name, at, region):
    model = AMPLITUDES[name]
    magnitude, distance, _ = inputs = model.card.inputs[:3]
    scenario = {
        fixed.name: fixed.low + position**2 * (fixed.high - fixed.low)
        for fixed, position in zip(inputs, at, strict=True)
    }
    for varied, sign in ((magnitude, 1), (distance, -1)):
        line = {varied.name: np.linspace(varied.low, varied.high, 60)}
        table = model.predict(scenario | line, region=region)
        motions = table.filter(regex="^p[sg][av]_").to_numpy()
        assert (sign * np.diff(motions, axis=0) > 0).all()
        slopes = np.diff(np.log(table.filter(like="psa_g").to_numpy())) / np.diff(np.log(PERIODS_S))
        assert np.abs(np.diff(slopes)).max() < 0.75


def test_crustal_agrees_with_an_independent_model_in_the_middle_of_its_range():
    ours = AMPLITUDES["crustal"].predict(magnitude=6.7, rjb_km=20, vs30_m_s=400).iloc[0]
    theirs = pygmm.BooreStewartSeyhanAtkinson2014(
        pygmm.Scenario(mag=6.7, dist_jb=20, v_s30=400, mechanism="U")
    )
    expected = [theirs.pga, theirs.pgv, *theirs.interp_spec_accels([0.2, 1, 3])]
    names = ["pga_g", "pgv_cm_s", "psa_g_0.2", "psa_g_1", "psa_g_3"]
    np.testing.assert_allclose(np.log(ours[names].astype(float)), np.log(expected), atol=0.35)
    assert ours["sigma_ln_1"] == pytest.approx(np.hypot(ours["tau_ln_1"], ours["phi_ln_1"]))
    wrapped = nets.load_model("bssa14").predict(magnitude=6.7, rjb_km=20, vs30_m_s=400).iloc[0]
    np.testing.assert_allclose(wrapped[names].astype(float), expected, rtol=1e-6)


def test_the_cards_meet_their_targets_on_unseen_earthquakes():
    near = {
        name: AMPLITUDES[name].card.scores["test_near"]
        for name in ("crustal", "crustal-hypocentral")
    }
    assert near["crustal"]["model"]["rows"] == 2157
    assert near["crustal"]["model"]["psa_g"]["rms_ln"] <= 0.63
    paper = nets.load_model("three-input").card.scores["test"]["model"]["shape"]
    for scores in near.values():
        for who in ("model", "without_stations"):
            assert 0.63 <= scores[who]["psa_g"]["within_one_sigma"] <= 0.73
            assert scores[who]["shape"]["rms_ln"] < paper["rms_ln"]
        assert scores["model"]["shape"]["excellent"] > paper["excellent"]


def test_six_input_says_how_little_it_knows():
    site = {"vs_m_s": 250, "vp_m_s": 1000, "spt_n": 10, "density_kg_m3": 1800}
    with pytest.warns(ShakespecWarning, match="eight earthquakes.*beyond 50 km.*mean shape"):
        nets.load_model("six-input").predict(magnitude=7, rhypo_km=100, **site)


def test_pga_scales_a_shape_and_an_input_out_of_range_is_named():
    with pytest.warns(ShakespecWarning, match="rhypo_km 200 is outside"):
        row = nets.load_model("three-input").predict(
            magnitude=6, rhypo_km=200, vs30_m_s=400, pga_g=0.3
        )
    np.testing.assert_allclose(row.filter(like="psa_g"), 0.3 * row.filter(like="shape"))


def test_a_table_gives_what_its_rows_give_alone():
    table = pd.DataFrame(
        {
            "magnitude": [6, np.nan, 7],
            "rjb_km": 10,
            "vs30_m_s": 400,
            "mechanism": ["Thrust", None, None],
        }
    )
    model = AMPLITUDES["crustal"]
    with pytest.warns(ShakespecWarning, match="1 of 3 scenarios lack"):
        together = model.predict(table)["psa_g_1"]
    alone = [
        model.predict(magnitude=m, rjb_km=10, vs30_m_s=400, mechanism=kind)["psa_g_1"][0]
        for m, kind in ((6, "reverse"), (7, "unknown"), (7, "normal"))
    ]
    np.testing.assert_allclose(together, [alone[0], np.nan, alone[1]])
    assert alone[1] != alone[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "os.system"}, "not a valid model"),
        ({"parameters": {}}, "not a valid model"),
        ({"weights_sha256": "0"}, "weights.safetensors: it is damaged"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(tmp_path, change, message):
    card = shutil.copytree(PRETRAINED / "crustal", tmp_path / "copy") / "model.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | change))
    with pytest.raises(InputError, match=message):
        nets.load_model(tmp_path / "copy")
