"""What the words above a table say: its step, unit and count, and whose record it is."""

import re
import unicodedata
from dataclasses import dataclass

from pipeline.formats.numbers import NUMBER
from pipeline.labels import is_direction
from pipeline.units import Unit, find_unit

# Titles are searched in lower case and without accents.
_THEN_VALUE = (
    r"\s*(?:[(\[]([^()\[\]]{1,12})[)\]])?"  # a unit in brackets
    r"[\s,;\"]*(?:[:=]|of\b|is\b|at\b|de\b)?[\s,;\"]*"
    rf"({NUMBER})[ \t,;]*([a-z]*)"  # the value, and a unit after it
)
# This and `_RATE` have four groups: a unit in the name, as in dt_ms, and those of `_THEN_VALUE`.
_STEP = re.compile(
    r"(?<![a-z])(?:dt|delta ?t?|δt|step(?: size)?|timestep|increment|interval(?:o de muestreo|o)?"
    r"|spacing|spaced|(?:resampled|interpolated|decimated)(?: to)?"
    rf"|sampl\w+ (?:period|time)|paso(?: de tiempo)?|passo)(?:_(m?s))?{_THEN_VALUE}"
)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w+[ _](?:freq\w*|rate)|sampled|fs|sps|frecuencia de muestreo|abtastrate"
    rf"|frequenza di campionamento|samples per second)(?:_(hz))?{_THEN_VALUE}"
)
_RATE_BEFORE_WORDS = re.compile(rf"({NUMBER}) *(?:sps\b|(?:samples|points|pts) *(?:/|per) *s)")
_COUNT = re.compile(
    r"(?:\bn_?pts|\bndata|(?:number|no\.?) of (?:data points|data|points|samples|values))"
    r"\W{1,40}(\d{2,9})\b"
    r"|\b(\d{2,9}) (?:data )?(?:points|samples|values)\b(?! *(?:/|per|a |across|in a))"
)
_UNIT_WORD = r"(?:units?|unidad(?:es)?|unita|unites?|einheit|birim|単位)"
_STATED_UNIT = re.compile(
    rf"{_UNIT_WORD}(?: of \w+ ?(?=[:=]))?(?: +(?:of|are|is|in))*[\s:=,;\"]*"
    r"((?:[\d.x×*^/e-]+ |% of )?\S+(?: s\S*)?)"
)
_MENTIONED_UNIT = re.compile(r"\b(?:in|en) +(\S+)|[(\[]([^()\[\]]{1,16})[)\]]|(\S+/\S+|\bgal\b)")
_ABOUT_A_PEAK = re.compile(r"\b(pg[avd]|peak|max\w*|min\w*|vs30|sensitivity|full.scale|range)\b")
_ABOUT_CONVERTING = re.compile(r"multipl|divid|convert|gravity|\b(9\.8\d*|98[01](\.\d+)?)\b")
_LABELLED_LINE = re.compile(r"[#%!$*\s\"]*([^:=,;\t]{2,40}?)\s*[:=,;\t][\s,;\"]*(.*?)[\s,;\"]*")
_FIELD_LABELS = {
    "station": r"(station|estacion|stazione|istasyon|site)( ?(code|name|id|no\.?))?( / name)?",
    "network": r"network( code)?|red",
    "components": r"(componente?s?|orientation|direction|channels?|canal|comp\.?)",
    "event": r"(evento?|earthquake|sismo)( (name|id|date( & time)?))?|origin time",
    "start": r"(datetime|time) of first sample|start ?time|hora del registro.*|date",
    "corners": r"(filter )?(cut-?off|corner) frequenc\w+( \(hz\))?|high-?pass( \(hz\))?",
}
SPECTRUM_WORDS = re.compile(r"spectr|espectr|spettr|spektr|fourier|スペクトル|反应谱")
ACCELERATION_WORDS = re.compile(r"(?<![a-z])acc?(?![a-z])|acc?el|beschleun|ivme|ускор|加速度")
INTEGRAL_WORDS = re.compile(
    r"(?<![a-z])(vel|dis(?!t)|despl|desloc|deplac|vitesse|spost|geschw|verschieb|hiz|hız|yer ?deg)"
    r"|скорост|перемещ|смещ|(?<!加)速度|変位|位移"
)
_SCALE_WORDS = re.compile(r"scal\w+ (factor|by)|multipl|[x×*] ?10\^|[x×*] ?1e-?\d")
_SERIES_OF_INTEGRAL = re.compile(r"(velocity|displacement) (time|record|data|history|\(|\[|in )")
_VELOCITY_OF_SOIL = re.compile(r"(shear|wave) velocity")
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)d(?=[-+]\d)")  # 1.0d-02
_FRACTION = re.compile(r"(?<![\d/])1/([1-9]\d{1,3})(?![\d/])")  # 1/200
_ACCENTS = re.compile("[\u0300-\u036f]")

