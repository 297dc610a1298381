"""The flags that ask for more than the usual measures and spectra."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from pipeline.measures.catalogue import optional_names

from .arguments import numbers


def words_in(values: list[str] | None) -> list[str]:
    """A flag may be repeated, and each time hold several values with commas between."""
    return " ".join(values or []).replace(",", " ").split()


def _numbers_in(flag: str, values: list[str] | None) -> list[float]:
    return numbers(flag, ",".join(values or []))


@dataclass(frozen=True)
class MeasureFlags:
    """Further measures."""

    measures: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help=f"Further columns: all, or {', '.join(optional_names())}."),
    ] = None
    sliding: Annotated[
        list[str] | None,
        Option(metavar="G[,G]", help="How far a block slides that yields at this."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `Settings`."""
        sliding_g = _numbers_in("--sliding", self.sliding)
        return {"measures": words_in(self.measures), "sliding_g": sliding_g}


@dataclass(frozen=True)
class SpectrumFlags:
    """Inelastic and other spectra."""

    ductility: Annotated[
        list[str] | None, Option(metavar="MU[,MU]", help="The strengths that give these.")
    ] = None
    strength_ratio: Annotated[
        list[str] | None, Option(metavar="R[,R]", help="The displacements at these strengths.")
    ] = None
    hardening: Annotated[
        float, Option(metavar="SHARE", help="Stiffness after yield, over the elastic.")
    ] = 0.0
    sa_avg_range: Annotated[
        str, Option(metavar="LOW,HIGH", help="Multiples of the period, for sa-avg.")
    ] = "0.2,3"
    fiv3_version: Annotated[int, Option(metavar="YEAR", help="2020 or 2019.")] = 2020
    smoothing: Annotated[float, Option(metavar="B", help="Konno and Ohmachi's b, for eas.")] = 188.5

    def keywords(self) -> dict[str, Any]:
        """Those of `Settings`."""
        return {
            "ductilities": _numbers_in("--ductility", self.ductility),
            "strength_ratios": _numbers_in("--strength-ratio", self.strength_ratio),
            "hardening": self.hardening,
            "sa_avg_range": numbers("--sa-avg-range", self.sa_avg_range),
            "fiv3_version": self.fiv3_version,
            "smoothing": self.smoothing,
        }
