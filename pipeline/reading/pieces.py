"""Joining the pieces of a SEED channel: adjoining files, repeated blocks and small gaps."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError, Refusal
from pipeline.formats import seed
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


def _missing(first: Channel, second: Channel) -> int:
    """How many samples lie between two pieces; negative where they overlap."""
    return round((_start_s(second) - _start_s(first)) / first.dt_s) - len(first.acceleration_m_s2)


def _joined(first: Channel, second: Channel) -> Channel | None:
    """Two pieces as one; None if they lie too far apart, or are two copies of one recording."""
    early, late = first.acceleration_m_s2, second.acceleration_m_s2
    missing, label = _missing(first, second), first.header.label
    at = f"{(len(early) + min(missing, 0)) * first.dt_s:.2f} s"
    if missing > _BRIDGED_SAMPLES or len(early) == len(late) == -missing:
        return None
    notes = [note for note in second.header.notes if note not in first.header.notes]
    if missing > 0:
        late = np.append(np.linspace(early[-1], late[0], missing + 2)[1:-1], late)
        notes.append(f"a gap of {missing} samples in {label} at {at} was bridged by a line")
    elif missing < 0:
        repeated = early[missing:][: len(late)]
        if not np.array_equal(repeated, late[: len(repeated)]):
            if len(repeated) > 0.5 * min(len(early), len(late)):
                return None
            if len(repeated) > _BRIDGED_SAMPLES:
                raise InputError(f"{label} holds two different sets of samples from {at} on")
            notes.append(f"{len(repeated)} overlapping samples of {label} at {at} were left out")
        late = late[-missing:]
    source = "; ".join(dict.fromkeys([*first.source.split("; "), second.source]))
    whole = replace(first, acceleration_m_s2=np.append(early, late), source=source)
    return with_notes(whole, *notes)


def _swing(samples: FloatArray) -> float:
    return float(np.ptp(samples))


def _strongest(runs: list[Channel]) -> Channel:
    """Of runs with long gaps between them, the one that holds the shaking whole."""
    main = max(runs, key=lambda run: _swing(run.acceleration_m_s2))
    samples, index = main.acceleration_m_s2, runs.index(main)
    beside, label = max(2, round(_BESIDE_GAP_S / main.dt_s)), main.header.label
    ends = []  # each gap's length, and the samples on its two sides
    if index > 0:
        before = runs[index - 1]
        ends.append((_missing(before, main), before.acceleration_m_s2[-beside:], samples[:beside]))
    if index < len(runs) - 1:
        after = runs[index + 1]
        ends.append((_missing(main, after), samples[-beside:], after.acceleration_m_s2[:beside]))
    for missing, *sides in ends:
        if max(map(_swing, sides)) > _QUIET_SHARE * _swing(samples):
            raise InputError(f"{label} has a gap of {missing * main.dt_s:.3g} s during the shaking")
    share = max(_swing(run.acceleration_m_s2) for run in runs if run is not main)
    share /= _swing(samples) or 1
    return with_notes(
        main,
        f"{label} has gaps where the ground is still; the {len(samples) * main.dt_s:.4g} s that "
        f"hold its peak were used, and the rest reaches {share:.0%} of that peak",
    )


def _whole(pieces: list[Channel]) -> list[Channel]:
    """One channel; or several, if its files hold copies of it."""
    copies: list[list[Channel]] = []  # of each, its unbroken runs
    for piece in sorted(pieces, key=_start_s):
        for runs in copies:
            if joined := _joined(runs[-1], piece):
                runs[-1] = joined
                break
            if _missing(runs[-1], piece) > 0:
                runs.append(piece)
                break
        else:
            copies.append([piece])
    return [runs[0] if len(runs) == 1 else _strongest(runs) for runs in copies]


def join_pieces(channels: list[Channel]) -> tuple[list[Channel], list[Refusal]]:
    """The channels of one motion, each in one piece, and those that cannot be made so."""
    groups: defaultdict[object, list[Channel]] = defaultdict(list)
    for index, channel in enumerate(channels):
        groups[piece_of(channel.header, channel.dt_s) or index].append(channel)
    whole, refused = [], []
    for pieces in groups.values():
        try:
            whole += _whole(pieces)
        except InputError as error:
            names = dict.fromkeys(piece.source for piece in pieces)
            refused.append(Refusal("; ".join(names), str(error)))
    return whole, refused
