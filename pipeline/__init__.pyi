# The public names of shakespec's `pipeline`: the one list, for Python and type checkers alike.

from .batch.records import example_record as example_record
from .batch.records import read_records as read_records
from .batch.simulate import simulate_records as simulate_records
from .batch.spectra import Spectra as Spectra
from .batch.spectra import compute_spectra as compute_spectra
from .batch.waveforms import Processed as Processed
from .batch.waveforms import process_records as process_records
from .design.scaling import ScalingRule as ScalingRule
from .design.selection import design_suite as design_suite
from .design.suite import Suite as Suite
from .design.targets import Target as Target
from .design.targets import asce7_target as asce7_target
from .design.targets import ec8_target as ec8_target
from .design.targets import read_target as read_target
from .errors import InputError as InputError
from .errors import Refusal as Refusal
from .errors import ShakespecWarning as ShakespecWarning
from .measures.response import response_spectrum as response_spectrum
from .processing.correction import correct_record as correct_record
from .records import Channel as Channel
from .records import Record as Record
from .settings import PERIODS_S as PERIODS_S
from .settings import Settings as Settings
from .tables.reading import read_table as read_table
from .tables.soil_logs import read_soil_log as read_soil_log
from .tables.writing import write_table as write_table
