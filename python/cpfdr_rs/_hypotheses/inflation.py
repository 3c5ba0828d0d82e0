"""Estimates whose errors may be wider than their standard errors say, or biased."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .. import _core
from .._input.families import Batch
from .._input.rounding import HalfWidths, RoundingCheck
from .._notes import NoteLog
from .._procedures.step_up import core_procedure
from .._pvalues.findings import ESTIMATES_CROWD_ZERO, families_where, warn_of_wider_errors
from .._results.discoveries import Discoveries
from .._results.wording import NEGATIVE_CONTROLS
from .._types import Floats, Indices
from .estimates import Estimates
from .noise import Noise
from .run import make_discoveries

ONE_FACTOR = "the rows with the largest standard errors are as inflated as the others"


class NoisyEstimates(Estimates):
    """The arguments after ``noise`` are those of `Estimates`, for a test of effects outside an
    interval. Call `calibrate` once the rounding is known, and before any test."""

    def __init__(self, noise: Noise, *arguments: Any, **options: Any) -> None:
        self._noise, self._controls = noise, None
        options["more_columns"] = noise.other_columns
        super().__init__(
            *arguments, mark_empty=noise.mark_controls if noise.has_controls else None, **options
        )
        if noise.has_controls:
            self._controls = Estimates(
                *arguments, mark_empty=lambda columns: ~noise.mark_controls(columns), **options
            )

    def allow_for_rounding(self, check: RoundingCheck, log: NoteLog) -> None:
        super().allow_for_rounding(check, log)
        if self._controls is not None:
            self._controls.allow_for_rounding(check, log)

    def take_half_widths(self, of_all_rows: HalfWidths) -> None:
        super().take_half_widths(of_all_rows)
        if self._controls is not None:
            self._controls.take_half_widths(of_all_rows)

    def calibrate(self, log: NoteLog) -> None:
        """Measures the inflation, and then widens the standard errors as the caller asked."""
        noise, stated = self._noise, self.for_core()
        found = np.array(stated.check_inflation(), dtype=float).reshape(-1, 2)
        self._looks_wider, self._details = found[:, 1] > 0, dict[str, Any](inflation=found[:, 0])
        if noise.is_as_stated:
            return
        self._details["stated_pvalues"] = self.families.unlabelled(stated.worst_case())
        factors, biases = np.array([noise.factor]), None
        if noise.is_fitted:
            self._require_place_for_bias()
            _refuse_shrunken(stated, log)
            self.checks_shrinkage = False
            fits = noise.fit((self._controls or self).for_core(), self.batch, self.options, log)
            factors, biases = stated.variance_factors(fits), fits.shifts()
        self._details["noise"] = noise.facts(factors, biases)
        self._widen(factors)
        if noise.has_bias and biases is not None:
            self._allow_for(np.array(biases))
        if noise.factor is not None:
            self._looks_wider = np.array(
                [is_wider for _, is_wider in self.for_core().check_inflation()]
            )

    def test(self, log: NoteLog, **context: Any) -> Discoveries:
        noise, tested = self._noise, self.for_core().test(self.adaptive_options())
        assessment = tested[-1]
        noise.refuse_selected_rows(assessment, log)
        if noise.factor is not None and self._looks_wider.any() and not self.options.is_subset:
            is_sound = [verdict.finding == _core.Finding.NOTHING for verdict in assessment.verdicts]
            families = np.intersect1d(
                np.flatnonzero(self._looks_wider), families_where(assessment, is_sound)
            )
            if len(families):
                n_left = self._count_if_estimated(families) if noise.is_as_stated else None
                warn_of_wider_errors(families, n_left, log)
        if noise.factor is None and not noise.has_controls and (self.lo < self.hi).any():
            context["other_assumptions"] = (*context.get("other_assumptions", ()), ONE_FACTOR)
        if self._controls is not None:
            self._details["untested"] = {NEGATIVE_CONTROLS: len(self._controls.batch.values)}
        question = noise.added_to(self.question(**context))
        return make_discoveries(
            self.families,
            tested,
            question,
            self.options,
            log,
            interval=self.interval,
            **self._details,
        )

    def _widen(self, variance_factors: Floats) -> None:
        factors = np.sqrt(variance_factors, out=variance_factors)
        self.se = self.se * factors
        if self.half_widths is not None:
            self.half_widths = self.half_widths[0], self.half_widths[1] * factors

    def _require_place_for_bias(self) -> None:
        if not self._noise.has_bias:
            return
        is_interval = self.lo < self.hi
        if (is_interval & ((self.lo > 0) | (self.hi < 0))).any():
            raise ValueError(
                "a bias is measured from true nulls with no effect, but the null interval does not"
                " hold 0. Leave out `bias`, and widen the interval by the bias that you fear"
            )
        if not self._noise.has_controls and np.isinf(self.hi - self.lo).any():
            raise ValueError(
                "with a one-sided null, the true nulls may lie anywhere on that side, so the data"
                " cannot place a bias. Give `negative_controls`, or leave out `bias`"
            )

    def _allow_for(self, biases: Floats) -> None:
        """A point null moves by the bias. An interval grows by it, since a bulk that is off 0 may
        instead be real effects inside the interval."""
        bias = biases if len(biases) == 1 else np.repeat(biases, self.batch.sizes)
        is_point = self.lo == self.hi
        self.lo = self.lo + np.where(is_point, bias, np.minimum(bias, 0))
        self.hi = self.hi + np.where(is_point, bias, np.maximum(bias, 0))

    def _count_if_estimated(self, families: Indices) -> int:
        """How many discoveries these families would keep if their inflation were estimated."""
        part, is_chosen = copy.copy(self), np.zeros(len(self._looks_wider), dtype=bool)
        is_chosen[families] = True
        rows, sizes = np.repeat(is_chosen, self.batch.sizes), self.batch.sizes[is_chosen]

        def chosen(column: Floats) -> Floats:
            return column if len(column) == 1 else column[rows]

        offsets = np.cumsum([0, *sizes], dtype=np.uintp)
        part.batch = Batch(self.batch.values[rows], offsets, self.batch.workers)
        part.se, part.lo, part.hi, part.df = map(chosen, (self.se, self.lo, self.hi, self.df))
        if self.half_widths is not None:
            part.half_widths = chosen(self.half_widths[0]), chosen(self.half_widths[1])
        fits = part.for_core().fit_noise((None, False, False))
        part.checks_shrinkage = False
        part._widen(part.for_core().variance_factors(fits))
        pvalues = part.batch.with_values(part.for_core().test(self.adaptive_options(rows))[0])
        rejected = core_procedure(self.options.procedure).rejected(pvalues, self.options.alpha)
        is_fitted = [failure is None for failure in fits.failures()]
        return int(part.batch.count_each(rejected)[is_fitted].sum())


def _refuse_shrunken(stated: _core.Effects, log: NoteLog) -> None:
    kinds = (_core.Finding.SHRUNKEN, _core.Finding.SHRUNKEN_BEYOND_REPAIR)
    if families := [family for family, finding in stated.check() if finding in kinds]:
        raise ValueError(
            f"the noise cannot be estimated, since {ESTIMATES_CROWD_ZERO}{log.where(families)}."
            " Give the unshrunken estimates, and leave out any rows that have no data"
        )
