"""Dask columns that are partitioned alike, and passes over their partitions."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from dask.base import is_dask_collection
from dask.delayed import delayed
from dask.utils import key_split

from .._input.errors import InputError
from .._input.lazy import require_one_frame

T = TypeVar("T")
# One partition of every column, by name.
Partition = dict[str, Any]

# Results are merged in a tree with this many branches, so that no task holds them all.
MERGED_AT_ONCE = 8


class Partitions:
    """The first column is lazy. Each other column is partitioned like it, or is a single value."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        (name, first), *_ = columns.items()
        if not is_dask_collection(first) or getattr(first, "ndim", 0) != 1:
            raise TypeError(f"{name} must be a one-dimensional Dask array or a Dask Series")
        if hasattr(first, "chunks") and hasattr(first, "expr"):
            raise TypeError(
                f'{name} was made with Dask\'s experimental option "array.query-planning", which is'
                " not supported: set it to False before dask.array is imported"
            )
        # Copies are safe from later assignments to the collections.
        self._first = first.copy()
        self._is_array = hasattr(self._first, "chunks")
        self._fixed = {key: value for key, value in columns.items() if _is_single(value)}
        self._lazy = {
            key: self._aligned(key, value, name).copy()
            for key, value in columns.items()
            if key not in self._fixed
        }
        require_one_frame(self._lazy)
        if self._is_array and len({_shuffles(columns[key]) for key in self._lazy}) > 1:
            raise ValueError(
                f"the arrays {' and '.join(self._lazy)} each shuffle their frame separately, so"
                " their rows are not paired: pass the Series, or persist the frame first"
            )

    @functools.cached_property
    def _together(self) -> list[Any]:
        """For each partition, a delayed tuple of all the columns.

        If Dask optimised each column separately, it would shuffle them and fuse their partitions
        separately too. The rows of one column would then be paired with the wrong rows of another.
        """
        if self._is_array:
            parts = (column.to_delayed(optimize_graph=False) for column in self._lazy.values())
            return list(zip(*parts, strict=True))
        import dask.dataframe as dd

        packed = dd.map_partitions(
            _pack,
            *self._lazy.values(),
            meta=self._meta(object, "columns"),
            align_dataframes=False,
            enforce_metadata=False,
        )
        if _count_shuffles(packed.optimize(fuse=False).expr) > _count_shuffles(packed.expr):
            raise ValueError(
                "Dask would shuffle this frame once for some columns and again for others, so that"
                " their rows are not paired: persist the frame first, or write it out and read it"
            )
        return list(packed.to_delayed())

    def _aligned(self, name: str, column: Any, first: str) -> Any:
        template = self._first
        if (
            not is_dask_collection(column)
            or hasattr(column, "chunks") != self._is_array
            or column.ndim != 1
        ):
            raise TypeError(
                f"{name} must be one value, or a Dask collection of the kind of {first}"
            )
        if self._is_array and column.shape == template.shape and not np.isnan(template.size):
            return column.rechunk(template.chunks)
        # An array's size is NaN if it is unknown.
        if column.npartitions != template.npartitions or (
            self._is_array and not np.isnan(template.size) and column.size != template.size
        ):
            raise ValueError(f"{name} and {first} must have the same rows, in the same partitions")
        return column

    def __len__(self) -> int:
        return len(self._together)

    def _task(self, function: Callable[..., Any]) -> Any:
        return functools.partial(_call, function, list(self._lazy), self._fixed)

    def each(
        self,
        function: Callable[..., Any],
        extras: list[Any] | None = None,
        outputs: int | None = None,
    ) -> list[Any]:
        """``function(columns, *extra)`` for each partition, delayed."""
        call = functools.partial(_unpack, self._task(function))
        task = delayed(call, name=f"cpfdr-{uuid.uuid4().hex}", nout=outputs)
        return [
            task(parts, *extra)
            for parts, extra in zip(self._together, extras or [()] * len(self), strict=True)
        ]

    def reduce(self, function: Callable[[Partition], T], merge: Callable[[T, T], T]) -> T:
        """Applies ``function`` to each partition in one pass, and merges the results. A bad value
        is reported with its position in the whole column."""
        results = self.each(functools.partial(_guarded, function))
        while len(results) > 1:
            groups = (
                results[at : at + MERGED_AT_ONCE] for at in range(0, len(results), MERGED_AT_ONCE)
            )
            results = [delayed(_merged)(merge, *group) for group in groups]
        _, result = results[0].compute()
        if isinstance(result, InputError):
            raise result
        return result  # type: ignore[no-any-return]

    def lazily(self, function: Callable[..., Any], dtype: type, name: str, *shared: Any) -> Any:
        """A lazy column of the results of ``function``, aligned with the input."""
        columns = [*self._lazy.values(), *shared]
        if self._is_array:
            import dask.array as da

            return da.map_blocks(self._task(function), *columns, meta=np.empty(0, dtype))
        import dask.dataframe as dd

        task = self._task(functools.partial(_as_series, function, name))
        return dd.map_partitions(
            task, *columns, meta=self._meta(dtype, name), align_dataframes=False
        )

    @property
    def can_gather(self) -> bool:
        """Whether `gathered` can be used. A Series that was built that way would be shuffled
        separately, and so would not line up with its frame."""
        return self._is_array

    def gathered(self, function: Callable[..., Any], extras: list[Any]) -> Any:
        """A lazy array of floats, for which each partition gets its entry of ``extras``."""
        import dask.array as da

        parts = zip(self.each(function, extras), self._first.chunks[0], strict=True)
        return da.concatenate(
            [da.from_delayed(part, (size,), float) for part, size in parts],
            allow_unknown_chunksizes=True,
        )

    def _meta(self, dtype: type, name: str) -> Any:
        import pandas

        return pandas.Series(np.empty(0, dtype), self._first._meta.index, name=name)


