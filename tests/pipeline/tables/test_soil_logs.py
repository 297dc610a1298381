"""What may be passed by mistake in place of a soil log, or of a folder of them."""

import io

import pandas as pd
import pytest

from pipeline import InputError, read_soil_log
from pipeline.tables.soil_logs import SoilLogs

LOG = "5m 4 500 100 1.6\n10m 12 1500 400 1.9\n"


@pytest.mark.parametrize("read", [read_soil_log, SoilLogs])
@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (None, "not this NoneType"),
        (400.0, "not this float"),
        (["a.txt", "b.txt"], "not this list"),
        (pd.DataFrame({"vs_m_s": [100]}), "not this DataFrame"),
        (io.StringIO(LOG), "not this StringIO"),
        (LOG, "not a file's contents"),
    ],
)
def test_what_is_no_path_is_refused(read, mistake, cause):
    with pytest.raises(InputError, match=f"the path of .*, {cause}$"):
        read(mistake)
