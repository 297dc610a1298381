"""An input that is in a table, and cannot be used, is refused for its true cause."""

from pathlib import Path

import pytest

import nets
from pipeline.errors import InputError
from scripts.commands.predict import predict
from scripts.console.groups import Scenario
from scripts.console.pictures import Framing
from tests import samples

NO_FLAGS = {"scenario": Scenario(), "framing": Framing()}
ONE_BAD_CELL = Path(__file__).parents[2] / "cases/stress/mw-one-bad-cell.csv"


@pytest.mark.parametrize(
    "use",
    [
        lambda path: predict(scenarios=path, **NO_FLAGS),
        lambda path: predict(model="boore-atkinson-2008", scenarios=path, **NO_FLAGS),
        lambda path: nets.load_model("boore-atkinson-2008").predict(path),
        lambda path: nets.evaluate("boore-atkinson-2008", path),
        lambda path: nets.train(path, "crustal"),
    ],
)
def test_one_bad_cell(use):
    with pytest.raises(InputError, match=r"bad-cell.csv: .*column Mw .*row 1 has '#DIV/0!'"):
        use(ONE_BAD_CELL)


@pytest.mark.parametrize("model", [None, "boore-atkinson-2008"])
def test_an_empty_column(tmp_path, model):
    path = samples.write(tmp_path / "a.csv", "magnitude,rjb_km,vs30_m_s\n6,,400\n")
    with pytest.raises(InputError, match=r"rjb_km is (there, but )?empty"):
        predict(model=model, scenarios=path, **NO_FLAGS)
