"""What the names of plain files, sheets and columns say: the quantity, the record, the vertical."""

import io

import openpyxl
import pytest

from pipeline import Settings, compute_spectra
from pipeline.errors import InputError, NotARecordError
from pipeline.formats.columns.file_name import vertical_in
from pipeline.formats.hints import Hints
from pipeline.formats.registry import read_traces
from pipeline.layout import Layout
from tests.samples import motion, write_all

SERIES = [motion(seed, count=200, quiet_s=0.3) for seed in range(4)]


def table(head="", seeds=(0,), separator=" "):
    lines = [
        separator.join([f"{row * 0.01:.2f}", *(f"{SERIES[seed][row]:.4f}" for seed in seeds)])
        for row in range(200)
    ]
    return "\n".join([head, *lines])


def headers(text, name="a.txt", columns=()):
    hints = Hints(units="gal", layout=Layout(columns=columns))
    return [trace.stats.shakespec for trace in read_traces(text.encode(), name, hints)]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split())
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.fixture
def spectra(tmp_path):
    def spectra_of(files, given=""):
        write_all(tmp_path, files)
        return compute_spectra(tmp_path / given, Settings(periods_s=[0.3], units="gal"))

    return spectra_of


@pytest.mark.parametrize(
    "stem",
    [
        *("a_EW_velocity", "a_vel", "VEL_a_EW", "KobeDisp090", "a-dis-NS", "Vel_North"),
        *("a desplazamiento", "a_hız", "汶川速度", "a_скорость", "vel_from_acc"),
    ],
)
def test_a_file_named_as_an_integral_is_read_only_on_a_word_for_acceleration(stem):
    name = f"{stem}.txt"
    with pytest.raises(NotARecordError, match="velocity or displacement"):
        headers(table(), name)
    assert not headers(table("Ground acceleration at the site"), name)[0].notes
    assert not headers(table("t(s) EW(gal)"), name)[0].notes
    assert "may be velocity" in headers(table(), name, columns=("2=acc",))[0].notes[0]


@pytest.mark.parametrize("stem", ["Vel Tech EW", "Vel_Tech", "high-velocity pulse 3"])
def test_a_weaker_sign_of_an_integral_is_noted(stem):
    assert "may be velocity" in headers(table(), f"{stem}.txt")[0].notes[0]


@pytest.mark.parametrize("stem", ["Velino", "level_2", "Disney", "acc_from_vel", "汶川加速度"])
def test_other_names_are_no_sign_of_an_integral(stem):
    assert not headers(table(), f"{stem}.txt")[0].notes


def test_an_integral_given_alone_is_answered_with_a_way_out(spectra):
    (refusal,) = spectra({"a_vel.txt": table()}, "a_vel.txt").refused
    assert refusal.cause.endswith("read it with --columns 2=acc")


def test_a_folder_of_velocities_is_noted(spectra):
    rows = spectra({"Velocity/a.txt": table(), "b_vel.txt": table(seeds=[1])}).table
    assert len(rows) == 1
    assert "its folder is Velocity" in rows.notes[0]


@pytest.mark.parametrize(
    ("head", "owners"),
    [
        ("t,Newhall EW (gal),Sylmar NS (gal)", ["Newhall", "Sylmar"]),
        (",Newhall,Sylmar\nt,EW,NS", ["Newhall", "Sylmar"]),
        ("Station,Newhall,Sylmar\nt,H1,H2", ["Newhall", "Sylmar"]),
        ("t,RSN6_X,RSN7_Y", ["RSN-6", "RSN-7"]),
        ("t,Station 1 EW,Station 2 NS", ["Station-1", "Station-2"]),
        ("t,Kobe EW,Taft EW,Taft NS,Kobe NS", ["Kobe", "Taft", "Taft", "Kobe"]),
        (",Kobe,,Taft,\nt,EW,NS,EW,NS", ["Kobe", "Kobe", "Taft", "Taft"]),
        ("t,GM1 X,GM1 Y,GM2 X,GM2 Y", ["GM-1", "GM-1", "GM-2", "GM-2"]),
    ],
)
def test_columns_of_different_records_are_kept_apart(head, owners):
    found = headers(table(head, range(len(owners)), ","))
    assert [header.record_id for header in found] == [f"a-{owner}" for owner in owners]


