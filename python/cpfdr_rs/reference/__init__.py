"""The methods in plain Python, straight from their definitions.

This is the oracle of the tests and the baseline of the benchmarks. It makes one ``linprog`` call
for each p-value, and shares no numerical code with the fast path.
"""

from ._counts import proportion_test, rate_test
from ._interval import interval_test
from ._procedure_m import procedure_m
from ._pvalues import adaptive_pvals, global_pvals, sequential_pvals
from ._studies import conjunction_test, replication_test

__all__ = [
    "adaptive_pvals",
    "conjunction_test",
    "global_pvals",
    "interval_test",
    "procedure_m",
    "proportion_test",
    "rate_test",
    "replication_test",
    "sequential_pvals",
]
