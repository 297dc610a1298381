"""Small made-up files of each format, written without the product's help. Motions are in gal."""

import io
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from obspy.core import inventory

GAL_PER_G = 980.665
KNET_OFFSET_COUNTS = 500  # a count is a thousandth of a gal


class Writer(NamedTuple):
    """How to write a format's text from a motion, and how exactly that text holds a value."""

    write: Callable[[np.ndarray], str]
    precision_gal: float


def motion(seed=0, count=2000, dt=0.01, peak=100.0, quiet_s=3.0):
    """Quiet, then a burst of tones from 0.5 to 9 Hz that dies away."""
    rng = np.random.default_rng(seed)
    time = np.arange(count) * dt
    tones = np.sin(2 * np.pi * (np.outer(time, rng.uniform(0.5, 9, 25)) + rng.random(25))).sum(1)
    age = np.maximum(time - min(quiet_s, 0.15 * count * dt), 0) / (0.08 * count * dt)
    wave = tones * age**2 * np.exp(-2 * age)
    return np.round(wave * peak / np.abs(wave).max(), 3)


def rows(values, cell, per_line):
    cells = [cell % value for value in values]
    return "".join("".join(cells[i : i + per_line]) + "\n" for i in range(0, len(cells), per_line))


def knet(
    gal, direction="E-W", station="TST001", origin="2020/01/02 12:04:00", trigger=None, **changes
):
    counts = np.rint(np.asarray(gal) * 1000).astype(int) + KNET_OFFSET_COUNTS
    trigger = trigger or origin[:-2] + "20"
    rate = changes.get("rate", 100)
    header = {
        "Origin Time": origin,
        "Lat.": changes.get("latitude", 36.0),
        "Long.": 140.0,
        "Depth. (km)": 10,
        "Mag.": changes.get("magnitude", 6.1),
        "Station Code": station,
        "Station Lat.": 36.2,
        "Station Long.": 140.0,
        "Station Height(m)": changes.get("height", 12),
        "Record Time": trigger,
        "Sampling Freq(Hz)": f"{rate}Hz",
        "Duration Time(s)": f"{len(counts) / rate:g}",
        "Dir.": direction,
        "Scale Factor": "2000(gal)/2000000",
        "Max. Acc. (gal)": f"{np.abs(counts - counts.mean()).max() / 1000:.3f}",
        "Last Correction": trigger,
        "Memo.": changes.get("memo", ""),
    }
    return "".join(f"{key:<18}{value}\n" for key, value in header.items()) + rows(counts, "%8d ", 8)


def knet_record(folder, station="TST001", seed=0, count=2000, stem=None, **header):
    """Three files in `folder`: EW, NS and UD."""
    return [
        write(
            Path(folder, f"{stem or station}.{direction.replace('-', '')}"),
            knet(motion(3 * seed + index, count), direction, station, **header),
        )
        for index, direction in enumerate(("E-W", "N-S", "U-D"))
    ]


def knet_csv(north, east, up, minute="04"):
    body = "".join(
        f"2020/01/02 12:{minute}:{5 + i / 100:05.2f},{i / 100:.2f},{n:.3f},{e:.3f},{u:.3f}\n"
        for i, (n, e, u) in enumerate(zip(north, east, up, strict=True))
    )
    return (
        "#K-NET CSV\n#Event\n#OriginTime,Latitude,Longitude,Depth(km),Magnitude\n"
        f"#2020/01/02 12:{minute}:00,36.0,140.0,10,6.1\n#Station\n"
        "#Code,Latitude,Longitude,Height(m)\n#TST001,36.2,140.0,12\n#Record\n"
        f"#SamplingFrequency(Hz)\n#100\n#DurationTime(s)\n#{len(north) / 100:g}\n#Offset\n"
        "#N-S(gal),E-W(gal),U-D(gal)\n#0.00,0.00,0.00\n"
        f"#Time,RelativeTime(s),N-S(gal),E-W(gal),U-D(gal)\n{body}"
    )


