"""Objectives and strategies that several test files share."""

import math

from hypothesis import strategies as st

INTERVAL_METHODS = ["piyavskii", "spa", "tpa", "mspa"]
METHODS = ["auto", *INTERVAL_METHODS, "mpa", "mgas", "branch-and-bound"]
SQUARE = [(-1, 1), (-1, 1)]


def q(x):
    return (x[0] - 0.3) ** 2 + (x[1] + 0.4) ** 2


def using(method, constant=4.0):
    """The keywords that select `method`. The default Lipschitz constant is that of q on SQUARE."""
    holder = {"constant": constant, "exponent": 1} if method == "branch-and-bound" else {}
    return {"method": method, **holder}


def never(x):
    raise AssertionError("fun was called")


class Counted:
    """Wraps an objective, and keeps the points at which it was called."""

    def __init__(self, fun=q):
        self.fun, self.points = fun, []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        return self.fun(x, *args)

    @property
    def calls(self):
        return len(self.points)


@st.composite
def needles(draw, dimensions=(1, 2, 3)):
    """Cusps in a level plain, exactly as steep as the constant allows.

    Returns the keywords for `minimize`, and the true minimum.
    """
    size = draw(st.sampled_from(dimensions))
    lows = [draw(st.floats(-3, 3)) for _ in range(size)]
    bounds = [(low, low + draw(st.floats(0.1, 4))) for low in lows]
    h, p = draw(st.floats(0.1, 20)), draw(st.sampled_from([0.25, 1 / 3, 0.5, 0.8, 1.0]))
    tips = [
        ([draw(st.floats(a, b)) for a, b in bounds], -h * draw(st.floats(0.001, 1.5)))
        for _ in range(draw(st.integers(1, 4)))
    ]

    def fun(x):
        return min(0.0, *(depth + h * math.dist(x, tip) ** p for tip, depth in tips))

    keywords = {"fun": fun, "bounds": bounds, "constant": h, "exponent": p}
    return keywords, min(depth for _, depth in tips)


def place(region, shares):
    """Map shares of each range to a point of a nested region, without the library."""
    x = []
    for share in shares:
        pair = [f(*x) for f in region.boundaries[len(x) - 1]] if x else region.interval
        x.append(min(pair[0] + share * (pair[1] - pair[0]), pair[1]))
    return x
