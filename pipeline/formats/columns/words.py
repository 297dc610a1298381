"""The words for what a series is, in the common languages, and whether a title uses them of it."""

import re
import unicodedata

# All are searched for in `folded` text.
SPECTRUM_WORDS = re.compile(r"spectr|espectr|spettr|spektr|fourier|スペクトル|反应谱")
ACCELERATION_WORDS = re.compile(
    r"(?<![a-z])acc?(?![a-z])|acc?el|beschleun|ivme|ускор|加速度|가속도|επιταχ|شتاب"
)
_INTEGRAL_IN_OTHER_SCRIPTS = (
    r"скорост|перемещ|смещ|(?<![加波])速度|変位|位移|(?<!가)속도|변위|ταχυτητ|μετατοπισ|سرعت|جابجا"
)
# A column's name may be cut short, so the start of a word is enough.
INTEGRAL_WORDS = re.compile(
    r"(?<![a-z])(vel|dis(?!t)|despl|desloc|deplac|vitesse|spost|geschw|verschieb|hiz|hız|yer ?deg)"
    rf"|{_INTEGRAL_IN_OTHER_SCRIPTS}"
)
# In a title, a place's name may begin in the same way, so the word must be whole.
_INTEGRAL = (
    r"(?:(?<![a-z])(?:velocit(?:y|ies|a)|displacements?|disp|displ|vel|velocidad(?:es|e)?"
    r"|desplazamientos?|deslocamentos?|deplacements?|vitesses?|spostament[oi]|geschwindigkeit"
    rf"|verschiebung)(?![a-z])|{_INTEGRAL_IN_OTHER_SCRIPTS})"
)
_WHOLE_INTEGRAL_WORD = re.compile(_INTEGRAL)
_SERIES_OF_INTEGRAL = re.compile(r"(velocity|displacement) (time|record|data|history|\(|\[|in )")
# Phrases in which a velocity or displacement is not what the file holds.
_WORDS_BEFORE_AN_ASIDE = (
    r"shear|wave|rupture|slip|peak|max\w*|initial|final|permanent|residual|spectral|average",
    r"high|low|large|for|from|with|峰值|最大",
)
_WORDS_AFTER_AN_ASIDE = (
    r"pulse|model|profile|structure|sensor|meter|based|compatible|spectr|analys|demand",
    r"de (?:onda|corte)|maxim|pico|峰值|脉冲",
)
_ASIDE = re.compile(
    rf"(?<![a-z])(?:{'|'.join(_WORDS_BEFORE_AN_ASIDE)})[ .-]{{0,3}}(?:the |ground )?{_INTEGRAL}"
    rf"(?: (?:and|or) {_INTEGRAL})?"
    rf"|{_INTEGRAL}[ -]?(?:{'|'.join(_WORDS_AFTER_AN_ASIDE)})"
)
# Phrases in which an acceleration is only what the series was computed from, or its peak.
_ACCELERATION_AS_SOURCE = re.compile(
    r"\b(?:from|under|due to|respon\w+ to|integra\w+(?: of| de)?|case|peak|max\w*\.?)"
    r"(?:[ :]+(?:the|an?|la|ground|base|input|corrected|recorded|raw))*[ :]+acc?el\w*"
)
# In a file's name, these are velocity or displacement too.
_INTEGRAL_IN_NAME = re.compile(
    rf"{_INTEGRAL}|(?<![a-z])(?:dis|dsp|veloc?|despl?|h[iı]z|deplasman|yer ?degistirme)(?![a-z])"
)
_BETWEEN_NAME_WORDS = re.compile(
    r"[-_.]+|(?<=[a-z])(?=[A-Z])|(?<=NS|EW|UD)(?=[a-z]{3})|(?<=[A-Z])(?=[A-Z][a-z])"
)
# A short word may begin a place's name, if it is written as one: Vel Tech.
_PLACE = re.compile(
    r"(?<![A-Za-z])(?:(?:Vel|Velo|Dis|Hiz)[-_ ]?(?=[A-Z][a-z]{2})|(?i:vel|velo|dis|hiz) (?=\w{4}))"
    r"(?!(?i:north|east|south|west|vert|long|tran|time|hist|data|rec|comp))"
)
_SPACED_LETTERS = re.compile(r"\b(?:[a-z] ){3,}[a-z]\b")  # as programs print "T I M E"
_ACCENTS = re.compile("[\u0300-\u036f]")


def folded(text: str) -> str:
    """The text in lower case and without accents.

    >>> folded("Aceleración")
    'aceleracion'
    """
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).lower()


def _name_as_text(name: str) -> str:
    return folded(_BETWEEN_NAME_WORDS.sub(" ", name))


def names_acceleration(name: str) -> bool:
    """Whether a file's name speaks of acceleration, other than as what it was computed from."""
    return title_names_acceleration(re.sub(r"\bacc\b", "accel", _name_as_text(name)))


def integral_word_in(name: str) -> str:
    """A name's word for velocity or displacement, however it is meant; empty if it has none."""
    word = _INTEGRAL_IN_NAME.search(_name_as_text(name))
    return word[0] if word else ""


def is_plainly_integral(name: str) -> bool:
    """Whether the name of a file, sheet or folder says that it holds velocity or displacement.

    >>> [is_plainly_integral(name) for name in ("KobeVel", "Vel Tech", "high-velocity pulse")]
    [True, False, False]
    """
    text = _ASIDE.sub(" ", _name_as_text(_PLACE.sub(" ", name)))
    return bool(_INTEGRAL_IN_NAME.search(text)) and not names_acceleration(name)


def title_names_acceleration(folded_title: str) -> bool:
    """Whether a title speaks of acceleration, other than as a source or a peak."""
    return bool(ACCELERATION_WORDS.search(_ACCELERATION_AS_SOURCE.sub(" ", folded_title)))


def names_integral(folded_title: str, has_acceleration_unit: bool) -> bool:
    """Whether a title says that its series is a velocity or a displacement.

    >>> names_integral("joint 4 displacement ux", False), names_integral("velocity pulse", False)
    (True, False)
    """
    text = _SPACED_LETTERS.sub(lambda letters: letters[0].replace(" ", ""), folded_title)
    text = _ASIDE.sub(" ", text)
    if title_names_acceleration(text):
        return False
    if has_acceleration_unit:
        return bool(_SERIES_OF_INTEGRAL.search(text)) and not ACCELERATION_WORDS.search(text)
    return bool(_WHOLE_INTEGRAL_WORD.search(text))
