"""Curves that turn a search in N variables into a search in one."""

from ._base import Curve
from ._cosine import CosineCurve

__all__ = ["CosineCurve", "Curve"]
