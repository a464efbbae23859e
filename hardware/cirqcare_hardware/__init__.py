"""Runs small cirqcare instances on Google devices.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, because the
command line imports this package before it needs Cirq.
"""

import lazy_loader

import cirqcare  # noqa: F401  It makes the import paths of earlier releases work.

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
