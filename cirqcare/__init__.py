"""Quantum circuits for algebraic Riccati equations and m-RPA correlation energies.

The public names are listed in `__init__.pyi`. Each is imported when it is first used.
"""

import lazy_loader

from cirqcare import _moved

__version__ = "0.2.0"

_moved.install()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
