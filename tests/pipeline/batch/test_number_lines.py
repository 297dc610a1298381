import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.batch.exports.number_lines import lines_of, scientific_lines


@pytest.mark.parametrize(("decimals", "per_line"), [(7, 5), (8, 1)])
def test_scientific_lines_are_those_of_printf(decimals, per_line):
    rng = np.random.default_rng(0)
    powers = 10.0 ** np.arange(-95, 30)
    edges = [0.0, -0.0, *powers, *np.nextafter(powers, 0), *(-9.9999999999 * powers)]
    values = np.append(rng.normal(size=20_001) * 10 ** rng.uniform(-12, 4, 20_001), edges)
    expected = lines_of(values, f"%15.{decimals}E", per_line)
    assert scientific_lines(values, 15, decimals, per_line) == expected


@given(st.lists(st.floats(-1e200, 1e200), max_size=12))
def test_any_series_reads_back_to_its_last_digit(values):
    lines = scientific_lines(np.array(values), 16, 7, 5).splitlines()
    found = [float(line[at : at + 16]) for line in lines for at in range(0, len(line), 16)]
    assert found == pytest.approx(values, rel=5.1e-8, abs=1e-90)
