"""A mistake in a parser is reported as ours, and a damaged file is still refused as such."""

import io

import h5py
import numpy as np
import obspy
import openpyxl
import pytest

import shakespec_plugins
from pipeline import InputError
from pipeline.formats import asdf, obspy_reading, station_xml, workbook
from pipeline.formats.agencies import esm, knet
from pipeline.formats.hints import Hints
from pipeline.formats.parsed_file import parse_file
from pipeline.formats.registry import read_traces
from tests import agency_samples, samples

GAL = samples.motion(count=400)
WAVEFORM = "Waveforms/XX.TST/XX.TST..HNE__2020-01-02T03:04:05__2020-01-02T03:04:09__unprocessed"
STATION_XML = "Waveforms/XX.TST/StationXML"
QUAKEML_WITHOUT_TIME = (
    b'<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"'
    b' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:a/b">'
    b'<event publicID="smi:a/c"><origin publicID="smi:a/d"/></event></eventParameters></q:quakeml>'
)


def misspelt(*args, **kwargs):
    raise NameError("name 'smaples' is not defined")


def workbook_file():
    book = openpyxl.Workbook()
    book.active.append(["time", "EW"])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


# How to write a file, and the module and name of a function that reading it calls.
PARSERS = {
    "ASDF": (lambda: agency_samples.asdf(GAL), asdf, "_events"),
    "ESM": (lambda: samples.esm(GAL).encode(), esm, "_describe"),
    "K-NET": (lambda: samples.knet(GAL).encode(), knet, "_obspy_reader"),
    "miniSEED": (lambda: samples.seed_file("MSEED"), obspy_reading, "_obspy_plugin"),
    "StationXML": (lambda: samples.seed_file("MSEED"), obspy, "read_inventory"),
    "workbook": (workbook_file, workbook, "_text_rows"),
}


@pytest.mark.parametrize("parser", PARSERS)
def test_a_name_error_is_not_blamed_on_the_file(monkeypatch, parser):
    write, module, function = PARSERS[parser]
    data = write()
    station_xml.inventory.cache_clear()
    monkeypatch.setattr(module, function, misspelt)
    with pytest.raises(NameError, match="smaples"):
        parse_file(data, "file", Hints()).traces([0], [samples.station_xml("M/S**2")])


def test_an_attribute_error_in_our_code_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setattr(asdf, "_RAW_TAG", None)
    with pytest.raises(AttributeError, match="search"):
        read_traces(agency_samples.asdf(GAL), "file", Hints())


def test_a_mistake_in_recognising_a_file_does_not_stop_obspy(monkeypatch, tmp_path):
    monkeypatch.setattr(esm, "quantity", misspelt)
    path = samples.write(tmp_path / "file", samples.at2(GAL))
    assert shakespec_plugins.esm.is_format(path) is False
    assert obspy.read(path)[0].stats._format == "PEER_AT2"


# A member of an ASDF file, and what is put in its place. A dict stands for a group.
WRONG_MEMBERS = {
    "waveforms that are no group": ("Waveforms", 1.0),
    "a station that is no group": ("Waveforms/XX.TST", [1, 2]),
    "a waveform that is a group": (WAVEFORM, {}),
    "a waveform without a shape": (WAVEFORM, h5py.Empty("f")),
    "a waveform that is a type": (WAVEFORM, np.dtype("f")),
    "a name that is no text": (b"Waveforms/XX.TST/\xff", [1, 2]),
    "StationXML that is a group": (STATION_XML, {}),
    "StationXML that is a string": (STATION_XML, "<TST/>"),
    "an origin without a time": ("QuakeML", np.frombuffer(QUAKEML_WITHOUT_TIME, "i1")),
}


@pytest.fixture
def workspace():
    return io.BytesIO(agency_samples.asdf(GAL, tags=["unprocessed"]))


@pytest.mark.parametrize("damage", WRONG_MEMBERS)
def test_asdf_with_a_wrong_member_is_refused(workspace, damage):
    name, member = WRONG_MEMBERS[damage]
    with h5py.File(workspace, "r+") as file:
        if name in ("Waveforms", "Waveforms/XX.TST", WAVEFORM, STATION_XML):
            del file[name]
        if isinstance(member, dict):
            file.create_group(name)
        else:
            file[name] = member
    with pytest.raises(InputError, match="not valid ASDF"):
        read_traces(workspace.getvalue(), "file", Hints())


@pytest.mark.parametrize("attribute", ["starttime", "sampling_rate"])
@pytest.mark.parametrize("stated", [[1, 2], h5py.Empty("f"), "soon"])
def test_asdf_with_a_wrong_attribute_is_refused(workspace, attribute, stated):
    with h5py.File(workspace, "r+") as file:
        file[WAVEFORM].attrs[attribute] = stated
    with pytest.raises(InputError, match="not valid ASDF"):
        read_traces(workspace.getvalue(), "file", Hints())
