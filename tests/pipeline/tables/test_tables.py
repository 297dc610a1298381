"""Tables in and out, metadata and soil logs."""

import contextlib
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from pipeline import InputError, ShakespecWarning, compute_spectra, read_soil_log, read_table
from tests import samples
from tests.pipeline.formats.test_formats import EDITS, edited

CLEAN = (
    "station,magnitude,vs30_m_s,pga_g,psa_g_0.1\n"
    "Düzce,6.5,1200.5,0.125,0.25\nB,7.1,,0.3,0.5\nC,5.5,300,0.05,0.125\n"
)


def binary(method, **options):
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(CLEAN)), method)(buffer, index=False, **options)
    return buffer.getvalue()


FORMS = {
    "tsv": lambda: CLEAN.replace(",", "\t"),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "parquet": lambda: binary("to_parquet"),
    "xlsx": lambda: binary("to_excel", startrow=2, startcol=1),
    "byte-order mark": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16": lambda: CLEAN.encode("utf-16"),
    "windows-1252": lambda: CLEAN.encode("cp1252"),
    "decimal commas": lambda: CLEAN.replace(",", ";").replace(".", ","),
    "titles and blanks": lambda: "Records, 2020\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
    "letter case": lambda: CLEAN.replace("station,magnitude,vs30", "Station, MAGNITUDE ,Vs30"),
    "-999": lambda: CLEAN.replace(",,", ",-999,"),
    "thousands": lambda: CLEAN.replace("1200.5", '"1,200.5"'),
    "full width": lambda: CLEAN.replace("6.5", "６．５"),
    "total row": lambda: CLEAN + "Total,19.1,1500.5,0.475,0.875\n",
}


@pytest.fixture
def read(tmp_path):
    return lambda content, *map: read_table(samples.write(tmp_path / "table", content), *map)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]()), pd.read_csv(io.StringIO(CLEAN)))


def test_shift_jis(read):
    assert read(CLEAN.replace("Düzce", "築館").encode("cp932"))["station"][0] == "築館"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("density_kg_m3,magnitude\n1.8,6\n", "g/cm³"),
        ("pga_g,magnitude\n120,6\n", "gal"),
        ("pga_g,magnitude\n1,4\n2,4\n150,7\n", "gal"),
        ("pga_g,psa_g_0.1\n0.01,9\n", "not both in g"),
        ("pga_g,pgv_cm_s\n1.5,0.1\n", "PGV/PGA"),
        ('vs30_m_s,magnitude\n"1,200",6\n', "comma"),
        (CLEAN.replace("7.1", "big"), "row 2 has 'big' in magnitude"),
        (CLEAN[:-12], "cut off"),
        ("magnitude,Magnitude\n5,6\n", "two different columns"),
        ("", "empty"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=f"table: .*{cause}"):
        read(text)


def test_a_column_map(read):
    text = "Title\nM,Peak,SA(0.2),SA(1.0)\n6,100,200,-999\n"
    gal = {"scale": 0.001}
    columns = {"magnitude": "M", "pga_g": gal | {"column": "peak"}}
    table = read(text, columns | {"psa_g_{period}": gal | {"column": "SA({period})"}})
    found = table[["magnitude", "pga_g", "psa_g_0.2", "psa_g_1"]].iloc[0]
    np.testing.assert_allclose(found, [6, 0.1, 0.2, np.nan])
    with pytest.raises(InputError, match="'Mw'; the table has m, peak"):
        read(text, {"magnitude": "Mw"})


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("NGAWest2-1000.csv", [6.0, 8.71, 593.35, 0.15702]),
        ("ngawest2_horz_test_file.csv", [6.0, 8.71, 593.35, 0.157]),
        ("esm_sa_flatfile_2018.csv", [4.07, np.hypot(65.3, 28.26), 374, 0.1914145 / 980.665]),
        ("gmprocess-ridgecrest-2019.csv.gz", [4, 258.37, 686.7, 0.00011752309]),
    ],
)
def test_published_layouts(data, name, first):
    table = read_table(data / "flatfiles/as-published" / name)
    found = table[["magnitude", "rhypo_km", "vs30_m_s", "pga_g"]].iloc[0]
    assert found.tolist() == pytest.approx(first, rel=0.001)
    assert 1 <= (table["psa_g_0.01"] / table["pga_g"]).median() < 1.4  # gmprocess: 1.3


def test_formulas_stay_text(tmp_path):
    text = samples.esm(samples.motion(), STATION_CODE="=SUM(A1)", STATION_NAME="@home")
    compute_spectra(samples.write(tmp_path / "in", text), output=tmp_path / "t.csv")
    assert ",'=SUM(A1),'@home," in (tmp_path / "t.csv").read_text()
    assert read_table(tmp_path / "t.csv")["station"][0] == "=SUM(A1)"


@pytest.mark.parametrize("form", ["tsv", "decimal commas", "gzip", "soil"])
@given(edits=EDITS)
def test_any_edit_ends_in_a_table_or_a_refusal(tmp_path, form, edits):
    whole = samples.soil_log([(5, 900, 200, 1.8)] * 12) if form == "soil" else FORMS[form]()
    path = samples.write(tmp_path / "file", edited(samples.as_bytes(whole), edits))
    with contextlib.suppress(InputError):
        assert len((read_soil_log if form == "soil" else read_table)(path))


def test_soil_averages_skip_blanks_and_floor_n(tmp_path):
    layers = [(0, 500, 100, 1.5)] * 5 + [("", 2000, 400, "")] * 4 + [(4, "", 400, 2.0)]
    found = read_soil_log(samples.write(tmp_path / "log", samples.soil_log(layers)))
    expected = {"vs_m_s": 160, "vp_m_s": 750, "spt_n": 6 / 5.25, "density_kg_m3": 6000 / (23 / 6)}
    assert found == pytest.approx(expected | {"vs30_m_s": 10**0.042062 * 160**1.0292})


@pytest.mark.parametrize("value", ["1e999", "12x"])
def test_a_damaged_soil_value_is_refused(tmp_path, value):
    with pytest.raises(InputError, match=f"log: '{value}' is not a number"):
        read_soil_log(samples.write(tmp_path / "log", samples.soil_log([(value, 500, 100, 1.5)])))


def test_metadata_by_station_and_by_file(tmp_path):
    samples.knet_record(tmp_path / "in")
    samples.write(tmp_path / "in/a.V2", samples.csmip_v2(samples.motion()))
    text = (
        "station,file,magnitude,event_lat,event_lon,depth_km,vs30_m_s\n"
        "099001,,5,36,-120,10,400\n,A.v2,5.5,,,,\nGONE,,7,,,,\n"
    )
    with pytest.warns(ShakespecWarning, match="1 rows match no record"):
        spectra = compute_spectra(tmp_path / "in", metadata=samples.write(tmp_path / "m", text))
    # A degree of latitude at 36° is 110.96 km.
    found = spectra.table[["magnitude", "repi_km", "rhypo_km", "vs30_m_s"]]
    expected = [[6.1, 22.192, 24.341, np.nan], [5.5, 22.192, 24.341, 400]]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_one_magnitude_for_two_earthquakes_draws_a_warning(tmp_path):
    files = {day: samples.csmip_v2(samples.motion(), day=f"1/0{day}/20") for day in "29"}
    metadata = samples.write(tmp_path / "m", "station,magnitude\n99001,6\n")
    with pytest.warns(ShakespecWarning, match="20200102, 20200109"):
        compute_spectra(samples.write_all(tmp_path / "in", files), metadata=metadata)
