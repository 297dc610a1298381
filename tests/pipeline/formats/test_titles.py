"""What the words above plain columns say, in the wordings and languages that strangers use."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shakespec
from pipeline.errors import InputError
from pipeline.files import decode, guessed_encoding
from pipeline.formats.columns.title import read_title
from tests.samples import motion

CASES = Path(__file__).parents[2] / "cases" / "strangers"


def title_of(text):
    return read_title(text.split("\n"))


def peaks_g(record):
    return [np.abs(channel.acceleration_m_s2).max() / 9.80665 for channel in record.channels]


@pytest.mark.parametrize(
    ("case", "station", "label", "magnitude"),
    [
        ("peru", "PRUEB", "N", 5.8),
        ("chile", "X01F", "HNN", None),
        ("gbk", "08-header-gbk", "NS", None),
        ("equally-spaced", "08-header-equally-spaced", "column1", None),
    ],
)
def test_made_up_headers(case, station, label, magnitude):
    (record,) = shakespec.read_records(CASES / f"08-header-{case}.txt")
    header = record.header
    assert peaks_g(record)[0] == pytest.approx(0.3, rel=1e-3)
    assert record.channels[0].dt_s == pytest.approx(0.02)
    assert (header.site.station, header.label) == (station, label)
    assert header.event.magnitude == magnitude


def test_real_headers(data):
    china, peru = shakespec.read_records(data / "strangers" / "08-header")
    assert peaks_g(china) == pytest.approx([0.14868], rel=1e-3)
    assert (china.record_id, china.header.site.station) == ("TianJingNS", "02001")
    assert peaks_g(peru) == pytest.approx([0.066051, 0.05415, 0.044658], rel=1e-3)
    assert (peru.header.site.latitude, peru.header.event.latitude) == (-12.062, -12.12)
    assert not any(channel.header.faults for channel in china.channels + peru.channels)


def test_a_displacement_gives_no_record():
    with pytest.raises(InputError, match="displacement"):
        shakespec.read_records(
            CASES / "05-displacement-history.txt", shakespec.Settings(units="gal")
        )


@pytest.mark.parametrize(
    "text",
    [
        "Joint 2  Displacement  UX",
        "V E L O C I T Y",
        "Ground velocity, integrated from the acceleration",
        "Roof displacement under ground acceleration",
        "Registro de desplazamiento",
        "位移时程",
    ],
)
def test_titles_of_integrals(text):
    assert title_of(text).names_integral


@pytest.mark.parametrize(
    "text",
    [
        "Acceleration, velocity and displacement were corrected",
        "Acceleration derived from velocity",
        "Kobe 1995, peak ground velocity 81 cm/s",
        "Record with a velocity pulse",
        "Shear-wave velocity 300 m/s",
        "Selected for displacement-based design",
        "Initial velocity = 0, initial displacement = 0",
        "Station Velletri, Disneyland",
        "Displacement check, units: g",
        "加速度时程",
    ],
)
def test_titles_that_only_mention_integrals(text):
    assert not title_of(text).names_integral


@pytest.mark.parametrize(
    "text",
    [
        "Tasa de muestreo: 200.0 muestras/seg",
        "Frecuencia de muestreo (Hz): 200",
        "Intervalo de tiempo = 0,005 s",
        "Registro a 200 muestras por segundo",
        "EQUALLY SPACED INTERVALS OF .005 SEC",
        "values equally spaced at 0.005 sec",
        "values at equal time intervals of 0.005 s",
        "given at 0.005 sec intervals",
        "时间间隔\uff1a0.005秒\uff0c点数\uff1a1500",
        "采样频率: 200Hz",
    ],
)
def test_steps(text):
    assert title_of(text).steps_s == pytest.approx([0.005])


@pytest.mark.parametrize(
    ("text", "indices", "labels"),
    [
        ("First column contains FN (228 deg) and\nsecond column FP", [0, 1], ["FN", "FP"]),
        ("E-W in column 2, vertical in column 3", [1, 2], ["EW", "VERTICAL"]),
        ("col 1: time; col 3: NS; col 2: UD", [1, 2], ["UD", "NS"]),
        ("Columns: time in seconds, NS, EW, UD", [1, 2, 3], ["NS", "EW", "UD"]),
        ("第一列为东西向, 第二列为南北向", [0, 1], ["EW", "NS"]),
        ("The first column is NS and the second EW", [0, 1, 2], []),
        ("The station recorded NS and EW", [0, 1], []),
    ],
)
def test_columns_described(text, indices, labels):
    assert title_of(text).directions.of_columns(indices) == labels


def test_a_position_without_an_owner_is_not_used():
    fields = title_of("Station: ABC\nUnits: g\nLatitude: 10\nLongitude: 20").fields
    assert (fields.site.latitude, fields.event.latitude) == (None, None)


@pytest.mark.parametrize(
    ("text", "codec", "name"),
    [("单位: gal 南北向", "gbk", "GBK"), ("観測点 単位 加速度", "cp932", "Shift-JIS")],
)
def test_chinese_is_told_from_japanese(text, codec, name):
    assert decode(text.encode(codec)) == text
    assert guessed_encoding(text.encode(codec)) == name


WORDS = "station Estacion: Latitud: magnitud: PGA = column first NS UD 1 0.5 1e999 -7 , : 震级M= \n"


@given(st.lists(st.sampled_from(WORDS.split(" ")) | st.text(max_size=3), max_size=20))
def test_any_title_is_read(words):
    assert all(0 < step_s < 1 for step_s in title_of(" ".join(words)).steps_s)


@pytest.mark.parametrize(
    ("line", "quality", "is_noted"),
    [
        ("PGA: 100.0", "good", False),
        ("Peak acceleration = -0.102 g at 7.5 s", "good", False),
        ("Time of PGA: 7.5", "good", False),
        ("PGA (m/s2): 0.1", "bad", True),
        ("峰值: 1000.0", "bad", True),
        ("Scaled from a PGA of 0.35 g", "good", True),
    ],
)
def test_samples_are_held_to_the_peak_in_the_title(tmp_path, line, quality, is_noted):
    path = tmp_path / "record.txt"
    samples = "\n".join(f"{sample:.4f}" for sample in motion(peak=100))
    path.write_text(f"{line}\ndt = 0.01 s, units: gal\n{samples}", encoding="utf-8")
    row = shakespec.compute_spectra(path, shakespec.Settings(periods_s=[0.3])).table.iloc[0]
    assert (row["quality"], "differs from" in row["notes"]) == (quality, is_noted)
