"""What a rule asks of a suite's pulses."""

import math

import numpy as np

from pipeline.design.rule import ScalingRule
from pipeline.tables.columns import Row
from pipeline.units import FloatArray, Mask

_ROUNDING = 1e-9


def wanted_count(rule: ScalingRule, record_count: int) -> int:
    """How many of so many records must be pulse-like.

    >>> wanted_count(ScalingRule(period_s=1, pulse_share=0.5), 11)
    6
    """
    return math.ceil((rule.pulse_share or 0) * record_count - _ROUNDING)


def are_wanted(periods_s: FloatArray, rule: ScalingRule) -> Mask:
    """Which of some pulses' periods the rule asks for. NaN stands for a record without a pulse."""
    shortest_s, longest_s = rule.pulse_periods_s or (0, np.inf)
    return (periods_s >= shortest_s - _ROUNDING) & (periods_s <= longest_s + _ROUNDING)


def wanted_in_words(rule: ScalingRule) -> str:
    if not rule.pulse_periods_s:
        return "pulse-like records"
    shortest_s, longest_s = rule.pulse_periods_s
    return f"pulse-like records with Tp from {shortest_s:g} to {longest_s:g} s"


def has_listed_pulse(row: Row) -> bool:
    """Whether a publisher's list, and not our classification, gives a row's pulse."""
    return row.get("pulse") == "yes" and row.get("pulse_basis") == "listed"
