"""Where the samples stand in a file of plain columns, and the flags that say so."""

import io
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import InputError, Settings, compute_spectra, load_record, read_records
from pipeline.formats.hints import hints_of
from pipeline.formats.registry import read_traces
from tests import samples
from tests.made_up import shakespec

CASES = Path(__file__).parents[2] / "cases" / "layouts"
G_M_S2 = 9.80665
COUNT = 203
TIMES = np.arange(COUNT) / 100
EW, NS, UD = (
    np.round(peak * np.sin(np.arange(COUNT) / pace + 1) * np.hanning(COUNT + 2)[1:-1], 6)
    for peak, pace in ((0.3, 5), (0.2, 3), (0.1, 2))
)
NOISE = np.round(np.random.default_rng(1).normal(0, 0.05, (2, COUNT)), 6)
G = {"units": "g"}
STEP = {"units": "g", "dt_s": 0.01}


def rows(*columns, between=" ", blank=""):
    lines = []
    for row in range(max(map(len, columns))):
        cells = [f"{column[row]:.6f}" if row < len(column) else blank for column in columns]
        lines.append(between.join(cells) + "\n")
    return "".join(lines)


def wrapped(series, per_line):
    return samples.rows(series, "%12.6f", per_line)


def with_line(text, number, line, replacing=False):
    lines = text.split("\n")
    lines[number - 1 : number - 1 + replacing] = [line]
    return "\n".join(lines)


def read(contents, **flags):
    if isinstance(contents, str):
        contents = contents.encode()
    return read_traces(contents, "a.txt", hints_of(Settings(**flags)))


def assert_holds(traces, expected_g, dt_s=0.01):
    assert [trace.stats.get("refusal") for trace in traces] == [None] * len(expected_g)
    for trace, series_g in zip(traces, expected_g, strict=True):
        np.testing.assert_allclose(trace.data / G_M_S2, series_g, atol=1e-9)
        assert trace.stats.delta == pytest.approx(dt_s)


def notes(trace):
    return "; ".join(trace.stats.shakespec.notes)


def refusal(text, **flags):
    with pytest.raises(InputError) as error:
        read(text, **flags)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "flags", "dt_s", "counts", "peaks_g"),
    [
        ("04-step-is-first-line.txt", {"dt_s": 0.02, **G}, [0.02], [1500], [0.003]),
        ("04-step-is-first-line.txt", G, [0.02], [1500], [0.003]),
        ("06-count-line/HILL.000", G, [0.02], [1500], [0.3]),
        ("06-count-line/HILL.090", G, [0.02], [1500], [0.2]),
        ("06-matched.acc", G, [0.02], [1500], [0.3]),
        ("06-position-then-count.txt", G, [0.02], [1500], [0.3]),
        ("07-one-doubled-tab.txt", {}, [0.02] * 2, [1502] * 2, [0.3, 0.2]),
        ("16-records-side-by-side.xlsx", G, [0.02, 0.01], [1500, 2500], [0.3, 0.2]),
    ],
)
def test_listed_cases(name, flags, dt_s, counts, peaks_g):
    traces = read((CASES / name).read_bytes(), **flags)
    assert [trace.stats.delta for trace in traces] == dt_s
    assert list(map(len, traces)) == counts
    assert [abs(trace.max()) / G_M_S2 for trace in traces] == pytest.approx(peaks_g, rel=2e-3)


def test_real_files_give_the_independent_parse(data):
    expected = pd.read_csv(data / "strangers/expected.csv", dtype=str, keep_default_na=False)
    for _, row in expected[expected["file"].str.match("04|06|07|16")].iterrows():
        traces = read((data / "strangers" / row["file"]).read_bytes(), **settings_of(row["flags"]))
        assert {trace.stats.delta for trace in traces} == set(map(float, row["dt_s"].split()))
        assert set(map(len, traces)) == set(map(int, row["count"].split())), row["file"]
        peaks_g = [abs(trace.max()) / G_M_S2 for trace in traces]
        assert peaks_g == pytest.approx(list(map(float, row["peaks_g"].split())), rel=1e-3)


