"""The partial conjunction tests of several studies, one directional hypothesis at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import ArrayLike, Basis, Floats
from ._gated import lower_bin_edge
from ._interval import rounding_errors, treat_pvalues
from ._outcome import Outcome, run_bh
from ._rounding import pile_share, towards_worst_case
from ._window import (
    EDGE_TOLERANCE,
    EDGES,
    FEWEST_TO_ADAPT,
    LEAST_CAP,
    adjusted_for_dependence,
    density_above_half,
    find_window,
    storey,
)

# For r > 1, a hypothesis enters the window only if its filtering p-value is at most tau. Tau is the
# first of these values, or the second once r is at least `MANY_STUDIES`. All three were tuned.
TAU, TAU_FOR_MANY = 0.05, 0.2
MANY_STUDIES = 4


def replication_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    independent_studies: bool,
    null: tuple[float, float] = (0, 0),
    at_least: int | None = None,
    same_sign: bool = True,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """Find the units whose effect lies beyond an interval in several studies, in plain Python.

    It takes one family. The estimates may be rounded, but not shrunken or selected by their
    results.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, with normal errors. There is a row for each unit and a column for
        each study. A value may be NaN, if its unit has enough others.
    se : array_like
        The standard errors, which broadcast against ``estimate``.
    independent_studies : bool
        Pass False if the studies share any samples, as contrasts with one control do. Worst-case
        p-values are then used, unless ``at_least`` is 1.
    null : (lo, hi), default (0, 0)
        The effects that do not count are those with lo <= effect <= hi.
    at_least : int, optional
        In how many studies a discovery must have an effect. The default is all of them.
    same_sign : bool, default True
        Whether the effects must all lie on one side of the interval. The result's ``direction``
        then gives that side.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    independent : bool, default False
        Whether to leave out the dependence adjustment.

    Returns
    -------
    result
        It has these attributes of `cpfdr_rs.Discoveries`: ``rejected``, ``adjusted``,
        ``constrained_pvalues``, ``worst_case_pvalues``, ``direction``, ``n_rejected``, ``method``
        and ``basis``.

    See Also
    --------
    cpfdr_rs.replication_test : The fast version, which also checks its input.

    Examples
    --------
    >>> estimate = [[2.0, 1.5], [2.0, -1.5], [2.0, 0.1], [-1.0, -3.0]]
    >>> cpfdr_rs.reference.replication_test(estimate, 0.25, independent_studies=True).n_rejected
    2
    """
    b, s = np.broadcast_arrays(np.asarray(estimate, float), np.asarray(se, float))
    (lo, hi), errors = null, np.zeros((2, *b.shape))
    for study, is_there in enumerate(~np.isnan(b.T)):
        errors[:, is_there, study] = rounding_errors(b[is_there, study], s[is_there, study])
    nulls = {0: null}
    if same_sign:
        sides = {-1: (lo, np.inf), 1: (-np.inf, hi)}
        nulls = {sign: ends for sign, ends in sides.items() if np.isfinite(ends).any()}
    # TREAT is the worst-case test of an interval. An estimate enters both directions, and its sign
    # is turned in one so that it does not count as tied with itself.
    by_sign = {
        sign: np.stack(
            [treat_pvalues(b, s, ends, (errors[0], errors[1]), end) for end in (np.max, np.min)]
            + [b * (sign or 1)]
        )
        for sign, ends in nulls.items()
    }
    options = {"are_uniform": lo == hi and not same_sign, "adjusts_for_dependence": not independent}
    return _test(by_sign, independent_studies, at_least, alpha, **options)


def conjunction_test(
    p: ArrayLike,
    *,
    independent_studies: bool,
    at_least: int | None = None,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """Find the units for which at least so many null hypotheses are false, in plain Python.

    Parameters
    ----------
    p : array_like
        The p-values of one family, none of which is 0. There is a row for each unit and a column
        for each study.
    independent_studies : bool
        Pass False if the studies share any samples, as contrasts with one control do. Worst-case
        p-values are then used, unless ``at_least`` is 1.
    at_least : int, optional
        In how many studies a discovery must have an effect. The default is all of them.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    independent : bool, default False
        Whether to leave out the dependence adjustment.

    Returns
    -------
    result
        It has these attributes of `cpfdr_rs.Discoveries`: ``rejected``, ``adjusted``,
        ``constrained_pvalues``, ``worst_case_pvalues``, ``direction``, ``n_rejected``, ``method``
        and ``basis``.

    See Also
    --------
    cpfdr_rs.conjunction_test : The fast version, which also checks its input.

    Examples
    --------
    >>> p = [[1e-4, 1e-3], [1e-4, 0.6]]
    >>> cpfdr_rs.reference.conjunction_test(p, independent_studies=True).n_rejected
    1
    """
    by_sign = {0: np.stack([np.asarray(p, float)] * 3)}
    options = {"are_uniform": True, "adjusts_for_dependence": not independent}
    return _test(by_sign, independent_studies, at_least, alpha, **options)


def _test(
    by_sign: dict[int, Any],
    independent_studies: bool,
    at_least: int | None,
    alpha: float,
    **options: bool,
) -> Outcome:
    """``by_sign`` has an array for each direction that is tested, or for 0 if signs are ignored.

    Each stacks three matrices of units by studies: the greatest p-values that rounding allows, the
    least such p-values, and the values in which piles are looked for.
    """
    # The axes are: the three stacked matrices, the direction, the unit and the study.
    cells = np.stack(list(by_sign.values()), axis=1)
    cells = np.take_along_axis(cells, np.argsort(cells[:1], axis=3), axis=3)
    ordered = cells[0]
    sizes, r = np.isfinite(ordered[0]).sum(axis=1), at_least or ordered.shape[2]
    selection, sides = ordered[:, :, r - 1].min(axis=0), ordered[:, :, r - 1].argmin(axis=0)
    sides = np.array(list(by_sign))[sides]
    worst_case = np.minimum(selection * (sizes - r + 1) * len(by_sign), 1)
    is_too_small = r == 1 and sizes.sum() * len(by_sign) < FEWEST_TO_ADAPT
    if is_too_small or (r > 1 and not independent_studies):
        return run_bh(worst_case, worst_case, sides, alpha, "max", "proved")

    tau = 1 if r == 1 else TAU if r < MANY_STUDIES else TAU_FOR_MANY
    selection_cells = ordered[:, :, r - 1 :]
    filtering = np.broadcast_to(ordered[:, :, [r - 2]] if r > 1 else 0, selection_cells.shape)
    enters = (filtering <= tau) & np.isfinite(selection_cells)
    gated = _gated(selection, cells[..., r - 1 :][:, enters], filtering[enters], **options)
    p = np.where(selection <= tau, gated, 1)
    is_proved = independent_studies and (r == 1 or (sizes == r).all())
    basis: Basis = "proved" if is_proved else "simulated"
    return run_bh(p, worst_case, sides, alpha, "adaptive", basis)


def _gated(
    selection: Floats,
    cells: Floats,
    filtering: Floats,
    *,
    are_uniform: bool,
    adjusts_for_dependence: bool,
) -> Floats:
    """The adaptive p-values for the ``selection`` p-values. The window is fitted to ``cells``,
    which are stacked as in `_test`, and ``filtering`` has the filtering p-value of each cell.

    A p-value is the selection p-value u times the window's density, times the share of the window's
    cells whose filtering p-value is at most u, times the number of cells for each unit.
    ``are_uniform`` says that the p-values of true nulls are exactly uniform. Storey's estimate is
    then unbiased, and a smaller density could only come from chance or from misfit.
    """
    greatest, least, values = cells
    if not (n := len(greatest)):
        return np.ones(len(selection))
    stopped, lowest = find_window(greatest, least), EDGES[EDGES >= LEAST_CAP][0]
    # Too few cells to stop a window among get a fixed one. Piles are still counted as usual.
    cap, low, high = stopped[:3] if n >= FEWEST_TO_ADAPT else (lowest, lowest, 0.5)
    inside = np.sort(lower_bin_edge(filtering[(greatest > low) & (least <= high + EDGE_TOLERANCE)]))
    factor = (1 + len(inside)) / (high - low) / n
    if adjusts_for_dependence:
        factor = adjusted_for_dependence(factor, density_above_half(least), n)
    if are_uniform:
        factor = max(factor, storey(greatest))
    pile = pile_share(values, greatest, stopped.cap)
    # A pile could distort the density and the filtered share, so each is shrunk by its share.
    unfiltered = towards_worst_case(selection * factor, selection, pile)
    filtered_share = (1 + np.searchsorted(inside, selection, side="right")) / (1 + len(inside))
    filtered = towards_worst_case(unfiltered * filtered_share, selection, pile)
    p = np.minimum(filtered * n / len(selection), 1)
    return np.where((selection <= cap) & (unfiltered < 1), p, 1)
