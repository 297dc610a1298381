"""A record, adjusted in the time domain until its spectrum follows a target."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.arguments import one_number, one_text
from pipeline.batch.records import read_records
from pipeline.batch.single_record import correct_record
from pipeline.design.matching.likeness import motion_of, notes_on_rest
from pipeline.design.matching.pulse_keeping import SeedPulse, seed_pulse
from pipeline.design.matching.search import Original
from pipeline.design.matching.series import Goal, Outcome, furthest_from_one, match_series
from pipeline.design.rule import checked_range_s
from pipeline.design.scaling import check_covered
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target
from pipeline.errors import InputError, check_choice, naming, warn
from pipeline.files import PathLike
from pipeline.measures.components import on_one_clock, spectrum_of
from pipeline.measures.pulses import unscaled_velocities_cm_s
from pipeline.processing.resampling import scaled, scaled_record, upsampled
from pipeline.reading.inputs import Given
from pipeline.records import Channel, Record, with_samples
from pipeline.settings import COMPONENTS, Settings

_SAMPLES_A_CYCLE = 10  # of the shortest period
_MOST_SAMPLES = 400_000
_LEAST_CYCLES = 1.0  # of the longest period
_FITTED_PERIODS = 100


@dataclass(frozen=True, eq=False)
class Match:
    """The outcome of `match_record`: the adjusted `record`, and its `seed` times `scale_factor`.

    Both have the same time step and length. The misfits are of PSA / aim - 1 over the range.
    `correlation`, `velocity_correlation` and `displacement_correlation` are with the seed, and
    `duration_ratio` is of D5-95 to the seed's. `displacement_growth` is that before and after the
    seed's shaking, as a share of the peak. Each is the worst of the record's horizontals.
    `failures` lists the bounds that the record misses.

    >>> import shakespec
    >>> match = match_record(shakespec.example_record(), shakespec.ec8_target(0.1, "B"), (0.2, 2))
    >>> match.matched, match.failures
    (True, ())
    """

    record: Record = field(repr=False)
    seed: Record = field(repr=False)
    scale_factor: float
    rms_misfit: float
    worst_misfit: float
    correlation: float
    duration_ratio: float
    failures: tuple[str, ...]
    velocity_correlation: float = math.nan
    displacement_correlation: float = math.nan
    displacement_growth: float = math.nan

    @property
    def matched(self) -> bool:
        """Whether it fits, is still like its seed, and keeps its seed's pulse."""
        return not self.failures

    def __repr__(self) -> str:
        verdict = "matched" if self.matched else "FAILED"
        return (
            f"<Match of {self.record.record_id}: {verdict}, rms misfit {self.rms_misfit:.1%}, "
            f"worst {self.worst_misfit:.1%}, correlation {self.correlation:.2f}>"
        )


def raised(match: Match, lift: float) -> Match:
    """The adjusted record times `lift`. Its headers state that times the factor of its seed."""
    return replace(match, record=scaled_record(match.record, lift))


def notes_on_seed(match: Match) -> list[str]:
    return notes_on_rest(match.seed.horizontals or match.seed.channels)


def check_matchable(component: str) -> None:
    if component == "rotd50":
        raise InputError("RotD50 is not matched; use geomean for each horizontal, rotd100 or srss")


def _seed(record: Record, factor: float, range_s: tuple[float, float]) -> list[Channel]:
    """The channels scaled, on one clock, and fine enough to be read as straight lines."""
    low_s, high_s = range_s
    channels = on_one_clock(record.channels)
    sample_count = len(channels[0].acceleration_m_s2)
    dt_s = channels[0].dt_s
    upsampling = math.ceil(dt_s * _SAMPLES_A_CYCLE / low_s - 1e-6)  # rounding must not add one
    if sample_count * upsampling > _MOST_SAMPLES:
        raise InputError(f"it would have over {_MOST_SAMPLES} samples; trim it or narrow the range")
    if sample_count * dt_s < _LEAST_CYCLES * high_s:
        raise InputError("it is shorter than the range's longest period")
    return [scaled(upsampled(channel, upsampling), factor) for channel in channels]


def _outcomes(channels: list[Channel], pulse: SeedPulse | None, goal: Goal) -> list[Outcome]:
    """A pair is matched together for its component, or for its pulse; else each by itself."""
    if not all(np.ptp(channel.acceleration_m_s2) for channel in channels):
        raise InputError("a channel holds no motion")
    dt_s = channels[0].dt_s
    if pulse or goal.component in ("rotd100", "srss"):
        return [match_series(Original(motion_of(channels), pulse), dt_s, goal)]
    return [match_series(Original(motion_of([channel])), dt_s, goal) for channel in channels]


def _pulse_to_keep(record: Record, factor: float) -> SeedPulse | None:
    if not record.horizontals or record.header.artificial:
        return None
    total_factor = factor * (record.header.scale_factor or 1)
    return seed_pulse(*unscaled_velocities_cm_s(record.horizontals), total_factor)


