"""Labels: those on the axes of the input, and those that put rows into groups."""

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
from .containers import is_masked_array, is_missing, is_pandas, library_of, realise

# NumPy sorts this many labels well within a second, so Ctrl-C is soon seen.
LABELS_AT_ONCE = 1 << 20
# A word, a number, or a sign such as the one that tells CD4+ from CD4-.
TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+|[^\w\s.]")


def with_labels(array: Any, model: Any) -> Any:
    """``array`` with the labels of ``model``, if that is a pandas object."""
    if not is_pandas(model):
        return array
    pandas = sys.modules["pandas"]
    if array.ndim == 1:
        return pandas.Series(array, index=model.index, name=model.name if model.ndim == 1 else None)
    return pandas.DataFrame(array, index=model.index, columns=model.columns)


def require_aligned(columns: Mapping[str, Any]) -> None:
    """Values are paired by position, as NumPy broadcasts them, so any labels must agree."""
    labelled = [(name, axes[::-1]) for name, value in columns.items() if (axes := _axes(value))]
    for (first, model), (name, axes) in itertools.combinations(labelled, 2):
        for (own_dim, own), (dim, other) in zip(axes, model, strict=False):
            if None not in (own_dim, dim) and own_dim != dim:
                fault = f"dimensions, {own_dim!r} and {dim!r}"
            elif own is not None and other is not None and _differ(own, other):
                fault = "indexes"
            else:
                continue
            raise ValueError(
                f"{name} and {first} have different {fault}: align them,"
                " or pass arrays to pair them by position"
            )


def require_same_column_order(model: Any, name: str, other: Any) -> None:
    """Columns pair by position, as ``se_1`` with ``beta_1``, unless their names show another order.

    ``model`` is a frame of any library. ``other`` is another, or a Series with a value for each
    column.
    """
    expected = _column_names(model)
    found = list(other.index) if is_pandas(other) and other.ndim == 1 else _column_names(other)
    if len(found) != len(expected) or found == expected:
        return
    first, second = _distinctive_parts(expected), _distinctive_parts(found)
    has_moved = any(
        label in found and label != beside for label, beside in zip(expected, found, strict=True)
    )
    if has_moved or (first != second and sorted(first) == sorted(second)):
        raise ValueError(
            f"{name} has its columns in another order, {found!r:.200} beside {expected!r:.200}:"
            " put them in the same order"
        )


def _column_names(frame: Any) -> list[Any]:
    return list(getattr(frame, "column_names", getattr(frame, "columns", ())))


def _distinctive_parts(names: list[Any]) -> list[list[str]]:
    """The tokens of each name, less those that all the names have."""
    tokens = [[token.casefold() for token in TOKEN.findall(str(name))] for name in names]
    shared = functools.reduce(operator.and_, map(Counter, tokens))
    return [list((Counter(own) - shared).elements()) for own in tokens]


def _axes(value: Any) -> list[tuple[Any, Any]]:
    """Each axis's name and pandas index, where it has them."""
    if is_pandas(value):
        return [(None, index) for index in value.axes]
    if library_of(value) == "xarray":
        return [(dim, getattr(value, "indexes", {}).get(dim)) for dim in value.dims]
    return []


def _differ(own: Any, other: Any) -> bool:
    if len(own) != len(other) or own.equals(other):
        return False
    # pandas calls equal labels different if their types are.
    return not own.to_flat_index().astype(object).equals(other.to_flat_index().astype(object))


def number_labels(name: str, given: Any, n: int) -> tuple[list[Any], Indices]:
    """The distinct labels, and each row's place among them, which is -1 if it has none."""
    given = realise(given, name)
    if library_of(given) == "polars" and given.shape == (n,) and _is_text(given):
        return _number_polars_text(given)
    labels, present = _present_labels(given)
    shape = labels.shape if present is None else present.shape
    if shape != (n,):
        raise ValueError(f"{name} must have one label for each of {n} rows, but has {shape}")
    if labels.dtype == object:
        distinct, places = _number_objects(name, labels)
    else:
        distinct, places = _number_values(labels)
    if present is None:
        return distinct, places
    codes = np.full(n, -1, dtype=np.intp)
    codes[present] = places
    return distinct, codes


def crossed(name: str, first: Any, second: Any) -> Any:
    """A label for each pair of labels, as text, or None where either is missing."""
    (firsts, rows), (seconds, places) = (
        number_labels(name, own, len(second)) for own in (first, second)
    )
    pairs = np.array([[f"{one}, {other}" for other in seconds] for one in firsts], dtype=object)
    padded = np.full((len(firsts) + 1, len(seconds) + 1), None)
    padded[:-1, :-1] = pairs.reshape(len(firsts), len(seconds))
    return padded[rows, places]


def _is_text(series: Any) -> bool:
    return str(series.dtype).startswith(("String", "Categorical", "Enum"))


def _number_polars_text(series: Any) -> tuple[list[Any], Indices]:
    """Polars does this without a Python object for each row."""
    polars = sys.modules["polars"]
    distinct = series.drop_nulls().unique(maintain_order=True).cast(polars.String).to_list()
    places = series.cast(polars.Enum(distinct)).to_physical().cast(polars.Int64)
    return distinct, places.fill_null(-1).to_numpy(writable=True)


def _present_labels(given: Any) -> tuple[Any, Any]:
    """Missing labels go before NumPy sees them: it would turn integers beside them into floats."""
    if isinstance(given, list | tuple):
        # NumPy would turn 1 and "1" into one label, and tuples into a second axis.
        return np.fromiter(given, object, len(given)), None
    if is_masked_array(given):
        present = ~np.broadcast_to(given.mask, given.shape)
        return np.asarray(given)[present], present
    if hasattr(given, "dropna") and hasattr(given, "isna") and given.ndim == 1:
        if getattr(given, "nlevels", 1) == 1:
            return np.asarray(given.dropna()), ~np.asarray(given.isna())
    elif hasattr(given, "is_null"):
        drop = getattr(given, "drop_nulls", None) or given.drop_null
        return np.asarray(drop()), ~np.asarray(given.is_null())
    return np.asarray(given), None


def _number_values(labels: Any) -> tuple[list[Any], Indices]:
    parts = [slice(at, at + LABELS_AT_ONCE) for at in range(0, len(labels) + 1, LABELS_AT_ONCE)]
    numbered = [np.unique(labels[part], return_inverse=True) for part in parts]
    distinct = np.sort(np.concatenate([own for own, _ in numbered]), kind="stable")
    distinct = distinct[distinct == distinct]
    distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])[: len(distinct)]]
    codes = np.empty(len(labels), dtype=np.intp)
    for part, (own, places) in zip(parts, numbered, strict=True):
        codes[part] = np.where(own == own, np.searchsorted(distinct, own), -1)[places]
    return list(distinct) if labels.dtype.kind in "mM" else distinct.tolist(), codes


def _number_objects(name: str, labels: Any) -> tuple[list[Any], Indices]:
    places: dict[Any, int] = {}
    try:
        codes = np.fromiter((places.setdefault(item, len(places)) for item in labels), np.intp)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels such as numbers or text: {error}") from None
    present = np.array([not is_missing(label) for label in places], dtype=bool)
    renumbered = np.where(present, np.cumsum(present) - 1, -1)
    return list(itertools.compress(places, present)), renumbered[codes]
