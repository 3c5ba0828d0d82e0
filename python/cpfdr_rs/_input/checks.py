"""Turns arguments into numbers, or into errors that name the argument, value and position."""

from __future__ import annotations

import contextlib
import numbers
import operator
import os
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from .. import _core
from .._types import Bools, Floats, Indices
from .containers import as_floats, has_names, is_pandas, materialise
from .errors import InputError, unravel

# More threads than this are never started, whatever is asked for.
MOST_WORKERS = 1024
# With fewer rows than this, asking the system for its CPUs takes longer than the test does.
FEWEST_FOR_THREADS = 4096
# A count must fit a signed integer of 64 bits.
LARGEST_COUNT = 2**63 - 1
# Weights may miss a sum of 1 by this much, through rounding. They are then rescaled.
WEIGHT_SUM_TOLERANCE = 1e-6


def refuse_any(name: str, values: Floats, is_bad: Bools, rule: str) -> None:
    """Raises an error for the first of ``values`` that ``is_bad`` marks, if there is any."""
    if is_bad.any():
        first = int(is_bad.argmax())
        index, value = unravel(first, values.shape), float(values.flat[first])
        raise InputError(f"{name} must be {rule}, but ", name, index, f" is {value!r}")


def refuse_pair(rule: str, is_bad: Bools, columns: Mapping[str, Floats]) -> None:
    """Raises an error for the first position at which two columns together break a ``rule``."""
    if is_bad.any():
        at = int(is_bad.argmax())
        (name, first), (other_name, other) = (
            (name, np.broadcast_to(values, is_bad.shape)) for name, values in columns.items()
        )
        values = f" is {first.flat[at]}, where {other_name} is {other.flat[at]}"
        raise InputError(f"{rule}, but ", name, unravel(at, is_bad.shape), values)


def as_checked(name: str, value: Any, rule: str, meets: Callable[[Floats], Any]) -> Floats:
    """``value`` as floats, which must all pass the check ``meets``. ``rule`` puts it in words."""
    floats = as_floats(name, value)
    refuse_any(name, floats, ~np.asarray(meets(floats)), rule)
    return floats


def as_vector(name: str, value: Any, rule: str, meets: Callable[[Floats], Any]) -> Floats:
    floats = as_checked(name, value, rule, meets)
    if floats.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {floats.shape}")
    return np.ascontiguousarray(floats)


def as_probabilities(name: str, value: Any) -> Floats:
    """Floats in [0, 1], or NaN where a value is missing."""
    return as_checked(name, value, "in [0, 1]", lambda p: ~((p < 0) | (p > 1)))


def as_weights(value: Any, count: int) -> Floats:
    """The weights of a mixture of ``count`` distributions."""
    weights = as_vector("weights", value, "at least 0", lambda w: w >= 0)
    if len(weights) != count:
        raise ValueError(f"weights has {len(weights)} entries, but there are {count} distributions")
    if not abs(weights.sum() - 1) <= WEIGHT_SUM_TOLERANCE:
        raise ValueError(f"weights must sum to 1, but sum to {float(weights.sum())!r}")
    return np.asarray(weights / weights.sum())


def weights_in_order_of(nulls: Any, weights: Any) -> Any:
    """Named weights are put in the order of the named nulls. Other weights are left unchanged."""
    if isinstance(nulls, Set):
        raise TypeError("nulls is a set, which has no order to match weights by: use a list")
    nulls_have_names = has_names(nulls)
    if not (isinstance(weights, Mapping) or (is_pandas(weights) and nulls_have_names)):
        return weights
    names = list(nulls.keys()) if nulls_have_names else []
    if set(weights.keys()) != set(names):
        raise ValueError(f"weights has the names {list(weights.keys())}, but nulls has {names}")
    return [weights[name] for name in names]


def as_number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    floats = None if value is None or isinstance(value, bool) else as_floats(name, value)
    if floats is None or floats.ndim:
        raise TypeError(f"{name} must be one number, but is {value!r:.80}")
    return float(floats)


def as_share(name: str, value: Any) -> float:
    share = as_number(name, value)
    if not 0 < share < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, but is {share!r}")
    return share


def as_count(name: str, value: Any, least: int = 0) -> int:
    """A whole number. Floats such as ``1e6`` are taken too."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, but is {value!r:.80}")
    count = operator.index(value)
    if not least <= count <= LARGEST_COUNT:
        rule = f"at least {least}" if count < least else "below 2**63"
        raise ValueError(f"{name} must be {rule}, but is {count}")
    return count


def as_positions(name: str, value: Any, n: int) -> Indices:
    """Positions in a sequence of ``n``. Negative ones count from the end, as in Python."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries, which cannot be used as positions")
    positions = np.atleast_1d(value)
    if positions.ndim != 1 or (positions.size and positions.dtype.kind not in "iu"):
        raise TypeError(
            f"{name} must be a list of integer positions (for a mask, pass"
            f" numpy.flatnonzero(mask)), but is {value!r:.80}"
        )
    outside = (positions < -n) | (positions >= n)
    if outside.any():
        at = int(outside.argmax())
        raise ValueError(f"{name}[{at}] is {positions[at]}, but there are {n} observations")
    return positions.astype(np.intp)


def as_ends(name: str, value: Any, parts: str = "lo, hi") -> tuple[Any, Any]:
    """The two ends of an interval: a pair, or a frame with two columns."""
    pair = materialise(value)
    if is_pandas(pair) and pair.ndim == 2:
        pair = [column for _, column in pair.items()]
    if not isinstance(pair, Mapping | Set | str | bytes):
        with contextlib.suppress(TypeError, ValueError):
            lo, hi = pair
            return lo, hi
    raise ValueError(f"{name} must be a pair ({parts}), but is {value!r:.80}")


def as_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r:.80}")
    return bool(value)


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, but is {value!r:.80}")


def count_workers(workers: int | None, size: int = FEWEST_FOR_THREADS) -> int:
    if workers is not None:
        return min(as_count("workers", workers, 1), MOST_WORKERS)
    setting = os.environ.get("CPFDR_NUM_THREADS", "").strip()
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"CPFDR_NUM_THREADS must be a positive integer, but is {setting!r}")
        return min(int(setting), MOST_WORKERS)
    return _core.available_cpus() if size >= FEWEST_FOR_THREADS else 1
