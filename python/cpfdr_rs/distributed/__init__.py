"""One family that does not fit in memory, given as Dask arrays or Series.

However the rows are partitioned, the p-values are those of the in-memory functions to 1e-8, so only
one that close to the threshold could be decided differently. Dask runs the work, on threads or on
the cluster of the current ``Client``. The input is read several times, so it must give the same
values each time, and it pays to ``persist`` what is slow to compute.
"""

try:
    import dask  # noqa: F401
except ImportError as error:
    raise ImportError("cpfdr_rs.distributed needs Dask: pip install 'cpfdr_rs[dask]'") from error

from ._tests import composite_test, interval_test, step_up

__all__ = ["composite_test", "interval_test", "step_up"]