SOUND = {
    "a step in single precision": ("0.00999999977648258\n" + rows(EW), [EW]),
    "a step over each column": ("0.01 0.01\n" + rows(EW, NS), [EW, NS]),
    "a count line as wide as the rows": ("203 0.01 0 0 0\n" + wrapped(EW, 5), [EW]),
    "a step and then a count": ("Hill\n0.01 203 7\n" + wrapped(EW, 8), [EW]),
    "a peak before the step": ("203 0.3 0.01\n" + wrapped(EW, 5), [EW]),
    "a header in one column": ("41.25\n140.5\n203\n0.01\n" + rows(EW), [EW]),
    "a position over count and step": ("-41.25 140.5\n203 0.01\n" + rows(TIMES, EW), [EW]),
    "a count over each column": (
        "dt=0.01\n203,203,203\n" + rows(EW, NS, UD, between=","),
        [EW, NS, UD],
    ),
    "a late doubled tab": (
        with_line(rows(TIMES, EW, between="\t"), 150, f"1.49\t\t{EW[149]}", replacing=True),
        [EW],
    ),
    "a doubled tab in the heading": ("t\t\tEW\tNS\n" + rows(TIMES, EW, NS, between="\t"), [EW, NS]),
    "an empty line after every line": ("dt=0.01\n" + rows(EW).replace("\n", "\n\n"), [EW]),
    "an empty line after every ten": (
        "dt=0.01\n" + re.sub(r"((.+\n){10})", r"\1\n", rows(EW)),
        [EW],
    ),
    "an empty line among even times": (with_line(rows(TIMES, EW), 50, ""), [EW]),
    "an empty line and a true count": (with_line("203 0.01\n" + rows(EW), 50, ""), [EW]),
    "a maximum below": (rows(TIMES, EW, between=",") + ",0.3\n", [EW]),
    "a short column before a long one": (
        "dt=0.01\nEW\tNS\n" + rows(EW[:60], NS, between="\t"),
        [EW[:60], NS],
    ),
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_layouts(case):
    text, expected_g = SOUND[case]
    assert_holds(read(text, **G), expected_g)


def test_a_first_sample_that_equals_the_step_is_kept():
    cosine = 0.01 * np.cos(np.arange(COUNT) / 7)
    assert len(read("\n".join(map(str, cosine)), **STEP)[0]) == COUNT


def test_numbers_beside_a_count_are_named_and_none_is_taken_for_a_step():
    assert "(981) were not used" in notes(read("203 0.01 981\n" + wrapped(EW, 5), **G)[0])
    assert "need --dt" in refusal("203 0.3 2.03\n" + wrapped(EW, 5), **G)


@settings(max_examples=15)
@given(
    counts=st.lists(st.integers(150, COUNT), min_size=2, max_size=8),
    between=st.sampled_from([",", ";", "\t"]),
    has_spacers=st.booleans(),
)
def test_records_side_by_side_keep_their_names_lengths_and_steps(counts, between, has_spacers):
    columns = []
    headings = []
    for number, count in enumerate(counts, 1):
        columns += [TIMES[:count] * number, EW[:count] * (-1) ** number] + [[]] * has_spacers
        headings += [f"RSN{number}", ""] + [""] * has_spacers
    traces = read(between.join(headings) + "\n" + rows(*columns, between=between), **G)
    assert len(traces) == len(counts)
    for number, (trace, count) in enumerate(zip(traces, counts, strict=True), 1):
        assert_holds([trace], [EW[:count] * (-1) ** number], dt_s=number / 100)
        assert trace.stats.shakespec.label == f"RSN{number}"


@pytest.mark.parametrize(
    ("headings", "channels"),
    [("WAVE1,,WAVE2,", ["WAVE1", "WAVE2"]), ("EW,,NS,", ["EW NS"]), ("t,EW,t,NS", ["EW NS"])],
)
def test_records_side_by_side_pair_only_by_their_directions(tmp_path, headings, channels):
    text = headings + "\n" + rows(TIMES, EW, TIMES, NS, between=",")
    spectra = compute_spectra(samples.write(tmp_path / "a.csv", text), Settings(periods_s=1, **G))
    assert spectra.table["channels"].tolist() == channels


@pytest.mark.parametrize("columns", ["", "EW,time,NS,time"])
def test_times_may_follow_their_samples(columns):
    first, second = read(
        rows(EW, TIMES, NS[:90], 2 * TIMES[:90], between=","), columns=columns, **G
    )
    assert_holds([first], [EW])
    assert_holds([second], [NS[:90]], dt_s=0.02)


def test_one_record_with_damaged_times_costs_only_itself():
    first, second = read(rows(TIMES, EW, np.delete(TIMES, 90), NS[1:], between=","), **G)
    assert_holds([first], [EW])
    assert "not evenly spaced" in second.stats.refusal


def test_a_missing_value_between_tabs_shifts_no_other():
    text = with_line(rows(TIMES, EW, NS, between="\t"), 9, f"0.08\t\t{NS[8]}", replacing=True)
    first, second = read(text, **G)
    assert "finite number" in first.stats.refusal
    assert_holds([second], [NS])


ALIGNED = samples.rows(np.column_stack([TIMES, EW, TIMES, NS]).ravel(), "%12.6f", 4).split("\n")
ALIGNED[150:COUNT] = [" " * 24 + line[24:] for line in ALIGNED[150:COUNT]]
SPECTRUM = rows(TIMES + 0.01, np.exp(-TIMES))
HEADER = "Hill\n41.25 140.5 12\n7 3 1999\n"
TIMES_OF_DAY = "".join(f"10:00:{t:05.2f},{g:.6f}\n" for t, g in zip(TIMES, EW, strict=True))
UNREADABLE = {
    "a word in the first row": ((CASES / "first-row-word.csv").read_text(), "'about 0.00,0.012437"),
    "a word before the first row": ("t EW\nabout " + rows(TIMES, EW), "'about 0.0"),
    "an empty line": (with_line(rows(EW), 50, ""), "line 50 is empty"),
    "an empty line halfway": (with_line(rows(EW[:200]), 101, ""), "line 101 is empty"),
    "an empty line among double spacing": (
        with_line(rows(EW).replace("\n", "\n\n"), 51, "", replacing=True),
        "line 51 is empty",
    ),
    "a word halfway": ("Hill\n" + with_line(rows(EW[:200]), 101, "oops"), "'oops'"),
    "a word in the second row": (with_line(rows(np.abs(EW[:9])) + rows(EW), 2, "oops"), "damaged"),
    "a word in the third row": (with_line(rows(EW, NS), 3, "oops"), "damaged"),
    "a word among times of day": (with_line(TIMES_OF_DAY, 3, "oops"), "above line 4"),
    "a lost value in the first row": (wrapped(EW, 5)[12:], "damaged"),
    "fewer samples than its count line": ("Hill\n203 0.01 0 0\n" + wrapped(EW[:150], 6), "cut off"),
    "the same, as wide as the rows": ("203 0.01 0 0 0\n" + wrapped(EW[:150], 5), "cut off"),
    "fewer samples than its lone count": ("41.25 140.5\n203\n" + rows(TIMES, EW)[:1890], "cut off"),
    "fewer samples than its title": ("NPTS=300\n" + HEADER + rows(EW), "numbers stand above"),
    "three series under one count": ("200 0.01 7\n" + wrapped(np.tile(EW[:200], 3), 5), "damaged"),
    "a gap in its times": (HEADER + rows(np.delete(TIMES, 90), EW[1:]), "numbers stand above"),
    "a named spectrum": ("Period,Acc (g)\n" + SPECTRUM.replace(" ", ","), "not an accelerogram"),
    "a spectrum under a header": (HEADER + SPECTRUM, "numbers stand above"),
    "velocities under a header": ("Velocity (cm/s)\n" + HEADER + rows(TIMES, EW), "numbers stand"),
    "counts under a header": ("Units: counts\n" + HEADER + rows(TIMES, EW), "numbers stand above"),
    "rubbish for its end": (rows(EW) + "a\x01\x02bc\n" * 60, "lines of words"),
    "blank fields between spaces": ("\n".join(ALIGNED), "line 151 has a blank field"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_no_flags_are_offered_for_damage_or_for_what_is_no_accelerogram(case):
    text, cause = UNREADABLE[case]
    message = refusal(text, **STEP)
    assert cause in message
    assert "--" not in message


def settings_of(flags):
    """Flags as arguments of `Settings`, with the placeholders filled in."""
    filled = {"SECONDS": "0.01", "UNIT": "g", "N": "2"}
    arguments = {}
    for flag in flags.split("--")[1:]:
        name, *values = shlex.split(flag)
        value = filled.get(values[0], values[0]) if values else True
        if name in ("dt", "skip-lines", "take-lines"):
            value = float(value)
        arguments[{"dt": "dt_s"}.get(name, name.replace("-", "_"))] = value
    return arguments


def offers(text, **flags):
    return re.findall("read it with ([^;]*)", refusal(text, **flags))


CARDS = "".join(f"{line}{n:6d}\n" for n, line in enumerate(wrapped(EW, 8).splitlines(), 1))
PAIRS = wrapped(np.column_stack([TIMES, EW]).ravel(), 8)
WORDS = "This record is given as it is.\n" * 60
REFUSED = {
    "no step or unit": (rows(EW), {}, "--dt SECONDS --units UNIT", [EW]),
    "no unit": (rows(TIMES, EW), {}, "--units UNIT", [EW]),
    "no step": (rows(EW), G, "--dt SECONDS --units g", [EW]),
    "another step": ("dt=0.01\n" + rows(EW), {"dt_s": 0.02, **G}, "--dt 0.01 --units g", [EW]),
    "another unit": (
        "t,a (g)\n" + rows(TIMES, EW, between=","),
        {"units": "gal"},
        "--units g",
        [EW],
    ),
    "two steps": (
        "dt = 0.005 s, resampled to 0.01 s\nUnits: g\n" + rows(EW),
        {},
        "--dt SECONDS",
        [EW],
    ),
    "times in no unit": (rows(TIMES * 1000, EW), G, "--dt SECONDS --units g", [EW]),
    "times against the title": (
        "dt=0.02\nUnits: g\n" + rows(TIMES, EW),
        {},
        "--skip-lines 2 --columns -,acc --dt SECONDS --units g",
        [EW],
    ),
    "a header of numbers": (
        HEADER + rows(TIMES, EW),
        {},
        "--skip-lines 3 --columns time,acc --units UNIT",
        [EW],
    ),
    "a position shaped like a row": (
        "35.7 139.7\n" + rows(TIMES, EW),
        G,
        "--skip-lines 1 --columns time,acc --units g",
        [EW],
    ),
    "times of day": (
        HEADER + TIMES_OF_DAY,
        G,
        "--skip-lines 3 --columns time,acc --units g",
        [EW],
    ),
    "that and names": (
        "\n"
        + HEADER
        + "\nTime (s),EW (g),Vel (cm/s),UD (g)\n"
        + rows(TIMES, EW, NS, UD, between=","),
        {},
        "--skip-lines 6 --columns time,EW,-,UD --units g",
        [EW, UD],
    ),
    "that and rows": (
        "dt=0.01\nUnits: g\n" + HEADER + wrapped(EW, 5) + "END\n",
        {},
        "--skip-lines 5 --take-lines 41 --along-rows --dt 0.01 --units g",
        [EW],
    ),
    "that and a vertical": (
        "Component: UD\n" + HEADER + wrapped(UD, 5),
        STEP,
        "--skip-lines 4 --along-rows --columns UD --dt 0.01 --units g",
        [UD],
    ),
    "that and cards": (HEADER + CARDS, STEP, "--skip-lines 3 --dt 0.01 --units g", [EW]),
    "that and pairs": (
        HEADER + PAIRS,
        G,
        "--skip-lines 3 --along-rows --columns time,acc --units g",
        [EW],
    ),
    "peaks above the rows": (
        "peak,0.3,0.2\n" + rows(TIMES, EW, NS, between=","),
        G,
        "--skip-lines 1 --columns time,acc,acc --units g",
        [EW, NS],
    ),
    "many closing words": (
        rows(TIMES, EW) + WORDS,
        G,
        "--skip-lines 0 --take-lines 203 --columns time,acc --units g",
        [EW],
    ),
    "stacked blocks": (
        "Component: EW\n" + rows(EW) + "Component: NS\n" + rows(NS),
        STEP,
        "--skip-lines 1 --take-lines 203 --columns EW --dt 0.01 --units g",
        [EW],
    ),
    "blocks with times": (
        rows(TIMES, EW) + "\n" + rows(TIMES[:150], NS[:150]),
        G,
        "--skip-lines 0 --take-lines 203 --columns time,acc --units g",
        [EW],
    ),
    "one line": (
        rows(EW).replace("\n", ","),
        STEP,
        "--skip-lines 0 --along-rows --dt 0.01 --units g",
        [EW],
    ),
    "names that do not fit": (
        "time then acceleration and then the velocity\n" + rows(TIMES, EW, NS),
        G,
        "--columns N --units g",
        [EW],
    ),
    "a record beside its spectrum": (
        "Time,Acc (g),Period,Sa (g)\n" + rows(TIMES, EW, TIMES[1:90], UD[1:90] + 1, between=","),
        {},
        "--columns 2",
        [EW],
    ),
    "a wrong choice of columns": (rows(TIMES, EW), {"columns": "2,3", **G}, "--units g", [EW]),
    "a right one": (rows(TIMES, EW, NS), {"columns": "3"}, "--columns 3 --units UNIT", [NS]),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_shows_the_flags_that_read_the_file(case):
    text, given_flags, flags, expected_g = REFUSED[case]
    assert offers(text, **given_flags) == [flags]
    assert_holds(read(text, **settings_of(flags)), expected_g)


def test_a_doubt_shows_the_flags_for_either_reading():
    text = rows(*NOISE)
    as_components, as_series = offers(text, **STEP)
    assert_holds(read(text, **settings_of(as_components)), NOISE)
    assert_holds(read(text, **settings_of(as_series)), [NOISE.T.ravel()])

    text = "3,5\n-4,5\n2,1\n-3,2\n" * 20
    as_decimals, as_separated = offers(text, **STEP)
    assert_holds(read(text, **settings_of(as_decimals)), [[3.5, -4.5, 2.1, -3.2] * 20])
    assert_holds(read(text, **settings_of(as_separated)), [[3, -4, 2, -3] * 20, [5, 5, 1, 2] * 20])


FOUR = rows(TIMES, EW, NS, UD)


@pytest.mark.parametrize(
    ("text", "flags", "labels", "expected_g"),
    [
        (FOUR, {"columns": "time,EW,-,UD"}, "EW UD", [EW, UD]),
        (FOUR, {"columns": "time,090,0,vel"}, "090 0", [EW, NS]),
        (FOUR, {"columns": "-,L,T,V", "dt_s": 0.01}, "L T V", [EW, NS, UD]),
        (FOUR, {"columns": "3=NS,2=EW"}, "EW NS", [EW, NS]),
        ("t EW NS UD\n" + FOUR, {"columns": [2, 4]}, "EW UD", [EW, UD]),
        ("t EW NS UD\n" + FOUR, {"columns": "1,4=NS"}, "NS", [UD]),
        ("Components: EW NS UD\n" + FOUR, {"columns": 4}, "UD", [UD]),
        ("Components: EW NS UD\n" + FOUR, {"columns": "time,a1,-,Z"}, "a1 Z", [EW, UD]),
        (rows(TIMES * 1000, EW), {"columns": "time(ms),EW"}, "EW", [EW]),
        (FOUR, {"skip_lines": 3, "take_lines": 100, "columns": "2=EW"}, "EW", [EW[3:103]]),
        ("7 7 7\nt EW NS UD\n" + FOUR, {"skip_lines": 1}, "EW NS UD", [EW, NS, UD]),
        (CARDS, {"along_rows": True, "columns": "EW," * 8 + "-", "dt_s": 0.01}, "EW", [EW]),
        (
            wrapped(np.column_stack([EW, NS, UD]).ravel(), 6),
            {"along_rows": True, "columns": "EW,NS,UD", "dt_s": 0.01},
            "EW NS UD",
            [EW, NS, UD],
        ),
    ],
    ids=range(13),
)
def test_flags_settle_the_layout(text, flags, labels, expected_g):
    traces = read(text, **flags, **G)
    assert_holds(traces, expected_g)
    assert [trace.stats.shakespec.label for trace in traces] == labels.split()


def test_what_the_flags_overrule_is_noted():
    (trace,) = read("0.01\n" + rows(EW), skip_lines=0, **STEP)
    assert len(trace) == COUNT + 1
    assert "line 1 looks like a header" in notes(trace)
    (trace,) = read("dt=0.02, NPTS=900\nUnits: gal\n" + rows(EW), skip_lines=2, **STEP)
    assert re.search("step of 0.02 s.*another unit.*900 samples", notes(trace))
    _, trace = read(rows(EW, np.cumsum(EW) - EW / 2), columns="1,2", **STEP)
    assert "column 2 seems to be no acceleration" in notes(trace)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"columns": "time,EW"}, "names 2 columns, and it has 4"),
        ({"columns": "5"}, "column 5, and it has 4"),
        ({"columns": "time,-,-,-"}, "no column of accelerations"),
        ({"columns": "EW,-,-,-"}, "no column of accelerations"),
        ({"columns": "time,2,3"}, "all by name or all by number"),
        ({"columns": "2,2"}, "twice"),
        ({"columns": "EW,2=NS"}, "needs a number"),
        ({"columns": "EW,,NS"}, "empty name"),
        ({"columns": [0]}, "counted from 1"),
        ({"skip_lines": -1}, "from 0"),
        ({"skip_lines": 900}, "in place of the flags that were given"),
        ({"take_lines": 0}, "from 1"),
        ({"take_lines": 900}, "ends at line 203"),
        ({"along_rows": "no"}, "True or False"),
        ({"along_rows": True, "columns": "a,b,b,a"}, "one order"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, cause):
    assert cause in refusal(FOUR, **flags, **G)


def test_a_stored_table_finds_its_records_again_and_agencies_files_are_untouched(tmp_path):
    folder = tmp_path / "in"
    shutil.copytree(CASES.parent / "records" / "at2-agency-after-comma", folder)
    samples.write(folder / "hill.txt", HEADER + FOUR + WORDS)
    samples.write(folder / "readme.txt", "Call the client.\n")
    table = tmp_path / "spectra.csv"
    samples.write(folder / "version.txt", "1.2,3,-4\n")
    flags = "--skip-lines 3 --take-lines 203 --columns -,EW,NS,- --dt 0.01 --units g --jobs 1"
    shakespec("spectra", folder, "-o", table, *flags.split())
    stored = json.loads((tmp_path / "spectra.settings.json").read_text())["settings"]
    assert stored["columns"] == ["-", "EW", "NS", "-"]
    assert sorted(pd.read_csv(table)["pga_g"]) == pytest.approx([0.1414, 0.2449], rel=0.01)

    record = load_record(table, "hill")
    np.testing.assert_allclose(record.channels[1].acceleration_m_s2 / G_M_S2, NS, atol=1e-9)
    target = "asce7:sds=1,sd1=0.6,tl=8"
    suite = tmp_path / "suite"
    shakespec("design", table, "--target", target, "--period", "0.3", "-o", suite, "--jobs", "1")
    assert "hill" in pd.read_csv(suite / "suite.csv")["record_id"].tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Old" else "visible"
        for line in text.splitlines():
            sheet.append(line.split(","))
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_every_sheet_is_named_or_accounted_for(tmp_path):
    book = workbook(
        Notes="Call the client",
        Hill="t,EW (g)\n" + rows(TIMES, EW, between=","),
        Speed="t,Vel (cm/s)\n" + rows(TIMES, NS, between=","),
        Old=rows(NS),
        Bare="\n41.25,140.5,12\n" + rows(TIMES, UD, between=","),
    )
    hill, bare = read(book)
    assert (hill.stats.sheet, bare.stats.sheet) == ("Hill", "Bare")
    assert re.match(
        "from sheet Hill; sheet Old is hidden.*; sheet Speed holds velocity", notes(hill)
    )
    assert "Notes" not in notes(hill)
    assert re.match("sheet Bare: .* --skip-lines 2 --columns time,acc", bare.stats.refusal)
    (record,) = read_records(
        samples.write(tmp_path / "a.xlsx", workbook(A=rows(EW))), Settings(**STEP)
    )
    assert record.channels[0].header.notes == ()
