"""A target's column and unit, and the words around its table."""

from pathlib import Path

import pytest

from pipeline import read_target
from pipeline.errors import InputError, ShakespecWarning
from tests import samples

CASES = Path(__file__).parents[2] / "cases"


def target_of(tmp_path, text, choices=""):
    return read_target(f"{samples.write(tmp_path / 'target.csv', text)}{choices}")


def test_a_target_without_headings_needs_its_unit():
    path = CASES / "strangers/17-target-without-heading.txt"
    with pytest.raises(InputError, match=":units=g"):
        read_target(path)
    target = read_target(f"{path}:units=g")
    assert target.at([0.05, 1]) == pytest.approx([0.7, 0.6])
    assert target.name.endswith("column 2 in g at the periods of column 1")


def test_a_note_below_is_left_out_and_quoted():
    with pytest.warns(ShakespecWarning, match="First mode 0.8"):
        target = read_target(CASES / "strangers/17-target-with-note-below.csv")
    assert target.at([0, 1, 4]) == pytest.approx([0.4, 0.6, 0.15])


def test_sigma_is_never_the_target():
    path = CASES / "stress/mean-and-sigma.csv"
    with pytest.raises(InputError, match=r"column Mean states no unit.*:units=g"):
        read_target(path)
    with pytest.raises(InputError, match="is no spectrum"):
        read_target(path, column="Sigma")
    for choices in ("units=g", "column=mean,units=g", "column=2,units=g"):
        target = read_target(f"{path}:{choices}")
        assert target.psa_g.tolist() == [1, 0.5]
        assert target.name == "mean-and-sigma.csv, column Mean in g"


def test_a_realisation_from_openquake_2():
    target = read_target(CASES / "stress/uhs_2.9_rlz.csv")
    assert target.at([0, 0.2, 1]) == pytest.approx([0.2, 0.5, 0.15])


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("T（s）,Sa（g）\n0.1,1\n1,0.5\n", ""),
        ("周期（秒）,Sa【gal】\n0.1,980.665\n1,490.3325\n", ""),
        ("f（Hz）,Sa（m/s²）\n10,9.80665\n1,4.903325\n", ""),
        ("No.,T (s),Sd (g),Sd (cm)\n1,0.1,1,0.2\n2,1,0.5,12\n", ""),
        ("T (s),Mean (g),Std. dev. (g)\n0.1,1,0.2\n1,0.5,0.1\n", ""),
        ("T (s),Mean + 1 sigma (g)\n0.1,1\n1,0.5\n", ""),
        ("T (s),Sa\n0.1,980.665\n1,490.3325\n", ":units=cm/s2"),
        ("T (s),Sa (g)\n0.1,1\n1,0.5\n", ":units=g"),
        ("T,DBE (g),MCE (g)\n0.1,0.6,1\n1,0.3,0.5\n", ":column=MCE"),
        ("T,2% damped (g),5% damped (g)\n0.1,2,1\n1,1,0.5\n", ":column=5% damped"),
        ("Spectrum of site A\n0.1 1\n0.5 1\n1 0.5\n2 0.2\nSource: Smith, 2020\n", ":units=g"),
        ("2024,1\nT (s),Sa (g)\n0.1,1\n1,0.5\n", ""),
        ("0,1;1\n1;0,5\n", ":units=g"),
        ("0.1,2,1\n1,1,0.5\n", ":column=3,units=g"),
        ("T (s),Sa (g)\n0.1,1\n1,0.5\n5% damping\nT1,0.8,s\n", ""),
    ],
)
def test_tables_that_are_read(tmp_path, text, choices):
    target = target_of(tmp_path, text, choices)
    assert target.at([0.1, 1]) == pytest.approx([1, 0.5])
    assert target.damping == 0.05
    assert ", column " in target.name


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        ("T,Median,84th (g)\n0.1,1,2\n1,0.5,1\n", "", r"\(84th \(g\), Median\).*:column="),
        ("T,Sa mean,Sa SD (g)\n0.1,1,2\n1,0.5,1\n", "", "several spectra"),
        ("T,σ (g)\n0.1,1\n1,0.5\n", "", "needs a column of accelerations"),
        ("T,Sa (g)\n0.1,1\n1,0.5\n", ":units=gal", "states its unit"),
        ("T,Sv (cm/s)\n0.1,1\n1,0.5\n", ":units=g", "needs a column of accelerations"),
        ("T,Sa\n0.1,1\n1,0.5\n", ":units=cm", "not a unit of acceleration"),
        ("T,Sa (g)\n0.1,1\n1,0.5\n", ":column=MCE", r"its columns: T, Sa \(g\)"),
        ("T,A (g),Period,B (g)\n0.1,1,0.2,1\n1,0.5,2,1\n", ":column=B", "columns of periods"),
        ("0.1,2,1\n1,1,0.5\n", ":units=g", r"several spectra \(2, 3\)"),
        ("1,0.1\n0.5,1\n", ":units=g", "rising periods"),
        ("0.5,0.1\n33,1\n", ":units=g", "rising periods"),
        ("1,0.1,1\n2,1,0.5\n", ":column=3,units=g", "rising periods"),
        ("T,Sa (g)\n0.1,1\n1,0.5\n4.O,0.1\n", "", "row 3 has '4.O'"),
        ("T,Sa (g)\n0.1,1\n1,0.5\n#REF!,0.1\n", "", "row 3 has '#REF!'"),
        ("T,Sa (g)\n0.1,1\n1,0.5\nSite B,\n2,0.1\n", "", "row 3 has 'Site B'"),
        ("T,Sa (g)\n0.1,1\n1,#REF!\n", "", "row 2 has '#REF!'"),
        ("T,Sa (g)\n0.1,1\n1,0.5\nDamping: 2%\n", "", "damping of 0.02"),
    ],
)
def test_tables_that_are_refused(tmp_path, text, choices, message):
    with pytest.raises(InputError, match=f"target.csv: .*{message}"):
        target_of(tmp_path, text, choices)
