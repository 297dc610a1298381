"""A result in, a Matplotlib figure out.

Every plot takes an optional `ax`. One of several panels also takes a list of axes, and draws as
many of its panels as it is given axes, the main one first.

Pictures of records and spectra also take a `title`, which goes above what they say of themselves;
and `xlim` and `ylim`, each two numbers, for the main panel and those with the same quantity.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
