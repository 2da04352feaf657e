"""Curves that turn a search in N variables into a search in one."""

from ._base import Curve
from ._cosine import CosineCurve
from ._filling import HilbertCurve, PeanoCurve
from ._nested import nested_parameters

__all__ = ["CosineCurve", "Curve", "HilbertCurve", "PeanoCurve", "nested_parameters"]
