"""Monte Carlo simulation of maintenance policies, with an honest error on every estimate.

The public interface is the names that `__init__.pyi` lists, and the paper modules of `pmsim.analytic`. Each name is
imported when it is first used, so that the command starts quickly.
"""

import lazy_loader

from pmsim.version import VERSION

__version__ = VERSION
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
