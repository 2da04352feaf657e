"""Global minimisation of Hölder functions.

A function is Hölder if ``|f(x) - f(y)| <= constant * ||x - y|| ** exponent``. Start with
`minimize`, and look at its result with `holderlib.plot`. The building blocks are in
`holderlib.rules` and `holderlib.curves`, and the test problems in `holderlib.problems`.
"""

from . import plot
from ._minimize import minimize
from ._region import NestedRegion
from ._scalar import minimize_scalar
from ._scipy import scipy_method
from ._status import Status

__all__ = ["NestedRegion", "Status", "minimize", "minimize_scalar", "plot", "scipy_method"]
__version__ = "0.1.0"
