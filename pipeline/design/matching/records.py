"""A record, adjusted in the time domain until its spectrum follows a target."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.batch.records import read_records
from pipeline.design.matching.series import match_series
from pipeline.design.scaling import check_covered
from pipeline.design.targets.target import Target
from pipeline.errors import InputError, check_choice, naming, warn
from pipeline.measures.components import on_one_clock, spectrum_of
from pipeline.processing.correction import correct_record
from pipeline.processing.resampling import scaled, upsampled
from pipeline.reading.inputs import Given
from pipeline.records import Channel, Record, with_samples
from pipeline.settings import COMPONENTS, Settings, checked_periods
from pipeline.units import G_M_S2

_SAMPLES_A_CYCLE = 10  # of the shortest period
_MOST_SAMPLES = 400_000
_LEAST_CYCLES = 1.0  # of the longest period


@dataclass(frozen=True, eq=False)
class Match:
    """The outcome of `match_record`: the adjusted `record`, and its `seed` times `scale_factor`.

    Both have the same time step and length. The misfits are of PSA / aim - 1 over the range.
    `correlation` is with the seed, and `duration_ratio` is of D5-95 to the seed's. Each is the
    worst of the record's horizontals. `failures` lists the bounds that the record misses.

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

    @property
    def matched(self) -> bool:
        """Rms misfit within 2%, worst within 8%, correlation 0.8, and D5-95 within 1.4 times."""
        return not self.failures

    def __repr__(self) -> str:
        return (
            f"<Match of {self.record.record_id}: {'matched' if self.matched else 'FAILED'}, rms "
            f"misfit {self.rms_misfit:.1%}, worst {self.worst_misfit:.1%}, correlation "
            f"{self.correlation:.2f}>"
        )


def raised(match: Match, lift: float) -> Match:
    """The adjusted record times `lift`. Its headers keep the factor of its seed."""
    channels = [scaled(channel, lift) for channel in match.record.channels]
    factor = match.seed.header.scale_factor
    own = (replace(each, header=replace(each.header, scale_factor=factor)) for each in channels)
    return replace(match, record=replace(match.record, channels=tuple(own)))


def check_matchable(component: str) -> None:
    if component == "rotd50":
        raise InputError("RotD50 is not matched; use geomean for each horizontal, rotd100 or srss")


def _seed(record: Record, factor: float, range_s: tuple[float, float]) -> list[Channel]:
    """Scaled, on one clock, and fine enough to be read as straight lines."""
    channels = on_one_clock(record.channels)
    count, dt_s = len(channels[0].acceleration_m_s2), channels[0].dt_s
    times = math.ceil(dt_s * _SAMPLES_A_CYCLE / range_s[0] - 1e-6)
    if count * times > _MOST_SAMPLES:
        raise InputError(f"it would have over {_MOST_SAMPLES} samples; trim it or narrow the range")
    if count * dt_s < _LEAST_CYCLES * range_s[1]:
        raise InputError("it is shorter than the range's longest period")
    return [scaled(upsampled(channel, times), factor) for channel in channels]


def matched(
    record: Record,
    factor: float,
    target: Target,
    range_s: tuple[float, float],
    component: str,
    share: float,
) -> Match:
    """Of a corrected record. A vertical beside horizontals is scaled, and not matched."""
    seed = _seed(record, factor, range_s)
    adjusted = seed[: len(record.horizontals) or 1]
    series = np.array([channel.acceleration_m_s2 for channel in adjusted])
    if not np.ptp(series, axis=1).all():
        raise InputError("a channel holds no motion")
    outcomes = [
        match_series(
            own,
            seed[0].dt_s,
            lambda periods_s: share * G_M_S2 * target.at(periods_s),
            range_s,
            target.damping,
            component,
        )
        for own in ([series] if component in ("rotd100", "srss") else series[:, None])
    ]
    failures = tuple(dict.fromkeys(words for each in outcomes for words in each.failures()))
    state = "match-failed" if failures else "matched"
    channels = [
        with_samples(channel, samples, matching=state, bandlimited=False)
        for channel, samples in zip(
            adjusted, np.vstack([each.series for each in outcomes]), strict=True
        )
    ]
    return Match(
        replace(record, channels=(*channels, *seed[len(channels) :])),
        replace(record, channels=tuple(seed)),
        factor,
        max(each.rms for each in outcomes),
        max(each.worst for each in outcomes),
        min(each.correlation for each in outcomes),
        max((each.duration_ratio for each in outcomes), key=lambda ratio: abs(math.log(ratio))),
        failures,
    )


def match_record(
    record: Given,
    target: Target,
    range_s: tuple[float, float],
    *,
    component: str = "geomean",
    share: float = 1.0,
) -> Match:
    """Scale one record, and adjust it until its spectrum follows `share` times the target.

    `record` is a `Record`, a stream or its files; a raw one is corrected first. With the
    `component` "rotd100" or "srss", that of the pair is matched; otherwise each horizontal is.
    Matching removes the scatter between records, and can harm a near-fault pulse.

    >>> import shakespec
    >>> target = shakespec.asce7_target(1.0, 0.6, 8)
    >>> match_record(shakespec.example_record(), target, (0.2, 2)).rms_misfit < 0.02
    True
    """
    check_matchable(component := check_choice("component", component, COMPONENTS))
    ends = checked_periods(range_s).tolist()
    if len(ends) != 2 or ends[0] >= ends[1] or not 0 < share <= 2:
        raise InputError("the range is two periods, the shorter first, and the share a fraction")
    check_covered(target, *ends)
    records = [record] if isinstance(record, Record) else read_records(record)
    if len(records) != 1:
        raise InputError(f"one record is matched at a time, and {len(records)} were given")
    own = correct_record(records[0])
    settings = Settings(component=component, periods_s=np.geomspace(ends[0], ends[1], 100).tolist())
    with naming(own.record_id), np.errstate(divide="ignore"):
        psa_g = spectrum_of(own.horizontals or own.channels, settings, target.damping)
        aims_g = share * target.at(np.clip(settings.periods_s, ends[0], ends[1]))
        factor = float(np.nan_to_num(np.exp(np.log(aims_g / psa_g).mean()), posinf=1))
        match = matched(own, factor, target, (ends[0], ends[1]), component, share)
    if (usable_hz := max(each.header.usable_hz or 0 for each in own.channels)) * ends[1] > 1:
        warn(f"{own.record_id}: usable only to {1 / usable_hz:.3g} s, short of the range")
    for words in (
        *(f.note for f in own.header.faults),
        *(f"NOT matched: {x}" for x in match.failures),
    ):
        warn(f"{own.record_id}: {words}")
    return match
