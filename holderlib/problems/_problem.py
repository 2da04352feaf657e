"""The record that describes a test problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Problem:
    """A function to minimise, with its known answer.

    Attributes
    ----------
    name : str
        Says where the problem comes from.
    fun : callable
        Takes an array of shape ``(N,)``, also when N = 1, and returns a float.
    bounds : tuple of pairs, or NestedRegion
        The domain, ready for `holderlib.minimize`.
    exponent, constant : float
        The Hölder data as the source prints them. `note` says if they do not hold.
    minimum, minimizer
        The global minimum and one point that attains it, verified by the tests.
    source : str
        The work to which the paper credits the function.
    formula : str
        The function in TeX, as we read it.
    note : str
        What a user should know about this reading.
    """

    name: str
    fun: Callable[[Any], float]
    bounds: Any
    exponent: float
    constant: float
    minimum: float
    minimizer: tuple[float, ...]
    source: str
    formula: str
    note: str = ""
