"""Column maps, on a made-up flatfile that is laid out as New Zealand's is."""

import tomllib

import numpy as np
import pytest

import nets
from pipeline import read_table
from pipeline.errors import InputError, ShakespecWarning
from tests import samples

HEADER = (
    "CuspID,Mw,TectClass,Mech,HypDepth_km,SiteCode,Rjb_km,Rhyp_km,Vs30,PGA,"
    "f100.00SA,f13.33SA,f3.33SA,f1.00SA,f0.10SA\n"
)
ROWS = (
    "1,6.1,Crustal,S,8,AAA,10,14,300,0.2,0.2,0.3,0.4,0.1,-88888\n"
    "2,5.5,Slab,X,90,BBB,50,103,500,0.1,0.1,0.2,0.2,0.1,0.01\n"
    "3,7.0,crustal,R,-88888.0,CCC,20,25,0,0.3,0.3,0.5,0.6,0.2,0.01\n"
)
COLUMNS = """
[columns]
unknown = -88888
keep_rows = { TectClass = "Crustal" }
event_id = "CuspID"
station = "SiteCode"
depth_km = "HypDepth_km"
pga_g = "PGA"
vs30_m_s = { column = "Vs30", unknown = 0 }
mechanism = { column = "Mech", values = { S = "strike-slip", N = "normal", R = "reverse" } }
component = { constant = "RotD50" }
damping = { constant = 0.05 }
"psa_g_{period}" = "f{frequency}SA"
"""
MAP = tomllib.loads(COLUMNS)["columns"]


@pytest.fixture
def flatfile(tmp_path):
    return samples.write(tmp_path / "nz.csv", HEADER + ROWS)


@pytest.fixture
def large_flatfile(tmp_path):
    """Twelve crustal earthquakes and two in the slab, at six stations each."""
    rng = np.random.default_rng(0)
    lines = [HEADER]
    for event in range(14):
        magnitude = 5 + event / 7
        setting = "Crustal" if event < 12 else "Slab"
        for station in range(6):
            rjb_km = rng.uniform(5, 80)
            pga_g = np.exp(magnitude - 6 + rng.normal(0, 0.3)) * 3 / (rjb_km + 10)
            motions = ",".join(f"{pga_g * ratio:.5f}" for ratio in (1, 1, 1.5, 2, 0.7, 0.01))
            site = f"S{station},{rjb_km:.1f},{rjb_km + 5:.1f},{200 + 100 * station}"
            lines.append(
                f"{event},{magnitude:.2f},{setting},{'SNR'[event % 3]},8,{site},{motions}\n"
            )
    return samples.write(tmp_path / "nz.csv", "".join(lines))


def test_a_national_flatfile_as_it_is_published(flatfile):
    with pytest.warns(ShakespecWarning, match="1 row left out, where TectClass is not Crustal"):
        table = read_table(flatfile, MAP)
    assert table["magnitude"].tolist() == [6.1, 7]
    assert table["mechanism"].tolist() == ["strike-slip", "reverse"]
    assert table["component"].tolist() == ["rotd50", "rotd50"]
    assert table["damping"].tolist() == [0.05, 0.05]
    np.testing.assert_equal(table[["depth_km", "vs30_m_s"]].values, [[8, 300], [np.nan, np.nan]])
    ordinates = ["psa_g_0.01", "psa_g_0.075", "psa_g_0.3", "psa_g_1", "psa_g_10"]
    np.testing.assert_equal(table[ordinates].values[0], [0.2, 0.3, 0.4, 0.1, np.nan])


@pytest.mark.parametrize(
    ("rule", "magnitudes"),
    [
        ({"drop_rows": {"TectClass": ["Slab"]}}, [6.1, 7]),
        ({"keep_rows": {"CuspID": [1.0, 2]}}, [6.1, 5.5]),
        ({"keep_rows": {"Mw": {"min": 6}, "Rjb_km": {"max": 10}}}, [6.1]),
    ],
)
def test_filters(flatfile, rule, magnitudes):
    assert read_table(flatfile, rule)["magnitude"].tolist() == magnitudes


