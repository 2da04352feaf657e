"""Test problems with known minima, one module per source. The solver never imports them."""

from ._problem import Problem

__all__ = ["Problem"]
