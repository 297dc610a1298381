"""The verdict on a suite, in the sentence with which its report opens."""

from pipeline.design.checking.records import TABLE, WAVEFORMS
from pipeline.design.checking.verdict import STRIPE_TOLERANCE, Findings
from pipeline.design.rule import ScalingRule, code_of, range_of
from pipeline.display import counted

_MOST_FAILURES_NAMED = 3


def _basis_in_words(basis: str) -> str:
    if basis == WAVEFORMS:
        return "The checks rest on the records' waveforms."
    if basis == TABLE:
        return "The checks rest on the table's spectra, since no waveform is at hand."
    return "The checks rest on waveforms, and on the table's spectra where none is at hand."


def _failures_in_words(findings: Findings) -> str:
    failed_rows = findings.sheet.failed_rows
    failures = [
        f"{row['check']} {row['required']}, is {row['value']}"
        for row in failed_rows[:_MOST_FAILURES_NAMED]
    ]
    if len(failed_rows) > len(failures):
        failures.append(f"and {len(failed_rows) - len(failures)} more")
    return "; ".join(failures)


def _without_code(findings: Findings, rule: ScalingRule) -> str:
    if findings.is_held_to_a_level:
        return (
            "NO CODE'S RULE was checked. Every record has the level of Sa that was asked for, "
            f"within {STRIPE_TOLERANCE:.0%}."
        )
    if not findings.figures:
        return "NO RULE was checked: neither a code's, nor a share of the target."
    low_s, high_s = range_of(rule)
    return (
        f"NO CODE'S RULE was checked. From {low_s:g} to {high_s:g} s, the suite's mean reaches "
        f"the {100 * rule.min_share:g}% of the target that was asked for."
    )


def verdict_in_words(findings: Findings, rule: ScalingRule) -> str:
    code = code_of(rule)
    sheet = findings.sheet
    checks = counted(len(sheet.rows), "check")
    if code:
        checks += f" for {code.title}"
    if not findings.is_met:
        failures = _failures_in_words(findings)
        sentences = [
            f"NOT MET: this suite fails {len(sheet.failed_rows)} of {checks} ({failures})."
        ]
    elif code:
        sentences = [
            f"MET: this suite passes all {checks}.",
            f"Left to the engineer: {counted(len(sheet.unchecked), 'requirement')}.",
        ]
    else:
        sentences = [_without_code(findings, rule)]
    if findings.artificial_count:
        sentences.append(f"It holds {counted(findings.artificial_count, 'ARTIFICIAL motion')}.")
    if sheet.rows:
        sentences.append(_basis_in_words(findings.basis))
    return " ".join(sentences)
