"""Made-up files of the agencies outside Japan's NIED, California and Europe. Motions are in gal.

Each is of the earthquake of 2020-01-02 03:04 UTC, and starts at 03:04:05 where it can say so.
"""

import io

import h5py
import numpy as np

from tests.samples import GAL_PER_G, WRITERS, Writer, rows, station_xml


def three(gal, cell, gap=""):
    """Rows of three columns: the motion, the motion backwards, and its negative."""
    row_format = gap.join([cell] * 3) + "\n"
    return "".join(row_format % row for row in zip(gal, gal[::-1], -gal, strict=True))


def jma(gal):
    return (
        "SITE CODE= T01,36.0,140.0, 10,6.1,43832.5027778,  1.00,  1.00\n LAT.= 36.2\n LON.= 140.0\n"
        " SAMPLING RATE= 100Hz \n UNIT  = gal(cm/s/s) \nINITIAL TIME = 2020 01 02 12 04 05\n"
        f" NS,EW,UD\n{three(gal, '%.3f', ',')}"
    )


def cwa(gal):
    table = np.c_[np.arange(len(gal)) / 100, -gal, gal, gal[::-1]]
    return (
        "#Earthquake Information\n#Origin Time(GMT+08): 2020/01/02-11:04:00\n"
        "#EpicenterLongitude(E): 121.0\n#EpicenterLatitude(N): 23.0\n#Depth(km): 10.0\n"
        "#Magnitude(Ml): 6.1\n\n#Station Information\n#StationCode: TST\n"
        "#StationLongitude(E): 121.0\n#StationLatitude(N): 23.2\n"
        f"#StartTime(GMT+08): 2020/01/02-11:04:05.000\n#RecordLength(sec): {len(gal) / 100:g}\n"
        "#SampleRate(Hz): 100\n#AmplitudeUnit:  gal. DCoffset(corr)\n"
        f"#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3\n{rows(table.ravel(), '%10.3f', 4)}"
    )


def afad(gal):
    return (
        "STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE : TEST\n"
        "EARTHQUAKE DATE : 2020/01/02 03:04:00 (GMT)\nEPICENTER COORDINATES : 36.0N-27.0E\n"
        "EARTHQUAKE DEPTH (km) : 10\nEARTHQUAKE MAGNITUDE : 6.1 Mw\nSTATION ID : 0901\n"
        "STATION COORDINATES : 36.2N-27.0E\nRECORD TIME : 02/01/2020 03:04:05.000000 (GMT)\n"
        f"NUMBER OF DATA : {len(gal)}\nSAMPLING INTERVAL (sec) : 0.01\n"
        f"RAW PGA VALUES (gal) : (N-S) {abs(gal).max():.6f}\n"
        f"   N-S   E-W   U-D\n{three(gal, '%13.6f')}"
    )


def asa(gal):
    rule = "---------+" * 8
    return (
        f"{'*' * 80}\nARCHIVO ESTANDAR DE ACELERACION:\nVERSION DEL FORMATO : 2.0\n"
        "CLAVE DE LA ESTACION : TST\nCOORDENADAS DE LA ESTACION : 16.2 LAT. N\n : 99.0 LONG. W\n"
        "ORIENTACION C1-C6 (rumbo;orientacion) : /N00E/N90E/V\n"
        "INTERVALO DE MUESTREO, C1-C6 (s) : /0.01/0.01/0.01\n"
        "FECHA DEL SISMO [GMT] : 2 de enero de 2020\nHORA EPICENTRO (GMT) : 03:04:00\n"
        "MAGNITUD(ES) : /Mb=5.5/Mw=6.1\nCOORDENADAS DEL EPICENTRO : 16.0 LAT. N\n : 99.0 LONG. W\n"
        "PROFUNDIDAD FOCAL (km) : 10\nHORA DE LA PRIMERA MUESTRA (GMT) : 03:04:05.00\n"
        f"NUM. TOTAL DE MUESTRAS, C1-C6 : {f'/{len(gal)}' * 3}\n"
        "UNIDADES DE LOS DATOS : Gal (cm/s/s)\n"
        f"DATOS DE ACELERACION:\n{rule}\n CANAL-1 CANAL-2 CANAL-3\n N00E N90E V\n{rule}\n"
    ) + three(gal, "%10.3f")


def nsmc(gal):
    return (
        "TEST\n0200102110400 2020-01-02 11:04:00 BTM\nMADE-UP EARTHQUAKE\n"
        "EPICENTER  39.0N 77.0E DEPTH 10 KM\nMAGNITUDE  6.1(Ms)\nSTATION: 65TST 39.2N 77.0E\n"
        "SITE CONDITION: SOIL\nINSTRUMENT TYPE: ETNA\nOBSERVING POINT: GROUND\nCOMP. EW\n"
        "UNCORRECTED ACCELERATION          UNIT: CM/SEC/SEC\n"
        f"NO. OF POINTS:  {len(gal)}  EQUALLY SPACED INTERVALS OF:  0.01  SEC\n"
        f"PEAK VALUE: {abs(gal).max():.3f}\n"
        "PRE-EVENT TIME:  3  SEC  RECORDER TIME:  2020-01-2 11:04:05.000 BTM\nCSMNC\n\n"
    ) + rows(gal, "%14.6E", 8)