def _csmip_text(channel, label, **changes):
    start = changes.get("start", "03:04:05.0")
    take = changes.get("take", "99001-T0001-20002.01")
    day = changes.get("day", "1/02/20")
    period_s = changes.get("period", 0.005)
    where = ""
    if changes.get("location"):
        where = f"Location: {changes['location']}"
    return [
        "Uncorrected Accelerogram Data             Processed: 01/02/20",
        "Record of Wed Jan  1, 2020 19:04 PST",
        "Made up for a test",
        f"{take:<37}Start time:  {day}, {start} UTC (GPS)",
        "Station No. 99001   36.200N, 120.000W      Test  s/n 1  (3 Chns of  3 at Sta)",
        changes.get("name", "Test Site"),
        f"Chan {channel:2d}: {label:<26}{where}",
        "",
        changes.get("hypocentre", "Hypocenter:  To be determined.     ML:  To be determined."),
        f"Instr Period =  {period_s:.4f} sec,  Damping =  .700,  Sensitivity = 1 v/g",
    ]


def _numeric_header(reals):
    return rows([0] * 100, "%5d", 16) + rows([0] * reals, "%10.3f", 8)


def csmip_v1(gal, channel=1, label=" 90 Deg", dialect="modern", **header):
    count = len(gal)
    g = np.asarray(gal) / GAL_PER_G
    units = "SEC AND G"
    if dialect == "film":
        units = "SEC AND G/10"
        data = rows(np.column_stack([np.arange(count) / 100, 10 * g]).ravel(), "%7.3f", 10)
    elif dialect == "early":
        data = f"{count} POINTS OF ACCEL DATA EQUALLY SPACED AT .010 SEC. (UNITS: G)\n"
        data += rows(g, "%9.6f", 8)
    else:
        data = f"{count} Accelerogram points at 100 pts/sec in units of g .  Format: (8f9.6)\n"
        data += rows(g, "%9.6f", 8)
    text = _csmip_text(channel, label, **header)
    text += [f"No. of Points = {count}  Record Length = {count / 100:.3f} sec"]
    text += [f"UNITS OF UNCOR ACCEL ARE {units}.", ""]
    return "\n".join(text) + "\n" + _numeric_header(50) + data + "/&  End of Data\n"


def csmip_v2(gal, channel=1, label=" 90 Deg", **header):
    text = ["Corrected accelerogram", *_csmip_text(channel, label, **header), "", "", ""]
    text += ["Accelerogram bandpass filtered with 3 dB pts at   .20 and 40.00 cyc/sec", *[""] * 10]
    data = ""
    series = np.asarray(gal)
    for name, unit in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
        data += f" {len(gal)} points of {name} data equally spaced at  .010 sec, in {unit}."
        data += " (8f10.5)\n" + rows(series, "%10.5f", 8)
        series = np.cumsum(series) * 0.01
    return "\n".join(text) + "\n" + _numeric_header(100) + data + "/&  End of data\n"


