"""`shakespec evolve`, as a user runs it."""

import runpy

import numpy as np
import pandas as pd
import pytest

from nets import load_model
from tests.made_up import shakespec


def evolve(folder, *arguments, status=0):
    magnitude, rjb_km = np.random.default_rng(0).uniform([5.5, 5], [7.5, 100], (80, 2)).T
    table = {"magnitude": magnitude, "rjb_km": rjb_km, "pga_g": np.exp(magnitude - 6) / rjb_km}
    pd.DataFrame(table).to_csv(folder / "table.csv", index=False)
    return shakespec("evolve", "table.csv", "--no-tracking", *arguments, cwd=folder, status=status)


def test_the_folder_holds_one_equation_in_every_form(tmp_path):
    flags = "-o out --inputs magnitude,rjb_km --population 100 --generations 5"
    result = evolve(tmp_path, *flags.split())
    out = tmp_path / "out"
    assert result.stdout.startswith((out / "equation.txt").read_text("utf-8"))
    assert result.stdout.startswith(
        pd.read_csv(out / "front.csv").query("chosen == 1").equation.item()
    )
    assert runpy.run_path(str(out / "equation.py"))["predict"](6, 20) == pytest.approx(0.05)
    assert load_model(out).predict(magnitude=6, rjb_km=20)["pga_g"][0] == pytest.approx(0.05)
    assert r"\ln(\text{pga\_g})" in (out / "equation.tex").read_text("utf-8")
    assert len(list(out.glob("*.png"))) == 4


@pytest.mark.parametrize(
    ("flags", "cause"), [("-o out --target pgd", "no pgd_cm"), ("-o table.csv", "not a folder")]
)
def test_a_refusal_writes_nothing(tmp_path, flags, cause):
    result = evolve(tmp_path, *flags.split(), status=2)
    assert cause in result.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]