@pytest.mark.parametrize(
    "head",
    [
        *("t,Kobe EW,KOBE acc NS", "t,Ch1 EW,Ch2 NS", "t,Kobe EW,NS", "t,ELC180 NS,ELC270 EW"),
        *("t,Kobe 1 EW,Kobe 2 NS", "t,Along X,Across Y", "Kobe,Japan,JMA\nt,EW,NS"),
        *(
            ",Longitudinal,Transverse\nt,X,Y",
            ",0.58,0.59 g\nt,EW,NS",
            "t,东西向加速度,南北向加速度",
        ),
    ],
)
def test_columns_of_one_record_stay_together(head):
    assert [header.record_id for header in headers(table(head, (0, 1), ","))] == ["", ""]


def test_two_stations_columns_are_two_pairs(spectra):
    text = table("t,Kobe EW,Taft NS,Taft EW,Kobe NS", range(4), ",")
    files = {"a.csv": text, "kobe.csv": table("t,EW,NS", (0, 3), ",")}
    rows = spectra(files).table.set_index("record_id")
    assert sorted(rows.index) == ["a-Kobe", "a-Taft", "kobe"]
    assert rows.pga_g["a-Kobe"] == rows.pga_g["kobe"]


@pytest.mark.parametrize(
    "word",
    [
        "vertikal",
        "Dusey",
        "Düşey",
        "верт",
        "verticale",
        "κατακόρυφη",
        "上下",
        "竖向",
        "수직",
        "قائم",
    ],
)
def test_a_vertical_is_known_in_a_name_a_heading_and_a_title(word):
    assert vertical_in(f"a_{word}_1.txt")
    for head in (
        f"t {word}",
        f"{word} 加速度",
        f"{word} component",
        f"Record of 1999, {word}, raw",
    ):
        assert headers(table(head))[0].vertical, head


@pytest.mark.parametrize("name", ["Тверть.txt", "вертолет.txt", "상하이.txt", "Duseyli.txt"])
def test_part_of_a_word_is_no_vertical(name):
    assert not vertical_in(name)


def test_a_third_file_or_column_may_be_a_vertical(spectra):
    files = {f"a_{word}.txt": table(seeds=[seed]) for seed, word in enumerate(("EW", "NS", "lod"))}
    files["b.txt"] = table("t EW NS lod", (0, 1, 2))
    files["c.txt"] = table("t Ch1 Ch2 Ch3", (0, 1, 2))
    rows = spectra(files).table
    assert list(rows.notes.str.contains("may be a vertical")) == list(rows.component != "geomean")
    assert len(rows) == 7


def test_chinese_directions_get_short_labels(spectra):
    files = {f"汶川{word}.txt": table(seeds=[seed]) for seed, word in enumerate(("东西", "南北"))}
    assert sorted(spectra(files).table.channels[0].split()) == ["EW", "NS"]


def test_sheets_pair_by_their_names(spectra):
    titles = ("Kobe EW", "Kobe NS", "Kobe UD", "Taft NS")
    sheets = {title: table("t a", [seed]) for seed, title in enumerate(titles)}
    rows = spectra({"a.xlsx": workbook(sheets | {"Velocity": table()})}).table
    assert dict(zip(rows.record_id, rows.component, strict=True)) == {
        "a-Kobe": "geomean",
        "a-Taft-NS": "as-recorded",
    }


@pytest.mark.parametrize("times_name", ["", "time "])
def test_a_table_on_its_side_is_refused_as_such(times_name):
    times = " ".join(f"{row * 0.01:.2f}" for row in range(200))
    with pytest.raises(InputError, match=r"times run along line 1.*transpose"):
        headers(f"{times_name}{times}\n{' '.join(map(str, SERIES[0]))}")
