"""The methods by name.

A method is a function ``search(evaluator, *, option=default, ...)``. It checks its options,
then asks the evaluator for values until one of the two raises `Stop`.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn

from .. import _checks as check
from .. import rules
from .._evaluator import Evaluator
from . import intervals

_METHODS: dict[str, Callable[..., NoReturn]] = {
    "auto": lambda evaluator: intervals.search(rules.exact, evaluator),
    "piyavskii": partial(intervals.search, rules.exact),
    "spa": partial(intervals.search, rules.secant),
    "tpa": partial(intervals.search, rules.tangent),
    "mspa": partial(intervals.search, rules.modified_secant),
}


def checked_method(name: Any, options: Any) -> Callable[[Evaluator], NoReturn]:
    """Return the method with its options bound."""
    name = check.choice("method", name.lower() if isinstance(name, str) else name, _METHODS)
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict; got {options!r}.")
    parameters = inspect.signature(_METHODS[name]).parameters.values()
    valid = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for option in options:
        check.choice(f"entry in options of method {name!r}", option, valid)
    return partial(_METHODS[name], **options)
