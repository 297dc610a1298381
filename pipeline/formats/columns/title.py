"""What the words above a table say: its step, unit and count, and whose record it is."""

import re
from dataclasses import dataclass

from pipeline.formats.columns.title_directions import Directions, read_directions
from pipeline.formats.columns.title_fields import Fields, read_fields
from pipeline.formats.columns.title_peaks import Peaks, read_peaks
from pipeline.formats.columns.words import folded, names_integral, title_names_acceleration
from pipeline.formats.numbers import NUMBER
from pipeline.units import Unit, find_unit

# What stands before a step, a rate or a count, language by language.
_STEP_WORDS = (
    r"dt|delta[ _]?t?|δt|step(?: size)?|timestep|increments?|intervals?|spacing|spaced",
    r"(?:resampled|interpolated|decimated)(?: to)?|sampl\w+ (?:period|time)|digiti[sz]ed",
    r"(?:intervalo|paso|incremento|periodo) de (?:muestreo|tiempo)|intervalo|paso|incremento",
    r"passo|intervallo(?: di campionamento)?|pas de temps|zeitschritt",
    r"间隔|間隔|步长|步長|采样周期|時間刻み",
)
_RATE_WORDS = (
    r"sampl\w+[ _](?:freq\w*|rate)|sampled|fs|sps|samples per second",
    r"muestreo|muestras por segundo|amostragem",
    r"frequenza di campionamento|frequence d.echantillonnage|abtastrate",
    r"采样频率|采样率|取樣率|取樣頻率|サンプリング周波数",
)
_COUNT_WORDS = (
    r"\bn_?pts|\bndata|(?:number|no\.?) of (?:data points|data|points|samples|values)",
    r"(?:numero|no\.?|nro\.?|cantidad)(?: total)? de (?:muestras|datos|puntos)",
    r"(?<![行列])(?:点数|點數)|数据个数|データ数",
)

# Titles are searched in lower case and without accents.
_THEN_VALUE = (
    r"\s*(?:[(\[]([^()\[\]]{1,12})[)\]])?"  # a unit in brackets
    r"[\s,;\"]*(?:[:=]|of\b|is\b|at\b|de\b)?[\s,;\"]*"
    rf"({NUMBER})[ \t,;]*([a-z]*)"  # the value, and a unit after it
)
# This and `_RATE` have four groups: a unit in the name, as in dt_ms, and those of `_THEN_VALUE`.
_STEP = re.compile(rf"(?<![a-z])(?:{'|'.join(_STEP_WORDS)})(?:_(m?s))?{_THEN_VALUE}")
_RATE = re.compile(rf"(?<![a-z])(?:{'|'.join(_RATE_WORDS)})(?:_(hz))?{_THEN_VALUE}")
_RATE_BEFORE_WORDS = re.compile(
    rf"({NUMBER}) *(?:[sm]ps\b|(?:samples|points|pts|muestras) *(?:/|per|por) *s)"
)
_STEP_BEFORE_WORDS = re.compile(
    r"(?<![\d.])(0?\.\d+)[ -]*s(?:ec\w*)?\.? (?:time )?(?:interval|step)"
)
_COUNT = re.compile(
    rf"(?:{'|'.join(_COUNT_WORDS)})"
    r"\W{1,40}(\d{2,9})\b"
    r"|\b(\d{2,9}) (?:data )?(?:points|samples|values)\b(?! *(?:/|per|a |across|in a))"
)
_UNIT_WORD = r"(?:units?|unidad(?:es)?|unita|unites?|einheit|birim|単位|单位|單位)"
_STATED_UNIT = re.compile(
    rf"{_UNIT_WORD}(?: (?:of|de) \w+ ?(?=[:=]))?(?: +(?:of|are|is|in|en)\b|为)*[\s:=,;\"]*"
    r"((?:[\d.x×*^/e-]+ |% of )?\S+(?: s\S*)?)"
)
_MENTIONED_UNIT = re.compile(r"\b(?:in|en) +(\S+)|[(\[]([^()\[\]]{1,16})[)\]]|(\S+/\S+|\bgal\b)")
_ABOUT_A_PEAK = re.compile(
    r"\b(pg[avd]|peak|max\w*|min\w*|vs30|sensitivity|full.scale|range)\b|峰值"
)
_ABOUT_CONVERTING = re.compile(r"multipl|divid|convert|gravity|\b(9\.8\d*|98[01](\.\d+)?)\b")
_SCALE_WORDS = re.compile(r"scal\w+ (factor|by)|multipl|[x×*] ?10\^|[x×*] ?1e-?\d")
_WIDE_SEPARATOR = re.compile("[\uff0c\uff1b\u3001\u3002]")
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)d(?=[-+]\d)")  # 1.0d-02
_FRACTION = re.compile(r"(?<![\d/])1/([1-9]\d{1,3})(?![\d/])")  # 1/200

_MOST_LINE_CHARACTERS = 500  # the rest of a line is not searched