def cosmos(gal, label=" 90 Deg", stage=2):
    """Stage 0 is counts of 1 µV from a sensor of 2 V/g, 1 is in g and 2 in cm/s²."""
    # These are indexed by slot, from 1.
    integers = [-999] * 101
    unit_code = (50, 2, 4)[stage]
    integers[1:4] = stage, 1, unit_code  # the quantity 1 is acceleration
    integers[40:46] = 2020, 2, 1, 2, 3, 4  # year, day of the year, month, day, hour, minute
    reals = [-999.0] * 101
    reals[1:3] = 36.2, -120  # the station
    reals[10:13] = 36, -120, 10  # the hypocentre
    reals[22] = 1  # µV a count
    reals[30] = 5  # the start's seconds
    reals[34] = 0.02  # the step as recorded, in s
    reals[42] = 2  # volts per g
    reals[54] = 0.2  # the high-pass corner, in Hz
    reals[62] = 10  # the series' step, in ms
    title = ("Raw acceleration counts", "Uncorrected acceleration", "Corrected acceleration")[stage]
    unit, layout, data = (
        ("counts (50)", "10I8", rows(np.rint(gal / GAL_PER_G * 2e6), "%8d", 10)),
        ("g (02)", "8f9.6", rows(gal / GAL_PER_G, "%9.6f", 8)),
        ("cm/sec2 (04)", "1E15.6", rows(gal, "%15.6E", 1)),
    )[stage]
    return (
        f"{title:<26}(Format v01.20 with 13 text lines)\nRecord of a made-up earthquake\n"
        "Hypocenter: 36.0 -120.0 H= 10km Mw=6.1\nOrigin: 2020/01/02 03:04:00 UTC\n"
        "Statn No: 05-099001 Code:CE-99001  CGS  Test Site\nCoords: 36.2 -120.0\nRecorder:\n"
        f"Rcrd start time: 2020/01/02 03:04:05.000 UTC\nSta Chan   ?:{label} Location:\n\n\n\n\n"
        f" 100 Integer-header values follow on  10 lines, Format = (10I8)\n"
        f"{rows(integers[1:], '%8d', 10)}"
        f" 100 Real-header values follow on  20 lines, Format =(5F15.6)\n"
        f"{rows(reals[1:], '%15.6f', 5)}   1 Comment line(s) follow\n| made up\n"
        f"{len(gal):8d} acceleration pts, approx {len(gal) // 100} secs, units={unit},"
        f"Format=({layout})\n{data}End-of-data\n"
    )


def at2(gal, label="90", style="west2", station="Test Site", event="Made Up-01", dt=0.01):
    count = {
        "west2": f"NPTS= {len(gal):6d}, DT= {dt:8.4f} SEC, 0 POLE @ 30.0 HZ, -5 POLE @ .20000",
        "west1": f"{len(gal)}    {dt:.4f}    NPTS, DT",
        "old": f"NPTS= {len(gal):5d}, dt= {dt:.5f}",
    }[style]
    return (
        f"PEER NGA STRONG MOTION DATABASE RECORD\n{event}, 1/2/2020, {station}, {label}\n"
        f"ACCELERATION TIME SERIES IN UNITS OF G\n{count}\n"
    ) + rows(np.asarray(gal) / GAL_PER_G, "%15.7E", 5)


def esm(gal, stream="HNE", **changes):
    header = {
        "EVENT_NAME": "MADE_UP",
        "EVENT_ID": "XX-2020-0001",
        "EVENT_DATE_YYYYMMDD": "20200102",
        "EVENT_TIME_HHMMSS": "030400",
        "EVENT_LATITUDE_DEGREE": 36.0,
        "EVENT_LONGITUDE_DEGREE": 30.0,
        "EVENT_DEPTH_KM": 10.0,
        "MAGNITUDE_W": 6.1,
        "STATION_CODE": "TST",
        "STATION_LATITUDE_DEGREE": 36.2,
        "STATION_LONGITUDE_DEGREE": 30.0,
        "VS30_M/S": 400,
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20200102_030405.000",
        "SAMPLING_INTERVAL_S": 0.01,
        "NDATA": len(gal),
        "STREAM": stream,
        "UNITS": "cm/s^2",
        "LOW_CUT_FREQUENCY_HZ": 0.2,
        "DATA_TYPE": "ACCELERATION",
        "PROCESSING": "manual",
        "USER5": "",
    } | changes
    return "".join(f"{key}: {value}\n" for key, value in header.items()) + rows(gal, "%.6f", 1)


def columns(gal):
    return "time (s),EW (gal)\n" + "".join(f"{i / 100:.2f},{x:.3f}\n" for i, x in enumerate(gal))


