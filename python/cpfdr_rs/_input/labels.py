"""Checks the labels on the axes of the input, and encodes the labels that put rows into groups."""

from __future__ import annotations

import functools
import itertools
import operator
import re
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._types import Indices
from .containers import is_masked_array, is_missing, is_pandas, library_of, materialise

# NumPy sorts this many labels well within a second, so Ctrl-C is soon seen.
LABELS_AT_ONCE = 1 << 20
# A table of this many integers is quick to fill, however few labels there are.
SMALLEST_TABLE = 1 << 12
# A word, a number, or a sign such as the one that tells CD4+ from CD4-.
TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+|[^\w\s.]")


def with_labels(array: Any, template: Any) -> Any:
    """``array`` with the labels of ``template``, if the template is a pandas object."""
    if not is_pandas(template):
        return array
    pandas = sys.modules["pandas"]
    if array.ndim == 1:
        return pandas.Series(
            array, index=template.index, name=template.name if template.ndim == 1 else None
        )
    return pandas.DataFrame(array, index=template.index, columns=template.columns)


def require_aligned(columns: Mapping[str, Any]) -> None:
    """Values are paired by position, as NumPy broadcasts them, so any labels must agree."""
    # Broadcasting aligns the last axes.
    labelled = [(name, axes[::-1]) for name, value in columns.items() if (axes := _axes(value))]
    for (first, template), (name, axes) in itertools.combinations(labelled, 2):
        for (this_dim, index), (dim, other_index) in zip(axes, template, strict=False):
            if None not in (this_dim, dim) and this_dim != dim:
                fault = f"dimensions, {this_dim!r} and {dim!r}"
            elif index is not None and other_index is not None and _differ(index, other_index):
                fault = "indexes"
            else:
                continue
            raise ValueError(
                f"{name} and {first} have different {fault}: align them,"
                " or pass arrays to pair them by position"
            )


def require_same_column_order(template: Any, name: str, other: Any) -> None:
    """Columns pair by position, as ``se_1`` with ``beta_1``, unless their names show another order.

    ``template`` is a frame of any library. ``other`` is another frame, or a Series with a value for
    each column.
    """
    expected = column_names(template)
    found = list(other.index) if is_pandas(other) and other.ndim == 1 else column_names(other)
    if len(found) != len(expected) or found == expected:
        return
    first, second = _distinctive_parts(expected), _distinctive_parts(found)
    has_moved = any(
        label in found and label != paired for label, paired in zip(expected, found, strict=True)
    )
    if has_moved or (first != second and sorted(first) == sorted(second)):
        raise ValueError(
            f"{name} has its columns in another order, {found!r:.200} beside {expected!r:.200}:"
            " put them in the same order"
        )


def column_names(frame: Any) -> list[Any]:
    return list(getattr(frame, "column_names", getattr(frame, "columns", ())))


def _distinctive_parts(names: list[Any]) -> list[list[str]]:
    """The tokens of each name, less those that all the names have."""
    tokens = [[token.casefold() for token in TOKEN.findall(str(name))] for name in names]
    shared = functools.reduce(operator.and_, map(Counter, tokens))
    return [list((Counter(words) - shared).elements()) for words in tokens]


def _axes(value: Any) -> list[tuple[Any, Any]]:
    """Each axis's name and pandas index, where it has them."""
    if is_pandas(value):
        return [(None, index) for index in value.axes]
    if library_of(value) == "xarray":
        return [(dim, getattr(value, "indexes", {}).get(dim)) for dim in value.dims]
    return []


def _differ(index: Any, other: Any) -> bool:
    # Indexes of different lengths either broadcast, or are refused for their shapes.
    if len(index) != len(other) or index.equals(other):
        return False
    # To pandas, equal labels differ if their dtypes do.
    return not index.to_flat_index().astype(object).equals(other.to_flat_index().astype(object))


def encode_labels(name: str, given: Any, n: int) -> tuple[list[Any], Indices]:
    """The distinct labels, and the index of each row's label among them, or -1 if it is missing."""
    given = materialise(given, name)
    if library_of(given) == "polars" and given.shape == (n,) and _is_text(given):
        return _encode_polars_text(given)
    if library_of(given) == "polars" and _has_times_that_numpy_lacks(given):
        codes = encode_labels(name, given.to_physical(), n)[1]
        return given.drop_nulls().unique().sort().to_list(), codes
    labels, present = _present_labels(given)
    shape = labels.shape if present is None else present.shape
    if shape != (n,):
        are_names = isinstance(given, list | tuple) and any(isinstance(key, str) for key in given)
        advice = ". For several keys, pass the columns, and not their names" if are_names else ""
        raise ValueError(
            f"{name} must have one label for each of {n} rows, but has {shape}{advice}"
        )
    if labels.dtype == object:
        distinct, indexes = _encode_objects(name, labels)
    else:
        distinct, indexes = encode_values(labels)
    if present is None:
        return distinct, indexes
    codes = np.full(n, -1, dtype=np.intp)
    codes[present] = indexes
    return distinct, codes


