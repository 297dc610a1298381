"""Options that several commands share, so that each is spelt and explained once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Records = Annotated[
    list[str], Argument(metavar="PATH...", help="Record files, folders, globs or archives.")
]
Tables = Annotated[
    list[Path], Argument(metavar="TABLE...", help="CSV, TSV, gzip, Parquet or xlsx tables.")
]
OutputTable = Annotated[
    Path | None,
    Option(
        "--output", "-o", metavar="TABLE", help="Write here: .csv, .tsv, .csv.gz, .xlsx, .parquet."
    ),
]
SomeRecords = Annotated[
    list[str] | None,
    Argument(
        metavar="PATH...", help="Record files, folders, globs or archives.", show_default=False
    ),
]
OutputFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Write here.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")]
Axes = Annotated[str, Option(help="Of the picture: log or linear.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

Component = Annotated[str, Option(help="geomean, rotd50, rotd100, larger, srss or as-recorded.")]
Interpolation = Annotated[str, Option(help="Between samples: auto, bandlimited or linear.")]
Correct = Annotated[str, Option(help="auto (raw records only), always or never.")]
LowCorner = Annotated[str, Option("--low-corner", metavar="HZ", help="High-pass corner, or auto.")]
Window = Annotated[str, Option(help="all of each file, or auto: its strongest earthquake.")]
HighCorner = Annotated[float, Option("--high-corner", metavar="HZ", help="Low-pass corner.")]
Order = Annotated[int, Option(help="Order of the Butterworth filter.")]
Dt = Annotated[float | None, Option(metavar="S", help="Time step of plain columns of numbers.")]
Units = Annotated[
    str | None, Option(help="Units of plain columns: g, gal, cm/s2, m/s2, in/s2 and so on.")
]
SkipLines = Annotated[
    int | None, Option(metavar="N", help="Do not read the first N lines of plain columns.")
]
TakeLines = Annotated[int | None, Option(metavar="N", help="Read only N lines after those.")]
Columns = Annotated[
    str | None,
    Option(metavar="NAMES", help="Plain columns to take: time,EW,-,UD or 2,3 or 2=EW,3=NS."),
]
AlongRows = Annotated[
    bool, Option("--along-rows", help="The samples of plain columns run along the rows.")
]
DecimalComma = Annotated[
    bool, Option("--decimal-comma", help="Commas in plain columns are decimal marks.")
]
Soil = Annotated[Path | None, Option(metavar="DIR", help="A folder of K-NET soil logs.")]
Metadata = Annotated[
    Path | None, Option(metavar="TABLE", help="Event and site values, by file, record or station.")
]
Event = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="The earthquake, or a catalogue: QuakeML, JSON, event.xml or CSV."),
]
Rupture = Annotated[
    list[Path] | None, Option(metavar="FILE", help="Its fault: rupture.json or fault.txt.")
]
EventId = Annotated[str | None, Option(metavar="ID", help="Choose among several earthquakes.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Processes.  [default: all cores]")]

Seed = Annotated[int | None, Option(min=0, help="The same seed gives the same result.")]
Split = Annotated[
    str | None, Option(help="event (test on unseen earthquakes) or random (as the papers did).")
]
MinMagnitude = Annotated[float | None, Option(metavar="M", help="Leave out smaller earthquakes.")]
MaxDistance = Annotated[float | None, Option(metavar="KM", help="Leave out farther records.")]
Include = Annotated[
    list[str] | None,
    Option(
        metavar="KIND", help="Also use bad, matched, borehole, structural, seabed or vertical rows."
    ),
]
RowComponent = Annotated[
    str | None, Option("--component", help="Use rows of this component alone, or 'any' to mix.")
]
RowDamping = Annotated[float | None, Option("--damping", help="Use rows of this damping alone.")]
TrackingUri = Annotated[
    str | None,
    Option(
        metavar="URI",
        help="An MLflow server or store.  [default: MLFLOW_TRACKING_URI, or mlflow.db here]",
    ),
]
Tracking = Annotated[bool, Option("--tracking/--no-tracking", help="Log the run in MLflow.")]

Magnitude = Annotated[float | None, Option(metavar="M", help="Moment magnitude.")]
Distance = Annotated[float | None, Option(metavar="KM", help="Hypocentral distance.")]
Rjb = Annotated[float | None, Option(metavar="KM", help="Joyner-Boore distance.")]
Rrup = Annotated[float | None, Option(metavar="KM", help="Distance to the rupture.")]
Depth = Annotated[float | None, Option(metavar="KM", help="Depth of the hypocentre.")]
MagnitudeType = Annotated[str | None, Option(help="The scale of --magnitude, such as Mjma.")]
Region = Annotated[str | None, Option(help="Such as california, italy or japan.")]
Station = Annotated[str | None, Option(metavar="CODE", help="A station that the model knows.")]
Network = Annotated[str | None, Option(metavar="CODE", help="The station's network.")]
Site = Annotated[str | None, Option(metavar="LAT,LON", help="The site's position, in degrees.")]
Epicentre = Annotated[str | None, Option(metavar="LAT,LON", help="The epicentre's, likewise.")]
Vs30 = Annotated[float | None, Option(metavar="M/S", help="Mean shear-wave velocity to 30 m.")]
Mechanism = Annotated[str | None, Option(help="strike-slip, normal, reverse or unknown.")]
Vs = Annotated[float | None, Option(metavar="M/S", help="Mean shear-wave velocity of the log.")]
Vp = Annotated[float | None, Option(metavar="M/S", help="Mean P-wave velocity of the log.")]
SptN = Annotated[float | None, Option(metavar="N", help="Mean SPT blow count of the log.")]
Density = Annotated[float | None, Option(metavar="KG/M3", help="Mean density of the log.")]
SoilLog = Annotated[
    Path | None, Option(metavar="FILE", help="A K-NET soil log, in place of the site's numbers.")
]
OtherInputs = Annotated[
    list[str] | None,
    Option("--input", metavar="COLUMN=VALUE", help="Any other input, such as z1_m=400."),
]
Pga = Annotated[float | None, Option(metavar="G", help="Turns a model's shape into a spectrum.")]
