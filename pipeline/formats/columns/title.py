"""What the words above a table say: its step, unit and count, and whose record it is."""

import re
import unicodedata
from dataclasses import dataclass, field

from pipeline.formats.numbers import NUMBER
from pipeline.labels import is_direction
from pipeline.units import Unit, find_unit

# Titles are searched in lower case and without accents.
_THEN_VALUE = (
    r"\s*(?:[(\[]([^()\[\]]{1,12})[)\]])?"  # a unit in brackets
    r"[\s,;\"]*(?:[:=]|of\b|is\b|at\b|de\b)?[\s,;\"]*"
    rf"({NUMBER})[ \t,;]*([a-z]*)"  # the value, and a unit after it
)
_STEP = re.compile(
    r"(?<![a-z])(?:dt|delta ?t?|δt|step(?: size)?|timestep|increment|interval(?:o de muestreo|o)?"
    r"|spacing|spaced|(?:resampled|interpolated|decimated)(?: to)?"
    rf"|sampl\w+ (?:period|time)|paso(?: de tiempo)?|passo)(?:_(m?s))?{_THEN_VALUE}"
)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w+[ _](?:freq\w*|rate)|sampled|fs|sps|frecuencia de muestreo|abtastrate"
    rf"|frequenza di campionamento|samples per second)(?:_(hz))?{_THEN_VALUE}"
)
_RATE_AFTER = re.compile(rf"({NUMBER}) *(?:sps\b|(?:samples|points|pts) *(?:/|per) *s)")
_COUNT = re.compile(
    r"(?:\bn_?pts|\bndata|(?:number|no\.?) of (?:data points|data|points|samples|values))"
    r"\W{1,40}(\d{2,9})\b"
    r"|\b(\d{2,9}) (?:data )?(?:points|samples|values)\b(?! *(?:/|per|a |across|in a))"
)
_UNIT_WORD = r"(?:units?|unidad(?:es)?|unita|unites?|einheit|birim|単位)"
_UNIT_AFTER = re.compile(
    rf"{_UNIT_WORD}(?: of \w+ ?(?=[:=]))?(?: +(?:of|are|is|in))*[\s:=,;\"]*"
    r"((?:[\d.x×*^/e-]+ |% of )?\S+(?: s\S*)?)"
)
_UNIT_LOOSE = re.compile(r"\b(?:in|en) +(\S+)|[(\[]([^()\[\]]{1,16})[)\]]|(\S+/\S+|\bgal\b)")
_ABOUT_A_PEAK = re.compile(r"\b(pg[avd]|peak|max\w*|min\w*|vs30|sensitivity|full.scale|range)\b")
_ABOUT_CONVERTING = re.compile(r"multipl|divid|convert|gravity|\b(9\.8\d*|98[01](\.\d+)?)\b")
_FIELD = re.compile(r"[#%!$*\s\"]*([^:=,;\t]{2,40}?)\s*[:=,;\t][\s,;\"]*(.*?)[\s,;\"]*")
_FIELDS = {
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


@dataclass
class Title:
    """Steps, counts and units are lists, for a title may mention several."""

    steps_s: list[float] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    station: str = ""
    station_name: str = ""
    network: str = ""
    components: list[str] = field(default_factory=list)
    event: str = ""
    start: str = ""
    low_hz: float | None = None
    names_integral: bool = False  # it speaks of velocity or displacement, and not of acceleration
    mentions_scale: bool = False


def folded(text: str) -> str:
    """In lower case and without accents.

    >>> folded("Aceleración")
    'aceleracion'
    """
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).lower()


def _steps_s(line: str) -> list[float]:
    line = re.sub(r"(?<=\d)d(?=[-+]\d)", "e", line)  # Fortran's exponent
    line = re.sub(
        r"(?<![\d/])1/([1-9]\d{1,3})(?![\d/])", lambda found: f"{1 / int(found[1]):.8f}", line
    )
    steps = []
    for named, bracketed, value, after in _STEP.findall(line):
        units = [unit for unit in map(find_unit, (named, bracketed, after)) if unit]
        if not units or units[0].quantity == "time":
            steps.append(float(value) * (units[0].si if units else 1))
    for _, bracketed, value, after in _RATE.findall(line):
        unit = find_unit(bracketed) or find_unit(after)
        if unit and unit.quantity == "time":
            steps.append(float(value) * unit.si)
        elif (
            rate_hz := float(value) * (unit.si if unit and unit.quantity == "frequency" else 1)
        ) > 1:
            steps.append(1 / rate_hz)
    steps += [1 / float(rate) for rate in _RATE_AFTER.findall(line) if float(rate) > 1]
    return [step for step in steps if 0 < step < 1]


def _units(lines: list[str]) -> list[Unit]:
    """Those that follow the word "units"; failing that, any unit of motion that is mentioned."""
    lines = [line for line in lines if _UNIT_AFTER.search(line) or not _ABOUT_A_PEAK.search(line)]
    stated = [
        find_unit(spelling) or find_unit(spelling.split()[0])
        for line in lines
        for spelling in _UNIT_AFTER.findall(line)
    ]
    units = [unit for unit in stated if unit and unit.quantity not in ("time", "frequency")]
    if not units:
        lines = [line for line in lines if not _ABOUT_CONVERTING.search(line)]
        spellings = [
            part for line in lines for found in _UNIT_LOOSE.findall(line) for part in found
        ]
        units = [
            unit for unit in map(find_unit, spellings) if unit and unit.quantity == "acceleration"
        ]
    return list(dict.fromkeys(units))


def _fields(lines: list[str]) -> dict[str, str]:
    """The values of labelled lines, such as `Station : ABC`."""
    found: dict[str, str] = {}
    for line in lines:
        if match := _FIELD.fullmatch(line):
            for name, pattern in _FIELDS.items():
                if re.fullmatch(pattern, folded(match[1]).replace("_", " ")) and match[2]:
                    found.setdefault(name, " ".join(match[2].split()))
    return found


def read_title(lines: list[str]) -> Title:
    lines = [line[:500].strip() for line in lines]
    # A comma between digits is a decimal mark, where no point shows otherwise.
    plain = [
        folded(line if re.search(r"\d\.\d", line) else re.sub(r"(?<=\d),(?=\d)", ".", line))
        for line in lines
    ]
    text, fields = "\n".join(plain), _fields(lines)
    station, _, name = fields.get("station", "").partition(" / ")
    components = re.split(r"[\s,;]+", fields.get("components", "").upper())
    corner = re.match(NUMBER, fields.get("corners", "").replace(",", "."))
    return Title(
        steps_s=list(dict.fromkeys(step for line in plain for step in _steps_s(line))),
        counts=[int(named or loose) for line in plain for named, loose in _COUNT.findall(line)],
        units=_units(plain),
        station=station,
        station_name=name,
        network=fields.get("network", "").partition(" ")[0],
        components=components if all(map(is_direction, components)) else [],
        event=fields.get("event", ""),
        start=fields.get("start", ""),
        low_hz=float(corner[0]) if corner and 0 < float(corner[0]) < 5 else None,
        names_integral=bool(
            re.search(r"(velocity|displacement) (time|record|data|history|\(|\[|in )", text)
            and not re.search(r"(shear|wave) velocity", text)
            and not ACCELERATION_WORDS.search(text)
        ),
        mentions_scale=bool(_SCALE_WORDS.search(text)),
    )
