"""K-NET soil logs, and the site averages that come from them."""

import re
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, Refusal, naming
from pipeline.files import PathLike, read_text
from pipeline.tables.columns import SOIL_COLUMNS
from pipeline.tables.plausibility import check_units
from pipeline.units import FloatArray

_DEEPEST_M = 20
# Where the N, Vp, Vs and density fields end in NIED's layout.
_FIELD_ENDS = np.array([15, 25, 31, 41])
# Boore (2004): log10 Vs30 = a + b log10 Vs(d), for logs that end at d = 10, 11 ... 20 m.
_BOORE_2004 = (
    (0.042062, 1.0292),
    (0.022140, 1.0341),
    (0.012571, 1.0352),
    (0.014186, 1.0318),
    (0.012300, 1.0297),
    (0.013795, 1.0263),
    (0.013893, 1.0237),
    (0.019565, 1.0190),
    (0.024879, 1.0144),
    (0.025614, 1.0117),
    (0.025439, 1.0095),
)


def harmonic_average(thickness_m: FloatArray, values: FloatArray) -> float:
    """Σd / Σ(d/x) over the layers that have a value.

    >>> harmonic_average(np.array([5.0, 5.0]), np.array([100.0, 400.0]))
    160.0
    """
    known = values > 0
    if not known.any():
        return np.nan
    return float(thickness_m[known].sum() / (thickness_m[known] / values[known]).sum())


def _layer(line: str, start: int) -> list[float]:
    """N, Vp, Vs and density of one row; NaN where a field is blank."""
    # The soil column on the right is a list of its own, and begins with a depth in metres.
    column = re.search(r"[\d.,]+\s*m\b", line[start:])
    fields = list(re.finditer(r"\S+", line[: start + column.start()] if column else line))
    fields = [field for field in fields if field.start() >= start]
    places = [int(np.abs(_FIELD_ENDS - field.end()).argmin()) for field in fields]
    if len(fields) == 4:
        places = [0, 1, 2, 3]
    elif len(set(places)) < len(places) or any(
        abs(_FIELD_ENDS[place] - field.end()) > 2
        for place, field in zip(places, fields, strict=True)
    ):
        raise InputError(f"cannot tell which values are blank in the row {line.strip()[:50]!r}")
    values = [np.nan] * 4
    for place, field in zip(places, fields, strict=True):
        if field[0].strip("-") not in ("", "999") or not field[0].startswith("-"):
            try:
                values[place] = float(field[0].replace(",", "."))
            except ValueError:
                values[place] = np.inf
            if np.isinf(values[place]):
                raise InputError(f"{field[0][:20]!r} is not a number")
    return values


def _averages(text: str) -> dict[str, float]:
    depths, layers = [], []
    for line in text.expandtabs().split("\n"):
        match = re.match(r"\s*(\d{1,3}(?:\.\d+)?) ?m(?!\s*-\s*[\d.]+m)\b", line, re.IGNORECASE)
        if match and float(match[1]) <= _DEEPEST_M:
            depths.append(float(match[1]))
            layers.append(_layer(line, match.end()))
    thickness_m = np.diff(depths, prepend=0)
    if not layers or not np.isfinite(layers).any() or (thickness_m <= 0).any():
        raise InputError("it is not a K-NET soil log: no rows of rising depth with values")
    spt_n, vp, vs, density = np.array(layers).T
    # N = 0 occurs, and would zero the harmonic mean.
    columns = (vs, vp, np.maximum(spt_n, 1), 1000 * density)
    site = {
        name: harmonic_average(thickness_m, values)
        for name, values in zip(SOIL_COLUMNS, columns, strict=True)
    }
    check_units({name: np.array([value]) for name, value in site.items()})
    depth_m = int(max(np.array(depths)[vs > 0], default=0))
    site["vs30_m_s"] = np.nan
    if depth_m >= 10:
        a, b = _BOORE_2004[depth_m - 10]
        site["vs30_m_s"] = float(10 ** (a + b * np.log10(site["vs_m_s"])))
    return site


def read_soil_log(path: PathLike) -> dict[str, float]:
    """The averages over a K-NET soil log, to 20 m at most, and Vs30 extrapolated from them.

    The keys are `vs_m_s`, `vp_m_s`, `spt_n`, `density_kg_m3` and `vs30_m_s`. What the log cannot
    give is NaN; Vs30 needs Vs down to 10 m.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "log.txt"
    >>> _ = path.write_text("5m 4 500 100 1.6\\n10m 12 1500 400 1.9\\n")
    >>> read_soil_log(path)["vs_m_s"]
    160.0
    """
    with naming(path):
        return _averages(read_text(path))


class SoilLogs:
    """A folder of logs whose file names begin with their stations' codes."""

    def __init__(self, folder: PathLike) -> None:
        if not Path(folder).is_dir():
            raise InputError(f"{folder}: no such folder of soil logs")
        self._paths: dict[str, list[Path]] = {}
        for path in sorted(Path(folder).rglob("*")):
            if path.is_file() and path.suffix.lower() not in (".png", ".gif", ".jpg", ".pdf"):
                self._paths.setdefault(re.split(r"[_.\s-]", path.name)[0].upper(), []).append(path)
        self._sites: dict[str, dict[str, float]] = {}
        self.refused: list[Refusal] = []

    def site(self, station: str) -> dict[str, float]:
        """The known averages of a station; empty if it has no sound log."""
        code = station.upper()
        if code not in self._sites:
            self._sites[code] = {}
            for path in self._paths.get(code, []):
                try:
                    found = read_soil_log(path)
                except InputError as error:
                    self.refused.append(Refusal(path.name, str(error).removeprefix(f"{path}: ")))
                    continue
                self._sites[code] = {key: x for key, x in found.items() if not np.isnan(x)}
                break
        return self._sites[code]