@dataclass(frozen=True)
class Title:
    """What a title says. Steps, counts and units are lists, since it may mention several."""

    steps_s: list[float]
    counts: list[int]
    units: list[Unit]
    fields: Fields
    directions: Directions
    peaks: Peaks
    names_integral: bool  # it speaks of velocity or displacement, and not of acceleration
    names_acceleration: bool  # by a word or by a unit
    mentions_scale: bool

    @property
    def components(self) -> list[str]:
        """The directions on a labelled line, such as `Components: E N Z`."""
        return self.fields.components


def _with_decimal_points(line: str) -> str:
    """A comma between digits is a decimal mark, unless the line has a decimal point."""
    if re.search(r"\d\.\d", line):
        return line
    return re.sub(r"(?<=\d),(?=\d)", ".", line)


def _with_plain_numbers(line: str) -> str:
    """A line with 1.0d-02 and 1/100 written as Python reads them."""
    line = _FORTRAN_EXPONENT.sub("e", line)
    return _FRACTION.sub(lambda fraction: f"{1 / int(fraction[1]):.8f}", line)


def _stated_steps_s(line: str) -> list[float]:
    """The steps that a line gives as such: "dt = 5 ms"."""
    steps_s = []
    for unit_in_name, unit_before, number, unit_after in _STEP.findall(line):
        unit = find_unit(unit_in_name) or find_unit(unit_before) or find_unit(unit_after)
        if unit is None:
            steps_s.append(float(number))
        elif unit.quantity == "time":
            steps_s.append(float(number) * unit.si)
    return steps_s + [float(number) for number in _STEP_BEFORE_WORDS.findall(line)]


def _steps_from_rates_s(line: str) -> list[float]:
    """The steps that a line gives as a sampling rate: "fs = 200 Hz", or "200 samples/s"."""
    steps_s = []
    for _, unit_before, number, unit_after in _RATE.findall(line):
        unit = find_unit(unit_before) or find_unit(unit_after)
        if unit and unit.quantity == "time":  # "sampled at 0.01 s"
            steps_s.append(float(number) * unit.si)
            continue
        rate_hz = float(number)
        if unit and unit.quantity == "frequency":
            rate_hz *= unit.si
        if rate_hz > 1:
            steps_s.append(1 / rate_hz)
    for rate_hz in map(float, _RATE_BEFORE_WORDS.findall(line)):
        if rate_hz > 1:
            steps_s.append(1 / rate_hz)
    return steps_s


def _steps_s(lines: list[str]) -> list[float]:
    steps_s = []
    for line in map(_with_plain_numbers, lines):
        steps_s += _stated_steps_s(line) + _steps_from_rates_s(line)
    return [step_s for step_s in dict.fromkeys(steps_s) if 0 < step_s < 1]


def _counts(lines: list[str]) -> list[int]:
    counts = []
    for line in lines:
        for count_after_words, count_before_words in _COUNT.findall(line):
            counts.append(int(count_after_words or count_before_words))
    return counts


def _stated_units(line: str) -> list[Unit]:
    """The units that follow the word "units", other than those of time and frequency."""
    units = []
    for spelling in _STATED_UNIT.findall(line):
        unit = find_unit(spelling) or find_unit(spelling.split()[0])
        if unit and unit.quantity not in ("time", "frequency"):
            units.append(unit)
    return units


def _mentioned_units(line: str) -> list[Unit]:
    """The units of acceleration in a line, unless it is about a peak or about converting units."""
    if _ABOUT_A_PEAK.search(line) and not _STATED_UNIT.search(line):
        return []
    if _ABOUT_CONVERTING.search(line):
        return []
    units = []
    for spellings in _MENTIONED_UNIT.findall(line):
        for unit in map(find_unit, spellings):
            if unit and unit.quantity == "acceleration":
                units.append(unit)
    return units


def _units(lines: list[str]) -> list[Unit]:
    """The units that the title states; failing that, any of acceleration that it mentions."""
    units = []
    for line in lines:
        units += _stated_units(line)
    if not units:
        for line in lines:
            units += _mentioned_units(line)
    return list(dict.fromkeys(units))


def _plain_line(line: str) -> str:
    """A line without what Chinese and Japanese put between clauses, which would join two words."""
    return _WIDE_SEPARATOR.sub(", ", line[:_MOST_LINE_CHARACTERS]).strip()


def read_title(lines: list[str]) -> Title:
    """What the lines of words above and below a table say."""
    lines = [_plain_line(line) for line in lines]
    folded_lines = [folded(_with_decimal_points(line)) for line in lines]
    folded_text = "\n".join(folded_lines)
    units = _units(folded_lines)
    has_acceleration_unit = any(unit.quantity == "acceleration" for unit in units)
    return Title(
        steps_s=_steps_s(folded_lines),
        counts=_counts(folded_lines),
        units=units,
        fields=read_fields(lines),
        directions=read_directions(lines),
        peaks=read_peaks(folded_lines, has_unit=bool(units)),
        names_integral=names_integral(folded_text, has_acceleration_unit),
        names_acceleration=has_acceleration_unit or title_names_acceleration(folded_text),
        mentions_scale=bool(_SCALE_WORDS.search(folded_text)),
    )