def _has_times_that_numpy_lacks(series: Any) -> bool:
    """NumPy would drop a time zone, so that a local midnight read as another day. It would also cut
    a time of day down to microseconds, and so merge distinct labels."""
    dtype = getattr(series, "dtype", None)
    return bool(getattr(dtype, "time_zone", None)) or str(dtype) == "Time"


def _is_text(series: Any) -> bool:
    return str(series.dtype).startswith(("String", "Categorical", "Enum"))


def _encode_polars_text(series: Any) -> tuple[list[Any], Indices]:
    """Polars encodes text without making a Python object for each row."""
    polars = sys.modules["polars"]
    distinct = series.drop_nulls().unique(maintain_order=True).cast(polars.String).to_list()
    codes = series.cast(polars.Enum(distinct)).to_physical().cast(polars.Int64)
    return distinct, codes.fill_null(-1).to_numpy(writable=True)


def _present_labels(given: Any) -> tuple[Any, Any]:
    """The labels that are not missing and, if some may be missing, a mask of the rows with labels.

    Missing labels are dropped before NumPy sees them, or it would turn integer labels into floats.
    """
    if isinstance(given, list | tuple):
        # NumPy would turn 1 and "1" into one label, and tuples into a second axis.
        return np.fromiter(given, object, len(given)), None
    if is_masked_array(given):
        present = ~np.broadcast_to(given.mask, given.shape)
        return np.asarray(given)[present], present
    if hasattr(given, "dropna") and hasattr(given, "isna") and given.ndim == 1:
        if getattr(given, "nlevels", 1) == 1:
            return np.asarray(given.dropna()), ~np.asarray(given.isna())
    elif hasattr(given, "has_nulls") and not given.has_nulls():
        return np.asarray(given), None
    elif hasattr(given, "is_null"):
        drop = getattr(given, "drop_nulls", None) or given.drop_null
        return np.asarray(drop()), ~np.asarray(given.is_null())
    return np.asarray(given), None


def encode_values(labels: Any) -> tuple[list[Any], Indices]:
    """Like `encode_labels`, for a NumPy array that holds no Python objects."""
    if labels.dtype.kind in "iu" and len(labels):
        least, most = int(labels.min()), int(labels.max())
        # Integers that lie close together are numbered through a table, with no sort.
        if least >= 0 and most < max(len(labels), SMALLEST_TABLE):
            occurs = np.zeros(most + 1, dtype=bool)
            occurs[labels] = True
            return np.flatnonzero(occurs).tolist(), (np.cumsum(occurs) - 1)[labels]
    parts = [slice(at, at + LABELS_AT_ONCE) for at in range(0, len(labels) + 1, LABELS_AT_ONCE)]
    numbered = [np.unique(labels[part], return_inverse=True) for part in parts]
    distinct = np.sort(np.concatenate([in_part for in_part, _ in numbered]), kind="stable")
    # NaN and NaT, which are missing labels, are the values that differ from themselves.
    distinct = distinct[distinct == distinct]
    distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])[: len(distinct)]]
    codes = np.empty(len(labels), dtype=np.intp)
    for part, (in_part, indexes) in zip(parts, numbered, strict=True):
        codes[part] = np.where(in_part == in_part, np.searchsorted(distinct, in_part), -1)[indexes]
    return list(distinct) if labels.dtype.kind in "mM" else distinct.tolist(), codes


def _encode_objects(name: str, labels: Any) -> tuple[list[Any], Indices]:
    code_of: dict[Any, int] = {}
    try:
        codes = np.fromiter((code_of.setdefault(item, len(code_of)) for item in labels), np.intp)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels such as numbers or text: {error}") from None
    present = np.array([not is_missing(label) for label in code_of], dtype=bool)
    renumbered = np.where(present, np.cumsum(present) - 1, -1)
    return list(itertools.compress(code_of, present)), renumbered[codes]