def test_numbers_for_words_and_words_for_numbers(tmp_path):
    path = samples.write(tmp_path / "a.csv", "Style;Class;Size\n0;a;6,5\n2,0;B;7\n;;6\n")
    column_map = {
        "mechanism": {"column": "Style", "values": {0: "strike-slip", "2": "thrust"}},
        "vs30_m_s": {"column": "Class", "values": {"A": 800, "B": 412.125}},
    }
    table = read_table(path, column_map)
    assert table["mechanism"].tolist()[:2] == ["strike-slip", "reverse"]
    np.testing.assert_equal(table["vs30_m_s"].values, [800, 412.125, np.nan])


def test_a_column_may_bear_the_name_of_a_rule(flatfile):
    table = read_table(flatfile, {"unknown": "Mw", "keep_rows": {"column": "Mw", "scale": 2}})
    assert table[["unknown", "keep_rows"]].values[0].tolist() == [6.1, 12.2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"keep_rows": {"Mw": {"min": 0}}}, "Mech holds 'X', to which"),
        ({"keep_rows": {"Setting": "Crustal"}}, "filters by 'Setting'"),
        ({"keep_rows": {"TectClass": "Crust"}}, "leaves no rows"),
        ({"keep_rows": {"Mw": {"above": 5}}}, "a min, a max, or both"),
        ({"keep_rows": ["Crustal"]}, "columns.keep_rows"),
        ({"mechanism": {"column": "Mech", "values": {"S": "sideways"}}}, "'sideways' is not"),
        ({"component": {"constant": "rotd50", "column": "Mech"}}, "stands alone"),
        ({"magnitude": "Mech", "keep_rows": {"CuspID": 3}}, "data row 3 has 'R'"),
    ],
)
def test_faulty_maps(flatfile, change, message):
    with pytest.raises(InputError, match=f"nz.csv: .*{message}"):
        read_table(flatfile, MAP | change)


def test_a_config_refuses_a_misspelt_key(tmp_path, flatfile):
    config = samples.write(tmp_path / "a.toml", COLUMNS.replace("unknown = 0", "unkown = 0"))
    with pytest.raises(InputError, match=r"a.toml: columns.vs30_m_s: unknown key 'unkown'"):
        nets.evaluate("boore-atkinson-2008", flatfile, config=config)


def test_evaluate_and_evolve_count_the_filtered_rows(tmp_path, large_flatfile):
    config = samples.write(tmp_path / "nz.toml", COLUMNS)
    dropped = {"TectClass is not Crustal": 12}
    assert nets.evaluate("boore-atkinson-2008", large_flatfile, config=config).dropped == dropped
    fit = nets.evolve(large_flatfile, "gp-ols", "pga", config=config, population=20, generations=2)
    assert fit.model.card.data["dropped"] == dropped | {"magnitude below 5.2": 12}


def test_training_counts_the_filtered_rows_and_names_a_missing_input(tmp_path, large_flatfile):
    settings = 'format_version = 2\nextends = "site-specific"\nrestarts = 1\nmax_epochs = 2\n'
    settings += "periods_s = [0.3, 1]\n"
    without_vs30 = COLUMNS.replace('{ column = "Vs30", unknown = 0 }', '{ constant = "" }')
    config = samples.write(tmp_path / "nz.toml", settings + without_vs30)
    with pytest.warns(ShakespecWarning, match="no vs30_m_s in any row"):
        card = nets.train(large_flatfile, config).model.card
    assert card.data["dropped"] == {"TectClass is not Crustal": 12}
    assert any("400 m/s" in caution for caution in card.cautions)


def test_scoring_names_a_missing_input(flatfile):
    table = read_table(flatfile, MAP).assign(vs30_m_s=400.0)
    doubts = " ".join(nets.evaluate("crustal", table).warnings)
    assert "no depth_km in 1 row, no region in any row" in doubts


def test_esm_as_its_web_service_heads_it(tmp_path):
    text = "esm_event_id;mw;epi_dist;vs30_m_s;vs30_m_s_wa;rotd50_pga\n"
    text += "a;6;10;300;500;90\nb;6;20;;450;50\n"
    table = read_table(samples.write(tmp_path / "esm.csv", text))
    assert table["vs30_m_s"].tolist() == [300, 450]