def _is_single(value: Any) -> bool:
    return not is_dask_collection(value) and not np.ndim(value)


def _count_shuffles(expression: Any) -> int:
    """Only shuffles through the disk, as on threads, leave rows in a new order each time."""
    steps = expression.lower_completely().walk()
    return sum(type(step).__name__ == "DiskShuffle" for step in steps)


def _shuffles(array: Any) -> frozenset[Any]:
    """For an array that was made from a frame, the tasks that wait for a disk shuffle."""
    layers = (layer for layer in array.dask.layers.values() if layer.is_materialized())
    keys = [key for layer in layers for key in layer]
    if not any(key_split(key).endswith("values") for key in keys):
        return frozenset()
    return frozenset(key for key in keys if key_split(key) == "barrier")


def _pack(*parts: Any) -> tuple[Any, ...]:
    return parts


def _unpack(task: Callable[..., Any], parts: tuple[Any, ...], *extra: Any) -> Any:
    return task(*parts, *extra)


def _call(function: Callable[..., Any], names: list[str], fixed: Partition, *parts: Any) -> Any:
    columns = dict(zip(names, parts, strict=False))
    for name, column in columns.items():
        if len(column) != len(parts[0]):
            raise ValueError(
                f"{name} and {names[0]} must have the same rows, in the same partitions, but one"
                f" partition has {len(column)} and {len(parts[0])}"
            )
    return function(columns | fixed, *parts[len(names) :])


def _as_series(function: Callable[..., Any], name: str, columns: Partition, *extra: Any) -> Any:
    import pandas

    return pandas.Series(function(columns, *extra), next(iter(columns.values())).index, name=name)


def _guarded(function: Callable[[Partition], Any], columns: Partition) -> tuple[int, Any]:
    """The partition's number of rows, with the result or else the error. An error is returned and
    not raised, so that `_merged` can add the rows of earlier partitions to its position."""
    rows = len(next(iter(columns.values())))
    try:
        return rows, function(columns)
    except InputError as error:
        return rows, error


def _merged(merge: Callable[[Any, Any], Any], *parts: tuple[int, Any]) -> tuple[int, Any]:
    rows, result = parts[0]
    for more, other in parts[1:]:
        if not isinstance(result, InputError):
            result = other._shifted(rows) if isinstance(other, InputError) else merge(result, other)
        rows += more
    return rows, result
