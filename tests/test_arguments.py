import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds
from support import METHODS, SQUARE, Counted, never, q

from holderlib import minimize, minimize_scalar

BAD = [
    ({"bounds": [(0, math.inf)]}, r"bounds\[0\].*finite"),
    ({"bounds": [(0, 1), (math.nan, 1)]}, r"bounds\[1\]"),
    ({"bounds": [(0, None)]}, r"bounds\[0\].*finite"),
    ({"bounds": [(1, 0)]}, "reversed"),
    ({"bounds": (0, 1)}, "pairs"),
    ({"bounds": []}, "pairs"),
    ({"exponent": 2}, "exponent.*at most 1"),
    ({"exponent": 1, "constant": -1}, "constant.*above 0"),
    ({"constant": 1}, "exponent"),
    ({"tol": 0.1}, "tol.*constant"),
    ({"maxfun": 0}, "maxfun"),
    ({"maxfun": 2.5}, "maxfun"),
    ({"maxtime": -1}, "maxtime"),
    ({"f_target": math.nan}, "f_target"),
    ({"callback": 3}, "callback"),
    ({"options": {"xtoll": 1}}, "xtoll"),
    ({"options": 3}, "options"),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("keywords", "message"), BAD)
def test_bad_argument_is_named_before_any_call(method, keywords, message):
    with pytest.raises(ValueError, match=message):
        minimize(never, **({"bounds": SQUARE} | keywords), method=method)


@pytest.mark.parametrize(
    "options",
    [{"xtol": -1}, {"first_trial": "left"}, {"safety": 0.5}, {"floor": 0}, {"curve": "z"}],
)
def test_bad_option_is_named_before_any_call(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        minimize(never, SQUARE, method="spa", options=options)


def test_unknown_method_lists_the_valid_ones():
    with pytest.raises(ValueError, match="Unknown method") as error:
        minimize(never, SQUARE, method="mpsa")
    assert all(repr(method) in str(error.value) for method in METHODS)


@pytest.mark.parametrize("method", METHODS)
def test_bounds_object_and_args(method):
    plain = minimize(q, SQUARE, method=method, maxfun=40)
    box = Bounds([-1, -1], [1, 1])
    doubled = minimize(lambda x, k: k * q(x), box, (2,), method=method, maxfun=40)
    assert np.array_equal(doubled.history.fun, 2 * plain.history.fun)


@pytest.mark.parametrize("method", METHODS)
def test_fixed_variables(method):
    fun = Counted()
    result = minimize(fun, [(-1, 1), (0.1, 0.1)], method=method)
    assert result.fun == pytest.approx(0.25, abs=1e-5)
    assert all(x[1] == 0.1 for x in fun.points)
    assert minimize(q, [(1, 1), (0.1, 0.1)], method=method).nfev == 1


@pytest.mark.parametrize("method", METHODS)
def test_scalar_form_passes_floats(method):
    seen = set()

    def cubic(x):
        seen.add(type(x))
        return x**3 - 4 * x

    result = minimize_scalar(cubic, (-2, 2), method=method, callback=lambda r: seen.add(type(r.x)))
    assert seen == {float, type(result.x)} == {float}
    assert result.fun == pytest.approx(-16 / 27**0.5, abs=1e-5)


def test_import_needs_only_numpy_and_scipy():
    extras = {"matplotlib", "tqdm", "joblib", "distributed", "booktools", "holderlib.problems"}
    program = f"import sys, holderlib; print({extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
