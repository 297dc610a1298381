from nets import *
from pipeline import *

from .plots import *
from .reports import *

__version__: str
