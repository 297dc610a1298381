"""The codes' spectra by name."""

from collections.abc import Callable

from pipeline.arguments import refuse
from pipeline.design.targets.codes import asce7, ec8, gb50011, is1893, japan1461, nzs1170, tbec2018
from pipeline.design.targets.parameters import called, joined, split
from pipeline.design.targets.target import Target
from pipeline.errors import InputError, naming

CODES: dict[str, Callable[..., Target]] = {
    "asce7": asce7.spectrum,
    "ec8": ec8.spectrum,
    "tbec2018": tbec2018.spectrum,
    "is1893": is1893.spectrum,
    "nzs1170": nzs1170.spectrum,
    "gb50011": gb50011.spectrum,
    "japan1461": japan1461.spectrum,
}
_OTHER_NAMES = {
    "asce7-16": "asce7",
    "eurocode8": "ec8",
    "tbec": "tbec2018",
    "tbdy2018": "tbec2018",
    "nzs1170.5": "nzs1170",
    "notification1461": "japan1461",
}


def code_named(name: str) -> str:
    """Our name for the code; empty if there is none."""
    code = _OTHER_NAMES.get(name.lower(), name.lower())
    if code not in CODES:
        return ""
    return code


def code_target(code: str, **parameters: object) -> Target:
    """The spectrum of asce7, ec8, tbec2018, is1893, nzs1170, gb50011 or japan1461.

    `code` is one of those names. Its `parameters` are keywords, or follow the name as on the
    command line; `shakespec target` lists them. Accelerations are in g and periods in s. `factor`
    multiplies any spectrum.

    >>> code_target("is1893", zone="IV", soil="medium").at([0.3, 1]).round(4)
    array([0.3   , 0.1632])
    >>> code_target("asce7:sds=1,sd1=0.6,tl=8,level=mcer").at(0.3)
    array([1.5])
    """
    if not isinstance(code, str):
        refuse("code", f"one of {', '.join(CODES)}", code)
    name, parameters_in_text = split(code)
    if not code_named(name):
        raise InputError(f"no code is named {name}; the codes are {', '.join(CODES)}")
    with naming(name):
        return called(CODES[code_named(name)], joined(parameters_in_text, parameters))
