"""Global minimisation of Hölder functions.

A function is Hölder if ``|f(x) - f(y)| <= constant * ||x - y|| ** exponent``. Start with
`minimize`. The building blocks are in `holderlib.rules` and `holderlib.curves`, and the test
problems in `holderlib.problems`.
"""

from ._minimize import minimize, minimize_scalar
from ._region import NestedRegion
from ._status import Status

__all__ = ["NestedRegion", "Status", "minimize", "minimize_scalar"]
__version__ = "0.1.0"
