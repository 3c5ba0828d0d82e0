"""Runs several methods on the same samples, and estimates their error rates and power."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from .._input.checks import as_count, as_share, count_workers
from .._types import Floats, Indices
from . import _settings
from ._methods import named_methods
from ._settings import Setting


@dataclass(frozen=True, eq=False)
class Rates:
    """One method's mean error rates and power in a simulation.

    Attributes
    ----------
    fdr, fdr_se : float
        The mean share of false discoveries, and its standard error.
    pfdr, pfdr_se : float
        The same over the runs that made any discovery. It is NaN if none did.
    power, power_se : float
        The mean share of the false nulls that were found, and its standard error.
    rejections : numpy.ndarray of int
        The number of discoveries in each run.
    """

    fdr: float
    fdr_se: float
    pfdr: float
    pfdr_se: float
    power: float
    power_se: float
    rejections: Indices = field(repr=False)


def monte_carlo(
    setting: Setting | str | int | Callable[[np.random.Generator], tuple[Any, Any]],
    methods: Sequence[str]
    | Mapping[str, Callable[[Any], Any]]
    | Callable[[Any], Mapping[str, Any]],
    *,
    alpha: float | None = None,
    runs: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
) -> dict[str, Rates]:
    """Measure the FDR and the power of several methods on the same simulated samples.

    Parameters
    ----------
    setting : Setting, str, int or callable
        A `Setting`, or the name of one. Or a function that takes a NumPy generator, and returns the
        data and a mask of the false nulls.
    methods : sequence of str, mapping or callable
        Names from `METHODS`. Or a mapping from names to functions of the data, each of which
        returns a mask of discoveries or a result with ``rejected``. Or one function of the data
        that returns a mapping from names to such results.
    alpha : float, default 0.05
        The target FDR of the methods that are given by name.
    runs : int, default 1000
        The number of samples.
    seed : int, default 0
        The seed of the samples. The results depend on no other source of randomness.
    workers : int, optional
        The number of threads, which call your functions at the same time. The default is
        ``CPFDR_NUM_THREADS``, or else the number of CPUs.
    progress : bool, default True
        Whether to show a progress bar if standard error is a terminal.

    Returns
    -------
    dict from str to Rates
        The error rates and the power of each method.

    See Also
    --------
    setting : The settings that have names.

    Notes
    -----
    The methods "max", "sequential", "global", "adaptive" and "oracle" are Benjamini-Hochberg on
    those p-values, and "procedure_m" runs on the oracle's. The methods "storey", "conditional" (of
    Zhao, Small and Su) and "discarding" (of Tian and Ramdas) start from the worst-case p-values.

    Examples
    --------
    >>> rates = cpfdr_rs.simulate.monte_carlo(1, ["max", "adaptive"], alpha=0.25, runs=50)
    >>> round(rates["max"].power, 1), round(rates["adaptive"].power, 1)
    (0.2, 0.6)
    """
    if isinstance(setting, str | int):
        setting = _settings.setting(setting)
    draw = setting.draw if isinstance(setting, Setting) else setting
    decide = _decider(methods, setting, alpha)
    runs, seed = as_count("runs", runs, 1), as_count("seed", seed)

    def run(index: int) -> dict[str, tuple[int, int, int]]:
        data, is_false = draw(np.random.default_rng([seed, index]))
        decisions = decide(data)
        if not isinstance(decisions, Mapping):
            raise TypeError('methods must name its results, as in {"mine": function}')
        return {name: _count(name, found, is_false) for name, found in decisions.items()}

    pool = ThreadPoolExecutor(count_workers(workers))
    try:
        results = pool.map(run, range(runs))
        if progress and sys.stderr is not None and sys.stderr.isatty():
            results = iter(tqdm(results, total=runs, leave=False))
        counts = list(results)
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: _rates(*np.array([run[name] for run in counts]).T) for name in counts[0]}


def _decider(methods: Any, setting: Any, alpha: float | None) -> Any:
    """A function from the data of one run to each method's decisions, by the method's name."""
    if callable(methods) or isinstance(methods, Mapping):
        if alpha is not None:
            raise ValueError("alpha is for methods given by name: a function sets alpha itself")
        return methods if callable(methods) else lambda x: {k: f(x) for k, f in methods.items()}
    if not isinstance(setting, Setting):
        raise TypeError("methods given by name need a Setting, which knows the nulls")
    names = [methods] if isinstance(methods, str) else list(methods)
    return named_methods(names, setting, as_share("alpha", 0.05 if alpha is None else alpha))


def _count(name: str, found: Any, is_false: Any) -> tuple[int, int, int]:
    """The numbers of rejections, of true discoveries and of false nulls in one run."""
    rejected, is_false = np.asarray(getattr(found, "rejected", found)), np.asarray(is_false, bool)
    if rejected.dtype != bool or rejected.shape != is_false.shape:
        raise TypeError(
            f"method {name!r} must return a boolean mask of the shape {is_false.shape}, but"
            f" returned {rejected.dtype} of the shape {rejected.shape}"
        )
    return int(rejected.sum()), int((rejected & is_false).sum()), int(is_false.sum())


def _rates(rejections: Indices, n_true: Indices, false_nulls: Indices) -> Rates:
    fdp = (rejections - n_true) / np.maximum(rejections, 1)
    return Rates(
        *_mean_and_error(fdp),
        *_mean_and_error(fdp[rejections > 0]),
        *_mean_and_error(n_true / np.maximum(false_nulls, 1)),
        rejections,
    )


def _mean_and_error(values: Floats) -> tuple[float, float]:
    count = len(values)
    mean = float(values.mean()) if count else math.nan
    return mean, float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
