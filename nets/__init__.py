"""A table in, a predictor out.

The public names are those in `__init__.pyi`. Each imports its module on first use, so that
commands start quickly. The modules themselves are not public.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