def geonet(gal):
    integers = np.zeros((4, 10), int)
    integers[0, :5] = 2020, 1, 2, 3, 4  # the origin
    integers[0, 8:] = 2020, 1  # the start's year and month
    integers[1, 8:] = 2, 3  # its day and hour
    integers[3, 8:] = 4, 5000  # its minute and milliseconds
    integers[3, [0, 3]] = len(gal)  # the counts before and after resampling
    reals = np.zeros((6, 10))
    reals[2, 4:6] = 0.01  # the steps before and after resampling
    return (
        "Uncorrected accelerogram 20200102_030405_TSTS_20 GNS Science\n"
        "Site TSTS     43 12 00S  172 00 00E\nTest Site\nInstrument\n\n\nMade up\n\n"
        "Epicentre  43 00 00S 172 00 00E   Depth  10km Mw 6.10\n\n\n\nComponent N90E\n"
        f"Acceleration:  peak {10 * abs(gal).max():8.1f} mm/s/s\nVelocity\nDisplacement\n"
        f"{rows(integers.ravel(), '%8d', 10)}{rows(reals.ravel(), '%8.3f', 10)}"
    ) + rows(10 * gal, "%8.2f", 10)


def smc(gal):
    # These are indexed by slot, from 1.
    integers = np.full(49, -32768)
    integers[2:7] = 2020, 2, 3, 4, 5  # year, day of the year, hour, minute, second
    integers[13:15] = 90, 90  # degrees from up, and from north
    integers[16:18] = 1, len(gal)  # comment lines, and samples
    integers[30] = 9901  # the station's number
    reals = np.full(51, 1.7e38)
    reals[2] = 100  # the rate
    reals[3:7] = 36, -120, 10, 6.1  # the hypocentre and Mw
    reals[11:13] = 36.2, -120  # the station
    return (
        "1 UNCORRECTED ACCELEROGRAM\n*\nTST\n     2020  01  02    0304 Made up\n*\n"
        "station = Test Site component=  90\nepicentral dist = 22\ndata source = USGS\n*\n*\n*\n"
        f"{rows(integers[1:], '%10d', 8)}{rows(reals[1:], '%15.7E', 5)}| made up\n"
    ) + rows(gal, "%10.3f", 8)


def _card(text, count, reals, data):
    text += [
        "INSTR PERIOD = .005 SEC  DAMPING = .700",
        f"NO. OF POINTS = {count}  DURATION = {count / 100:.3f} SEC",
        "UNITS ARE SEC AND G/10\n",
    ]
    return "\n".join(text) + "\n" + rows([0] * 100, "%5d", 16) + rows(reals, "%10.3f", 8) + data


def _pairs(gal):
    return rows(np.c_[np.arange(len(gal)) / 100, 10 * gal / GAL_PER_G].ravel(), "%7.3f", 10)


def bhrc(gal):
    text = ["* VOL1DS FILE:  9901/01", "", "Origin Time : 2020/01/02   03:04:00", "", "", ""]
    text += ["COMP L1", "Test Site  Station  38.2 N 46.0 E  Azimuth L 90   T 180"]
    text += ["Epicenter 38.0 N 46.0 E   FD 10 Km mb   Ms   Mw6.1   M   ML"]
    data = rows(10 * gal / GAL_PER_G, "%13.5E", 10) + "/&\n"
    return _card(text, len(gal), [0] * 8 + [100] + [0] * 41, data)


def renadic(gal):
    text = ["UNCORRECTED ACCELEROGRAM DATA", "MADE UP 2020", ""]
    text += ["   TRIGGER TIME: 1/2/2020 3:04:05.000 GMT", "STATION NO.  33.200S  71.000W  QDR"]
    text += ["TEST S/N 1", "CHAN  1: EW", "UNIVERSIDAD DE CHILE - RENADIC"]
    text += ["HYPOCENTER:  33.000S  71.000W  H=  10.0KM   MW= 6.10"]
    return _card(text, len(gal), [0] * 50, _pairs(gal) + "/&\n")


def usc(gal):
    text = ["FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:", "MADE-UP EARTHQUAKE"]
    text += ["JAN 2, 2020 -0304 GMT", "", "STATION USC# 0099   34 12 00N, 118 00 00W", "TEST SITE"]
    text += ["COMP N90E", "", "EPICENTER -   34 00 00N, 118 00 00W"]
    return _card(text, len(gal), [0] * 11 + [6.1, 0, 10] + [0] * 36, _pairs(gal))


def asdf(gal, tags=("event_default", "event_unprocessed")):
    """As gmprocess stores a channel: in counts under a raw tag, and in cm/s² under another."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs["file_format"] = np.bytes_("ASDF")
        station = file.create_group("Waveforms/XX.TST")
        station["StationXML"] = np.frombuffer(station_xml("M/S**2"), "i1")
        for tag in tags:
            name = f"XX.TST..HNE__2020-01-02T03:04:05__2020-01-02T03:04:09__{tag}"
            if "unprocessed" in tag:
                station[name] = np.rint(gal * 1000).astype("i4")
            else:
                station[name] = gal / 2
            station[name].attrs.update(sampling_rate=100.0, starttime=1577934245 * 10**9)
    return buffer.getvalue()


# By ObsPy's name for the plugin.
AGENCIES = {
    "AFAD": Writer(afad, 1e-9),
    "ASA": Writer(asa, 1e-9),
    "BHRC": Writer(bhrc, 1e-3),
    "CWA": Writer(cwa, 1e-9),
    "GEONET": Writer(geonet, 1e-9),
    "JMA_CSV": Writer(jma, 1e-9),
    "NSMC": Writer(nsmc, 1e-9),
    "RENADIC": Writer(renadic, 0.05),
    "SMC": Writer(smc, 1e-9),
    "USC": Writer(usc, 0.05),
}
ALL_WRITERS = WRITERS | AGENCIES
