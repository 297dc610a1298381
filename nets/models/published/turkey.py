"""Four relations for PGA in Turkey, in the forms that Yilmaz (2011) quotes."""

import numpy as np

from nets.data.values import Values
from nets.models.equation import SITE_CLASSES, check_site_classes
from pipeline.errors import warn
from pipeline.units import GAL_PER_G, FloatArray

# These two are for rock, soil and soft soil.
_CLASS_VS_M_S = np.array([700.0, 400.0, 200.0])
_ULUSAY_SITE_TERMS = np.array([0, 7.8427, 18.9282])


def _velocity_of_class(site_classes: FloatArray) -> FloatArray:
    """In m/s; NaN where the class is unknown."""
    check_site_classes(site_classes)
    return np.interp(site_classes, SITE_CLASSES, _CLASS_VS_M_S)


def _site_vs_m_s(
    model_name: str, preferred_m_s: FloatArray, fallback_m_s: FloatArray, fallback_words: str
) -> FloatArray:
    """Each site's preferred velocity, or else its fallback; soft soil's if both are unknown."""
    falls_back = np.isnan(preferred_m_s) & ~np.isnan(fallback_m_s)
    if falls_back.any():
        warn(f"{model_name}: {fallback_words} is taken (rock 700, soil 400, soft soil 200 m/s)")
    vs_m_s = np.where(falls_back, fallback_m_s, preferred_m_s)
    unknown_count = np.isnan(vs_m_s).sum()
    if unknown_count:
        warn(
            f"{model_name}: soft soil is assumed in {unknown_count} scenarios "
            "without site_class or vs30_m_s"
        )
    return np.nan_to_num(vs_m_s, nan=_CLASS_VS_M_S[-1])


def aydan_1996(values: Values) -> Values:
    source_term = 0.9 * values["magnitude"]
    path_term = -0.025 * values["repi_km"]
    pga_gal = 2.8 * (np.exp(source_term + path_term) - 1)
    return {"pga_g": pga_gal / GAL_PER_G}


def inan_1996(values: Values) -> Values:
    source_term = 0.65 * values["magnitude"]
    path_term = -0.9 * np.log10(values["repi_km"])
    pga_gal = 10 ** (source_term + path_term - 0.44)
    return {"pga_g": pga_gal / GAL_PER_G}


def ulusay_2004(values: Values) -> Values:
    vs_m_s = _site_vs_m_s(
        "ulusay-2004",
        preferred_m_s=_velocity_of_class(values["site_class"]),
        fallback_m_s=values["vs30_m_s"],
        fallback_words="the class nearest to vs30_m_s",
    )
    nearest_class = np.abs(np.log(vs_m_s[:, None] / _CLASS_VS_M_S)).argmin(axis=1)
    source_term = 33.3 * values["magnitude"]
    path_term = -values["repi_km"]
    site_term = _ULUSAY_SITE_TERMS[nearest_class]
    pga_gal = 2.18 * np.exp(0.0218 * (source_term + path_term + site_term))
    return {"pga_g": pga_gal / GAL_PER_G}


def kalkan_gulkan_2004(values: Values) -> Values:
    vs_m_s = _site_vs_m_s(
        "kalkan-gulkan-2004",
        preferred_m_s=values["vs30_m_s"],
        fallback_m_s=_velocity_of_class(values["site_class"]),
        fallback_words="the velocity of site_class",
    )
    above_six = values["magnitude"] - 6
    source_term = 0.393 + 0.576 * above_six - 0.107 * above_six**2
    path_term = -0.899 * np.log(np.hypot(values["repi_km"], 6.91))
    site_term = -0.200 * np.log(vs_m_s / 1112)
    return {"pga_g": np.exp(source_term + path_term + site_term)}