def _distinct_failures(outcomes: list[Outcome]) -> tuple[str, ...]:
    failures = []
    for outcome in outcomes:
        failures += outcome.failures()
    return tuple(dict.fromkeys(failures))


def matched(
    record: Record,
    factor: float,
    target: Target,
    range_s: tuple[float, float],
    component: str,
    share: float,
) -> Match:
    """A corrected record times `factor`, matched to `share` times the target.

    A vertical beside horizontals is scaled, and not matched.
    """
    seed = _seed(record, factor, range_s)
    matched_count = len(record.horizontals) or 1
    goal = Goal(target, share, range_s, component)
    outcomes = _outcomes(seed[:matched_count], _pulse_to_keep(record, factor), goal)
    failures = _distinct_failures(outcomes)
    state = "match-failed" if failures else "matched"
    channels = list(seed)
    for index, samples in enumerate(np.vstack([outcome.series for outcome in outcomes])):
        channels[index] = with_samples(seed[index], samples, matching=state, bandlimited=False)
    likenesses = [outcome.likeness for outcome in outcomes]
    return Match(
        record=replace(record, channels=tuple(channels)),
        seed=replace(record, channels=tuple(seed)),
        scale_factor=factor,
        rms_misfit=max(outcome.rms for outcome in outcomes),
        worst_misfit=max(outcome.worst for outcome in outcomes),
        correlation=min(outcome.correlation for outcome in outcomes),
        duration_ratio=furthest_from_one(outcome.duration_ratio for outcome in outcomes),
        failures=failures,
        velocity_correlation=min(likeness.velocity_correlation for likeness in likenesses),
        displacement_correlation=min(likeness.displacement_correlation for likeness in likenesses),
        displacement_growth=max(likeness.growth for likeness in likenesses),
    )


def _only_record(record: Given) -> Record:
    if isinstance(record, Record):
        return record
    records = read_records(record)
    if len(records) != 1:
        raise InputError(f"one record is matched at a time, and {len(records)} were given")
    return records[0]


def _fitted_factor(record: Record, goal: Goal) -> float:
    """The least-squares factor in logarithms. It is 1 for a record without motion."""
    low_s, high_s = goal.range_s
    periods_s = np.geomspace(low_s, high_s, _FITTED_PERIODS).tolist()
    settings = Settings(component=goal.component, periods_s=periods_s)
    psa_g = spectrum_of(record.horizontals or record.channels, settings, goal.target.damping)
    aims_g = goal.share * goal.target.at(np.clip(settings.periods_s, low_s, high_s))
    return float(np.nan_to_num(np.exp(np.log(aims_g / psa_g).mean()), posinf=1))


def _doubts(record: Record, match: Match, longest_period_s: float) -> list[str]:
    doubts = []
    usable_hz = max(channel.header.usable_hz or 0 for channel in record.channels)
    if usable_hz * longest_period_s > 1:
        doubts.append(f"usable only to {1 / usable_hz:.3g} s, short of the range")
    doubts += notes_on_seed(match)
    doubts += [fault.note for fault in record.header.faults]
    doubts += [f"NOT matched: {failure}" for failure in match.failures]
    return doubts


def match_record(
    record: Given,
    target: Target | PathLike,
    range_s: tuple[float, float],
    *,
    component: str = "geomean",
    share: float = 1.0,
) -> Match:
    """Scale one record, and adjust it until its spectrum follows `share` times the target.

    Matching removes the scatter between records. A match that harms a pulse counts as failed.

    record: a `Record`, a stream or its files; a raw one is corrected first.
    target: a `Target`, its file, or a code as on the command line: "ec8:ag=0.2,ground=B".
    range_s: the shortest and longest period at which to follow it, in s.
    component: with "rotd100" or "srss", that of the pair is matched; otherwise each horizontal is.
    share: the multiple of the target to aim at.

    >>> import shakespec
    >>> target = shakespec.asce7_target(1.0, 0.6, 8)
    >>> match_record(shakespec.example_record(), target, (0.2, 2)).rms_misfit < 0.02
    True
    """
    component = check_choice("component", one_text("component", component), COMPONENTS)
    check_matchable(component)
    low_s, high_s = checked_range_s(range_s)
    share = one_number("share", share)
    if not 0 < share <= 2:
        raise InputError(f"the share is a fraction (110% is 1.1), not {share:g}")
    target = as_target(target)
    check_covered(target, low_s, high_s)
    corrected = correct_record(_only_record(record))
    with naming(corrected.record_id), np.errstate(divide="ignore"):
        factor = _fitted_factor(corrected, Goal(target, share, (low_s, high_s), component))
        match = matched(corrected, factor, target, (low_s, high_s), component, share)
    for doubt in _doubts(corrected, match, high_s):
        warn(f"{corrected.record_id}: {doubt}")
    return match
