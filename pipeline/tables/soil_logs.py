"""K-NET soil logs, and the site averages that come from them."""

import os
import re
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, Refusal, naming
from pipeline.files import PathLike, read_text
from pipeline.tables.plausibility import check_units
from pipeline.units import FloatArray

_DEEPEST_M = 20  # deeper layers are not averaged
_SHALLOWEST_FOR_VS30_M = 10  # the first depth in `_BOORE_2004`
# Where the N, Vp, Vs and density fields end in NIED's layout.
_FIELD_ENDS = np.array([15, 25, 31, 41])
_MOST_MISALIGNMENT = 2  # characters
# A row begins with one depth. A range of depths, such as "0m - 2m", describes the soil.
_DEPTH = re.compile(r"\s*(\d{1,3}(?:\.\d+)?) ?m(?!\s*-\s*[\d.]+m)\b", re.IGNORECASE)
# The description of the soil, on the right, is a separate list that begins with a depth too.
_SOIL_DESCRIPTION = re.compile(r"[\d.,]+\s*m\b")
_PICTURES = (".png", ".gif", ".jpg", ".pdf")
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
    is_known = values > 0
    if not is_known.any():
        return np.nan
    return float(thickness_m[is_known].sum() / (thickness_m[is_known] / values[is_known]).sum())


def _fields(line: str, start: int) -> list[re.Match[str]]:
    """The words of a row between its depth, which ends at `start`, and the soil's description."""
    description = _SOIL_DESCRIPTION.search(line, start)
    if description:
        line = line[: description.start()]
    return [field for field in re.finditer(r"\S+", line) if field.start() >= start]


def _positions(fields: list[re.Match[str]], line: str) -> list[int]:
    """Which of N, Vp, Vs and density each field is. If some are blank, its end shows which."""
    if len(fields) == len(_FIELD_ENDS):
        return list(range(len(fields)))
    positions: list[int] = []
    for field in fields:
        misalignments = np.abs(_FIELD_ENDS - field.end())
        position = int(misalignments.argmin())
        if position in positions or misalignments[position] > _MOST_MISALIGNMENT:
            raise InputError(f"cannot tell which values are blank in the row {line.strip()[:50]!r}")
        positions.append(position)
    return positions


def _number(word: str) -> float:
    """A field's number. Dashes and -999 stand for one that is not known."""
    if word.startswith("-") and word.strip("-") in ("", "999"):
        return np.nan
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        number = np.inf
    if np.isinf(number):
        raise InputError(f"{word[:20]!r} is not a number")
    return number


def _layer(line: str, start: int) -> list[float]:
    """N, Vp, Vs and density of one row, whose depth ends at `start`; NaN where a field is blank."""
    fields = _fields(line, start)
    values = [np.nan] * len(_FIELD_ENDS)
    for position, field in zip(_positions(fields, line), fields, strict=True):
        values[position] = _number(field[0])
    return values


def _read_layers(text: str) -> tuple[FloatArray, FloatArray]:
    """The depth of each layer's base in metres, and a row of `_layer`'s values for each."""
    depths_m = []
    layers = []
    for line in text.expandtabs().split("\n"):
        depth = _DEPTH.match(line)
        if depth and float(depth[1]) <= _DEEPEST_M:
            depths_m.append(float(depth[1]))
            layers.append(_layer(line, depth.end()))
    return np.array(depths_m), np.array(layers)


def _extrapolated_vs30_m_s(vs_m_s: float, depth_m: int) -> float:
    """Vs30 from the average Vs down to a depth, by Boore (2004); NaN if that is too shallow."""
    if depth_m < _SHALLOWEST_FOR_VS30_M:
        return np.nan
    a, b = _BOORE_2004[depth_m - _SHALLOWEST_FOR_VS30_M]
    return float(10 ** (a + b * np.log10(vs_m_s)))


def _averages(text: str) -> dict[str, float]:
    depths_m, layers = _read_layers(text)
    thickness_m = np.diff(depths_m, prepend=0)
    if not np.isfinite(layers).any() or (thickness_m <= 0).any():
        raise InputError("it is not a K-NET soil log: no rows of rising depth with values")
    spt_n, vp_m_s, vs_m_s, density_g_cm3 = layers.T
    site = {
        "vs_m_s": harmonic_average(thickness_m, vs_m_s),
        "vp_m_s": harmonic_average(thickness_m, vp_m_s),
        # N = 0 occurs, and would zero the harmonic mean.
        "spt_n": harmonic_average(thickness_m, np.maximum(spt_n, 1)),
        "density_kg_m3": harmonic_average(thickness_m, 1000 * density_g_cm3),
    }
    check_units({name: np.array([average]) for name, average in site.items()})
    deepest_vs_m = int(depths_m[vs_m_s > 0].max(initial=0))
    site["vs30_m_s"] = _extrapolated_vs30_m_s(site["vs_m_s"], deepest_vs_m)
    return site


def _check_is_path(path: object, expected: str) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{expected}, not this {type(path).__name__}")
    if re.search("[\0\n]", os.fspath(path)) and not os.path.exists(path):
        raise InputError(f"{expected}, not a file's contents")


def read_soil_log(path: PathLike) -> dict[str, float]:
    """The averages over a K-NET soil log, to 20 m at most, and Vs30 extrapolated from them.

    `path` is the log's text file. The keys are `vs_m_s`, `vp_m_s`, `spt_n`, `density_kg_m3` and
    `vs30_m_s`. What the log cannot give is NaN; Vs30 needs Vs down to 10 m.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "log.txt"
    >>> _ = path.write_text("5m 4 500 100 1.6\\n10m 12 1500 400 1.9\\n")
    >>> read_soil_log(path)["vs_m_s"]
    160.0
    """
    if isinstance(path, bytes):
        path = os.fsdecode(path)
    _check_is_path(path, "read_soil_log takes the path of one soil log")
    with naming(path):
        return _averages(read_text(path))


class SoilLogs:
    """A folder of logs whose file names begin with their stations' codes."""

    def __init__(self, folder: PathLike) -> None:
        _check_is_path(folder, "soil must be the path of a folder of soil logs")
        if not Path(folder).is_dir():
            raise InputError(f"{folder}: no such folder of soil logs")
        self._paths: dict[str, list[Path]] = {}
        for path in sorted(Path(folder).rglob("*")):
            if path.is_file() and path.suffix.lower() not in _PICTURES:
                code = re.split(r"[_.\s-]", path.name)[0].upper()
                self._paths.setdefault(code, []).append(path)
        self._sites: dict[str, dict[str, float]] = {}
        self.refused: list[Refusal] = []

    def _read_first_sound_log(self, code: str) -> dict[str, float]:
        for path in self._paths.get(code, []):
            try:
                averages = read_soil_log(path)
            except InputError as error:
                self.refused.append(Refusal(path.name, str(error).removeprefix(f"{path}: ")))
                continue
            return {name: average for name, average in averages.items() if not np.isnan(average)}
        return {}

    def site(self, station: str) -> dict[str, float]:
        """The known averages of a station; empty if it has no sound log."""
        code = station.upper()
        if code not in self._sites:
            self._sites[code] = self._read_first_sound_log(code)
        return self._sites[code]
