"""Guards against Dask collections whose rows would be paired wrongly."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def is_lazy(value: object) -> bool:
    return hasattr(type(value), "__dask_graph__")


def require_steady_order(name: str, collection: Any) -> None:
    """A shuffle through the disk leaves the rows in a new order each time it is computed."""
    from dask.utils import key_split

    # The graph of an xarray object that is already in memory is None.
    if any(key_split(key) == "barrier" for key in collection.__dask_graph__() or ()):
        raise ValueError(
            f"{name} comes from a Dask frame that is merged, sorted or shuffled, so its rows would"
            " not be in the order of the frame's other columns: compute or persist the frame"
            " first, or use cpfdr_rs.distributed"
        )


def require_one_frame(columns: Mapping[str, Any]) -> None:
    """Dask Series that were computed or persisted separately may have rows in different orders."""
    series = {
        name: column
        for name, column in columns.items()
        if is_lazy(column) and not hasattr(column, "chunks") and getattr(column, "ndim", 0) > 0
    }
    if len(series) < 2:
        return
    from dask.dataframe.dask_expr._expr import are_co_aligned

    if not are_co_aligned(*(column.expr for column in series.values())):
        raise ValueError(
            f"the Series {' and '.join(series)} are not columns of one Dask frame, so their rows"
            " may not be paired: put them in one frame, and persist that frame as a whole if you"
            " persist anything"
        )