_MOST_LINE_CHARACTERS = 500  # the rest of a line is not searched
_HIGHEST_LOW_CORNER_HZ = 5  # a higher corner is not taken for the high-pass filter's


@dataclass(frozen=True)
class Title:
    """What a title says. Steps, counts and units are lists, since it may mention several."""

    steps_s: list[float]
    counts: list[int]
    units: list[Unit]
    station: str
    station_name: str
    network: str
    components: list[str]
    event: str
    start: str
    low_hz: float | None
    names_integral: bool  # it speaks of velocity or displacement, and not of acceleration
    mentions_scale: bool


def folded(text: str) -> str:
    """The text in lower case and without accents.

    >>> folded("Aceleración")
    'aceleracion'
    """
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).lower()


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
    return steps_s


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


def _fields(lines: list[str]) -> dict[str, str]:
    """The first value of each kind on labelled lines, such as `Station : ABC`."""
    fields: dict[str, str] = {}
    for line in lines:
        match = _LABELLED_LINE.fullmatch(line)
        if not match or not match[2]:
            continue
        label = folded(match[1]).replace("_", " ")
        for name, pattern in _FIELD_LABELS.items():
            if re.fullmatch(pattern, label):
                fields.setdefault(name, " ".join(match[2].split()))
    return fields


def _components(field: str) -> list[str]:
    """The directions in a field, if it holds nothing else."""
    words = re.split(r"[\s,;]+", field.upper())
    if all(map(is_direction, words)):
        return words
    return []


def _low_corner_hz(field: str) -> float | None:
    number = re.match(NUMBER, field.replace(",", "."))
    if number and 0 < float(number[0]) < _HIGHEST_LOW_CORNER_HZ:
        return float(number[0])
    return None


def _names_integral(text: str) -> bool:
    if _VELOCITY_OF_SOIL.search(text) or ACCELERATION_WORDS.search(text):
        return False
    return bool(_SERIES_OF_INTEGRAL.search(text))


def read_title(lines: list[str]) -> Title:
    """What the lines of words above and below a table say."""
    lines = [line[:_MOST_LINE_CHARACTERS].strip() for line in lines]
    folded_lines = [folded(_with_decimal_points(line)) for line in lines]
    folded_text = "\n".join(folded_lines)
    fields = _fields(lines)
    station, _, station_name = fields.get("station", "").partition(" / ")
    return Title(
        steps_s=_steps_s(folded_lines),
        counts=_counts(folded_lines),
        units=_units(folded_lines),
        station=station,
        station_name=station_name,
        network=fields.get("network", "").partition(" ")[0],
        components=_components(fields.get("components", "")),
        event=fields.get("event", ""),
        start=fields.get("start", ""),
        low_hz=_low_corner_hz(fields.get("corners", "")),
        names_integral=_names_integral(folded_text),
        mentions_scale=bool(_SCALE_WORDS.search(folded_text)),
    )