def soil_log(layers):
    """Rows of (N, Vp, Vs, density), one a metre; "" for a blank."""
    head = "       N-Value    P,S-Velocity   Density           Soil Column\n" + "-" * 82 + "\n"
    return head + "".join(
        f"{depth:4d}m{n:>10}{vp:>10}{vs:>6}{density:>10}       0.00m -   1.50m  Fl\n"
        for depth, (n, vp, vs, density) in enumerate(layers, 1)
    )


# One channel of every text format.
WRITERS = {
    "knet": Writer(knet, 1e-9),
    "knet-csv": Writer(lambda gal: knet_csv(gal, gal[::-1], -gal), 1e-9),
    "v1": Writer(csmip_v1, 5e-4),
    "v1-early": Writer(lambda gal: csmip_v1(gal, dialect="early"), 5e-4),
    "v1-film": Writer(lambda gal: csmip_v1(gal, dialect="film"), 0.05),
    "v2": Writer(csmip_v2, 1e-5),
    "v0c": Writer(lambda gal: cosmos(gal, stage=0), 3e-4),
    "v1c": Writer(lambda gal: cosmos(gal, stage=1), 5e-4),
    "v2c": Writer(cosmos, 1e-4),
    "at2": Writer(at2, 1e-4),
    "at2-west1": Writer(lambda gal: at2(gal, style="west1"), 1e-4),
    "at2-old": Writer(lambda gal: at2(gal, style="old"), 1e-4),
    "esm": Writer(esm, 1e-6),
    "columns": Writer(columns, 1e-9),
}


def as_bytes(content):
    if isinstance(content, str):
        return content.encode()
    return content


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(as_bytes(content))
    return path


def write_all(folder, files):
    for name, content in files.items():
        write(folder / name, content)
    return folder


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(as_bytes(content))
            archive.addfile(info, io.BytesIO(as_bytes(content)))
    return buffer.getvalue()


def ordinates(table, prefix="psa_g_"):
    return table.filter(regex=f"^{prefix}").to_numpy()


def seed_file(kind):
    stats = {"network": "XX", "station": "TST", "channel": "HNE", "delta": 0.01}
    trace = obspy.Trace(np.rint(motion(count=400) * 1000).astype("i4"), stats)
    buffer = io.BytesIO()
    trace.write(buffer, kind)
    return buffer.getvalue()


def station_xml(unit):
    sensitivity = inventory.InstrumentSensitivity(1e5, 1, unit, "COUNTS")
    stage = inventory.ResponseStage(1, 1e5, 1, unit, "COUNTS")
    response = inventory.Response(instrument_sensitivity=sensitivity, response_stages=[stage])
    channel = inventory.Channel("HNE", "", 36, 140, 0, 0, azimuth=90, dip=0, response=response)
    network = inventory.Network("XX", [inventory.Station("TST", 36, 140, 0, [channel])])
    buffer = io.BytesIO()
    inventory.Inventory([network]).write(buffer, "STATIONXML")
    return buffer.getvalue()


def pulse_gal(period_s, peak_cm_s=100.0, middle_s=6.0, count=2000, dt=0.01):
    """The acceleration of a velocity pulse of about a cycle and a half, which ends at rest."""
    age_s = np.arange(count) * dt - middle_s
    displacement = np.exp(-((age_s / period_s / 0.6) ** 2)) * np.cos(2 * np.pi * age_s / period_s)
    velocity = np.gradient(displacement, dt)
    return np.gradient(velocity, dt) * peak_cm_s / np.abs(velocity).max()


def noise_gal(seed, peak=300.0, count=2000, dt=0.01):
    """A burst of broad-band shaking that ends at rest."""
    hz = np.fft.rfftfreq(count, dt)
    lines = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(hz)))
    lines *= hz / (1 + (hz / 0.6) ** 3) / (1 + (hz / 9) ** 4)
    phase = np.clip((np.arange(count) / count - 0.15) / 0.75, 0, 1)
    displacement = np.fft.irfft(lines, count) * np.sin(np.pi * phase) ** 2
    wave = np.diff(displacement, 2, prepend=0, append=0)
    return wave * peak / np.abs(wave).max()
