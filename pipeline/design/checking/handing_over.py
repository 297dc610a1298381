"""From a suite's rows and records to the exhibits that a checker is handed."""

import numpy as np

from pipeline.design.checking.exhibits import Accelerogram, Exhibit, TableSpectrum
from pipeline.design.export import direction_of
from pipeline.design.pulse_share import has_listed_pulse
from pipeline.records import Channel, Record
from pipeline.tables.columns import PULSE_PERIOD, STRIKE, Row
from pipeline.units import G_M_S2, FloatArray

# The flags of screening which, in a bad record, mean that a part of the motion is not there.
_LOSSES = {
    "cut-off": "it ends during the shaking",
    "late-trigger": "it begins during the shaking",
    "flat": "it has a gap amid the shaking",
    "dead-channel": "one of its horizontals is dead",
    "no-earthquake": "it holds no earthquake",
}


def _losses(row: Row) -> tuple[str, ...]:
    if row["quality"] != "bad":
        return ()
    return tuple(_LOSSES[flag] for flag in row["flags"].split(";") if flag in _LOSSES)


def _accelerogram(channel: Channel, row: Row) -> Accelerogram:
    return Accelerogram(
        label=channel.header.label,
        direction=direction_of(channel, row),
        dt_s=channel.dt_s,
        samples_g=channel.acceleration_m_s2 / G_M_S2,
        azimuth_deg=channel.header.azimuth_deg,
    )


def exhibit_of_waveform(row: Row, record: Record) -> Exhibit:
    """`record` has the samples that are delivered for this row of `suite.csv`."""
    held_to_target = record.horizontals or record.channels
    channels = [_accelerogram(channel, row) for channel in held_to_target]
    vertical = None
    if len(record.channels) > len(held_to_target):
        vertical = _accelerogram(record.channels[-1], row)
    marks = {channel.header.matching for channel in held_to_target}
    return Exhibit(
        record_id=row["record_id"],
        event_id=row["event_id"],
        station=row["station"],
        channels=tuple(channels),
        matching="match-failed" if "match-failed" in marks else max(marks),
        defects=_losses(row),
        vertical=vertical,
        is_artificial=record.header.artificial,
        recorded_over_delivered=1 / (record.header.scale_factor or 1),
        strike_deg=row[STRIKE],
        listed_pulse_period_s=row[PULSE_PERIOD] if has_listed_pulse(row) else np.nan,
    )


def exhibit_of_row(row: Row, periods_s: FloatArray, scaled_g: FloatArray) -> Exhibit:
    """A record of which a table gives the spectrum, and nothing else is at hand."""
    pga_g = row["pga_g"] * row["scale_factor"] if row["pga_g"] > 0 else np.nan
    is_matched = row["provenance"].startswith("match")
    return Exhibit(
        record_id=row["record_id"],
        event_id=row["event_id"],
        station=row["station"],
        table=TableSpectrum(row["component"], periods_s, scaled_g, pga_g, row[PULSE_PERIOD]),
        matching=row["provenance"] if is_matched else "",
        is_artificial=row["provenance"] == "artificial",
        defects=_losses(row),
    )
