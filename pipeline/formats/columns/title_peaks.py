"""The peak accelerations that a title states, and whether the samples bear them out."""

import re
from dataclasses import dataclass

from pipeline.formats.header_peak import EDITED, REFILTERED, stated_peak, with_peak_checked
from pipeline.formats.numbers import NUMBER
from pipeline.records import Header
from pipeline.units import FloatArray, find_unit

_PEAK_WORDS = (
    r"pga|a_?max|(?:peak|max(?:imum|\.)?) (?:ground )?acc(?:el\w*)?\.?",
    r"aceleracion (?:maxima|pico)|峰值加速度|加速度峰值|最大加速度|(?<![度移])峰值",
)
_PEAKS = re.compile(
    rf"(?<![a-z/])(?:{'|'.join(_PEAK_WORDS)})"
    r" *(?:[(\[](?P<unit_before>[^()\[\]]{1,12})[)\]])?[ \t]*(?:[:=]|of\b|is\b)?[ \t]*"
    rf"(?P<sizes>{NUMBER}(?:[ \t]+{NUMBER}){{0,5}}) *(?P<unit_after>[^\s,;)]*)"
)
_TIME_OF_PEAK = re.compile(r"\b(?:time|tiempo|instante) (?:of|at|de|del)(?: the| la)? $")
_EDITED_WORDS = re.compile(r"scal|escal|normali|match|target|design|original|调幅|归一")


@dataclass(frozen=True)
class Peaks:
    written: list[str]  # one for each column, if they are to be of any use
    unit: str  # empty if none is written beside them
    may_differ: bool  # their unit is unknown, or the title speaks of scaling, matching or a target

    def checked(self, header: Header, samples: FloatArray, unit_m_s2: float, place: int) -> Header:
        """The header, with a verdict on the peak of the column at this `place`.

        Titles are often copied from the file that a record was filtered from, so there is some
        slack. A peak without a unit is taken in that of the samples.
        """
        if self.unit:
            stated = stated_peak(self.written[place], self.unit)
        else:
            stated = stated_peak(self.written[place], "in the file's unit", unit_m_s2)
        tolerance = EDITED if self.may_differ else REFILTERED
        return with_peak_checked(header, samples, stated, tolerance, unit_m_s2)


def read_peaks(folded_lines: list[str], has_unit: bool) -> Peaks:
    """`has_unit` says that the title gives the samples' unit, which a bare peak then shares."""
    written: list[str] = []
    units: set[str] = set()
    for line in folded_lines:
        for match in _PEAKS.finditer(line):
            spellings = (match["unit_before"] or "", match["unit_after"].rstrip("."))
            if not _TIME_OF_PEAK.search(line, 0, match.start()):
                written += match["sizes"].split()
                units |= set(filter(find_unit, spellings))
    if len(units) > 1:
        return Peaks([], "", may_differ=False)
    is_edited = any(map(_EDITED_WORDS.search, folded_lines))
    is_unit_unknown = not units and not has_unit
    return Peaks(written, "".join(units), is_edited or is_unit_unknown)
