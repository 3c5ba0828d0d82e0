"""Lets a function of whole columns take a Polars expression, and return one."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Floats, NanPolicy
from .checks import require_choice
from .errors import InputError
from .families import NAN_POLICIES, OMIT_HINT

# Builds a Polars Series from the result of a function.
ToSeries = Callable[[Any], Any]
# The arguments that `as_expression` acts on itself.
LAYOUT_OPTIONS = ("groups", "nan_policy", "axis")


def is_expression(value: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, polars.Expr)


def numbers_or_nulls(values: Floats) -> Any:
    """A Polars Series in which a row that was not tested is null. NaN would pass ``q > 0.05``."""
    return sys.modules["polars"].Series(values, nan_to_null=True)


def as_expression(
    function: Callable[..., Any],
    column: tuple[str, Any],
    to_series: ToSeries = numbers_or_nulls,
    *,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
) -> Any:
    """The expression that calls ``function`` on a whole column, and on its keys as ``groups``.

    ``column`` is the name of the function's first argument, with the expression for that argument.
    """
    polars, (name, expression) = sys.modules["polars"], column
    require_choice("nan_policy", nan_policy, NAN_POLICIES)
    if axis is not None:
        raise ValueError(f"{name} is a Polars expression, which has no axis: use groups")
    # A call with no rows checks the other arguments now, long before the query runs.
    dtype = to_series(function(np.empty(0))).dtype
    compute = functools.partial(_compute, function, name, to_series, nan_policy)
    if groups is None:
        return expression.map_batches(compute, return_dtype=dtype)
    if expression.meta.has_multiple_outputs():
        raise ValueError(
            f"with groups, {name} must be one column, but it may stand for several:"
            " make one expression for each column"
        )
    # The struct holds the keys together, however many columns each of them stands for.
    columns = [expression, polars.struct(_keys_of(name, groups))]
    return polars.map_batches(columns, functools.partial(_unpack, compute), return_dtype=dtype)


def _keys_of(name: str, groups: Any) -> list[Any]:
    polars = sys.modules["polars"]
    keys = list(groups) if isinstance(groups, list | tuple) else [groups]
    others = [key for key in keys if not isinstance(key, str | polars.Expr)]
    if others or not keys:
        kind = type(others[0] if others else groups).__name__
        raise TypeError(
            f"{name} is a Polars expression, so groups must be the name of a column, an"
            f" expression, or a list of those, and not a {kind}"
        )
    # A struct's fields need distinct names, and two keys may be computed from one column.
    expressions = (polars.col(key) if isinstance(key, str) else key for key in keys)
    return [key.name.suffix(f" {index}") for index, key in enumerate(expressions)]


def _unpack(compute: Callable[..., Any], columns: list[Any]) -> Any:
    return compute(*columns)


def _compute(
    function: Callable[..., Any],
    name: str,
    to_series: ToSeries,
    nan_policy: NanPolicy,
    values: Any,
    keys: Any = None,
) -> Any:
    """A null is always left out. Only NaN, and a missing key, are up to ``nan_policy``."""
    if nan_policy == "raise" and values.has_nulls():
        _refuse_missing_beside_nulls(name, values, keys)
        nan_policy = "omit"
    return to_series(function(values, groups=keys, nan_policy=nan_policy)).alias(values.name)


def _refuse_missing_beside_nulls(name: str, values: Any, keys: Any) -> None:
    is_present = values.is_not_null()
    columns = [(name, values)] + [("groups", key) for key in _fields(keys)]
    for argument, column in columns:
        is_missing = (
            column.is_nan().fill_null(True) if column.dtype.is_float() else column.is_null()
        )
        if (is_refused := is_missing & is_present).any():
            raise InputError("", argument, (is_refused.arg_max(),), f" is missing: {OMIT_HINT}")


def _fields(struct: Any) -> list[Any]:
    """The plain columns in a struct, however deeply they are nested."""
    if struct is None:
        return []
    if not isinstance(struct.dtype, sys.modules["polars"].Struct):
        return [struct]
    return [column for field in struct.struct.unnest() for column in _fields(field)]
