"""Joining the pieces of a SEED channel: adjoining files, repeated blocks and small gaps."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError, Refusal
from pipeline.formats import seed
from pipeline.formats.sensors import gains_differ
from pipeline.records import Channel, Header, with_notes
from pipeline.units import FloatArray

LONGEST_GAP_S = 30.0  # pieces further apart than this are two recordings
_BRIDGED_SAMPLES = 10
_QUIET_SHARE = 0.05  # of the peak; under it, the ground beside a gap counts as still
_BESIDE_GAP_S = 2.0


def piece_of(header: Header, dt_s: float) -> str:
    """What the pieces of one channel have in common; empty for formats that come whole."""
    if header.format not in seed.FORMATS:
        return ""
    site = header.site
    return f"{header.format}|{site.network}|{site.location}|{header.label}|{dt_s:.6g}"


def _start_s(piece: Channel) -> float:
    return piece.header.start_s or 0.0


def _missing_between(earlier: Channel, earlier_count: int, later: Channel) -> int:
    """How many samples lie between two pieces; negative where they overlap."""
    return round((_start_s(later) - _start_s(earlier)) / earlier.dt_s) - earlier_count


class _Run:
    """Pieces that follow one another with no long gap. Their samples are joined once, at last."""

    def __init__(self, first: Channel) -> None:
        self._pieces = [first]
        self._blocks = [first.acceleration_m_s2]
        self._count = len(first.acceleration_m_s2)
        self._notes = list(first.header.notes)

    def missing_before(self, piece: Channel) -> int:
        return _missing_between(self._pieces[0], self._count, piece)

    def _last_samples(self, count: int) -> FloatArray:
        if len(self._blocks[-1]) < count:
            self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[-1][-count:]

    def take(self, piece: Channel) -> bool:
        """Add a piece. False if it lies too far on, or belongs to another copy of the recording."""
        samples = piece.acceleration_m_s2
        missing = self.missing_before(piece)
        is_whole_copy = self._count == len(samples) == -missing
        if missing > _BRIDGED_SAMPLES or is_whole_copy:
            return False

        label = piece.header.label
        seam = f"{(self._count + min(missing, 0)) * self._pieces[0].dt_s:.2f} s"
        responses = (self._pieces[0].seismometer, piece.seismometer)
        if all(responses) and gains_differ(*responses):  # a seismometer's pieces are still counts
            raise InputError(f"the sensitivity of {label} changes at {seam}; give one side of that")
        notes = [note for note in piece.header.notes if note not in self._notes]
        if missing > 0:
            bridge = np.linspace(self._last_samples(1)[0], samples[0], missing + 2)[1:-1]
            samples = np.append(bridge, samples)
            notes.append(f"a gap of {missing} samples in {label} at {seam} was bridged by a line")
        elif missing < 0:
            repeated = self._last_samples(-missing)[: len(samples)]
            if not np.array_equal(repeated, samples[: len(repeated)]):
                if len(repeated) > 0.5 * min(self._count, len(samples)):
                    return False
                if len(repeated) > _BRIDGED_SAMPLES:
                    raise InputError(f"{label} holds two different sets of samples from {seam} on")
                notes.append(
                    f"{len(repeated)} overlapping samples of {label} at {seam} were left out"
                )
            samples = samples[-missing:]

        self._pieces.append(piece)
        self._blocks.append(samples)
        self._count += len(samples)
        self._notes += notes
        return True

    def as_channel(self) -> Channel:
        first = self._pieces[0]
        if len(self._pieces) == 1:
            return first
        return replace(
            first,
            acceleration_m_s2=np.concatenate(self._blocks),
            header=replace(first.header, notes=tuple(self._notes)),
            source=sources_of(self._pieces),
            traces=tuple(trace for piece in self._pieces for trace in piece.traces),
        )


def sources_of(channels: Iterable[Channel]) -> str:
    """The names of the channels' files, as a table's `source` and a refusal give them."""
    return "; ".join(dict.fromkeys(channel.source for channel in channels))


def _swing(samples: FloatArray) -> float:
    return float(np.ptp(samples))


def _check_gap_is_quiet(earlier: Channel, later: Channel, largest_swing: float) -> None:
    beside = max(2, round(_BESIDE_GAP_S / earlier.dt_s))
    swing_before = _swing(earlier.acceleration_m_s2[-beside:])
    swing_after = _swing(later.acceleration_m_s2[:beside])
    if max(swing_before, swing_after) > _QUIET_SHARE * largest_swing:
        gap_s = _missing_between(earlier, len(earlier.acceleration_m_s2), later) * earlier.dt_s
        raise InputError(f"{earlier.header.label} has a gap of {gap_s:.3g} s during the shaking")


def _strongest(runs: list[Channel]) -> Channel:
    """Of runs with long gaps between them, the one that holds the shaking whole."""
    if len(runs) == 1:
        return runs[0]
    swings = [_swing(run.acceleration_m_s2) for run in runs]
    largest_swing = max(swings)
    index = swings.index(largest_swing)
    strongest = runs[index]
    if index > 0:
        _check_gap_is_quiet(runs[index - 1], strongest, largest_swing)
    if index < len(runs) - 1:
        _check_gap_is_quiet(strongest, runs[index + 1], largest_swing)

    share = sorted(swings)[-2] / (largest_swing or 1)
    length_s = len(strongest.acceleration_m_s2) * strongest.dt_s
    return with_notes(
        strongest,
        f"{strongest.header.label} has gaps where the ground is still; the {length_s:.4g} s that "
        f"hold its peak were used, and the rest reaches {share:.0%} of that peak",
    )


def _whole(pieces: list[Channel]) -> list[Channel]:
    """One channel; or several, if its files hold copies of it."""
    copies: list[list[_Run]] = []  # a copy is a list of unbroken runs
    for piece in sorted(pieces, key=_start_s):
        for runs in copies:
            if runs[-1].take(piece):
                break
            if runs[-1].missing_before(piece) > 0:
                runs.append(_Run(piece))
                break
        else:
            copies.append([_Run(piece)])
    return [_strongest([run.as_channel() for run in runs]) for runs in copies]


def join_pieces(channels: list[Channel]) -> tuple[list[Channel], list[Refusal]]:
    """The channels of one motion, every one in one piece, and those that cannot be made so."""
    pieces_by_channel: defaultdict[str | int, list[Channel]] = defaultdict(list)
    for index, channel in enumerate(channels):
        key = piece_of(channel.header, channel.dt_s) or index
        pieces_by_channel[key].append(channel)
    whole = []
    refused = []
    for pieces in pieces_by_channel.values():
        try:
            whole += _whole(pieces)
        except InputError as error:
            refused.append(Refusal(sources_of(pieces), str(error)))
    return whole, refused
