"""Records in, a table of spectra out. `__all__` is the public API; the modules are not."""

from typing import TYPE_CHECKING

from pipeline.lazy import exporter

if TYPE_CHECKING:
    from pipeline.batch.simulate import simulate_records
    from pipeline.batch.spectra import Spectra, compute_spectra
    from pipeline.batch.waveforms import Processed, process_records
    from pipeline.design.scaling import ScalingRule
    from pipeline.design.suite import Suite, design_suite
    from pipeline.design.targets import Target, asce7_target, ec8_target, read_target
    from pipeline.errors import InputError, Refusal, ShakespecWarning
    from pipeline.measures.response import PERIODS_S, response_spectrum
    from pipeline.processing.correction import correct_record
    from pipeline.reading.samples import example_record, read_records
    from pipeline.records import Channel, Record
    from pipeline.settings import Settings
    from pipeline.tables.reading import read_table
    from pipeline.tables.soil_logs import read_soil_log
    from pipeline.tables.writing import write_table

__all__ = [
    "PERIODS_S",
    "Channel",
    "InputError",
    "Processed",
    "Record",
    "Refusal",
    "ScalingRule",
    "Settings",
    "ShakespecWarning",
    "Spectra",
    "Suite",
    "Target",
    "asce7_target",
    "compute_spectra",
    "correct_record",
    "design_suite",
    "ec8_target",
    "example_record",
    "process_records",
    "read_records",
    "read_soil_log",
    "read_table",
    "read_target",
    "response_spectrum",
    "simulate_records",
    "write_table",
]

__getattr__ = exporter(
    __name__,
    {
        "batch.spectra": ["Spectra", "compute_spectra"],
        "processing.correction": ["correct_record"],
        "design.scaling": ["ScalingRule"],
        "design.suite": ["Suite", "design_suite"],
        "design.targets": ["Target", "asce7_target", "ec8_target", "read_target"],
        "errors": ["InputError", "Refusal", "ShakespecWarning"],
        "reading.samples": ["example_record", "read_records"],
        "batch.waveforms": ["Processed", "process_records"],
        "records": ["Channel", "Record"],
        "measures.response": ["PERIODS_S", "response_spectrum"],
        "settings": ["Settings"],
        "batch.simulate": ["simulate_records"],
        "tables.soil_logs": ["read_soil_log"],
        "tables.reading": ["read_table"],
        "tables.writing": ["write_table"],
    },
)
