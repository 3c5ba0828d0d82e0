"""The arguments that say how wide the noise is, and what a test says about them."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .. import _core
from .._core import Finding, NoiseFailure
from .._input.checks import as_flag, as_number
from .._input.families import Batch
from .._input.masks import as_mask
from .._notes import NoteLog
from .._pvalues.findings import ROWS_LOOK_SELECTED, families_where
from .._results.question import Options, Question
from .._types import Bools, Floats

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

CONTROLS = "negative_controls"
# With a larger factor, the tails of small counts would be slow to find and lose digits.
LARGEST_FACTOR = 1e9
HOW_TO_CHOOSE = (
    "`overdispersion` is required. If a row were measured again, would it differ only by counting"
    ' noise?\nIf so, pass `overdispersion="none"`. If not, or if you are unsure, pass'
    ' `overdispersion="estimate"`, or the known factor on the variance'
)


def requires_overdispersion(test: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Python's own error for a missing argument would not say how to choose its value."""

    @functools.wraps(test)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if options.get("overdispersion") is None:
            raise TypeError(HOW_TO_CHOOSE)
        return test(*arguments, **options)

    return checked


class Noise:
    """``name`` is "inflation" or "overdispersion", and ``width`` is the value of that argument.
    ``factor`` is None if the width is to be estimated."""

    def __init__(
        self, name: str, width: Any = "none", negative_controls: Any = None, bias: bool = False
    ) -> None:
        self.name, self.has_bias = name, as_flag("bias", bias)
        self.factor, self.has_controls = _as_factor(name, width), negative_controls is not None
        self.other_columns: dict[str, Any] = {}
        if self.has_controls:
            self.other_columns[CONTROLS] = as_mask(CONTROLS, negative_controls)
            if name == "inflation" and isinstance(width, str):
                self.factor = None
            if not self.is_fitted:
                raise ValueError(
                    f"`negative_controls` are for estimating the noise, but `{name}` says that it"
                    f' is known: pass `{name}="estimate"`, or leave out the controls'
                )

    @property
    def is_fitted(self) -> bool:
        return self.factor is None or self.has_bias

    @property
    def is_as_stated(self) -> bool:
        return self.factor == 1 and not self.has_bias

    def mark_controls(self, columns: Mapping[str, Floats]) -> Bools:
        return np.asarray(columns.get(CONTROLS, 0) == 1)

    def fit(self, rows: Any, tested: Batch, options: Options, log: NoteLog) -> Any:
        """Fits each family, or refuses. ``rows`` is the core's form of the negative controls if
        there are any, and else of the ``tested`` rows."""
        incomplete = [k for k, size in enumerate(tested.sizes) if 0 < size < (options.n_total or 0)]
        if incomplete and not self.has_controls:
            cause = f"`n_total` says that rows are missing{log.where(incomplete)}"
            raise ValueError(self._lacks_rows(cause))
        fits = rows.fit_noise((self.factor, self.has_bias, self.has_controls))
        failures, sizes = fits.failures(), tested.sizes
        for failure in filter(None, dict.fromkeys(failures)):
            families = [k for k, found in enumerate(failures) if found == failure and sizes[k]]
            if families:
                raise ValueError(self._explain(failure, log.where(families)))
        return fits

    def refuse_selected_rows(self, assessment: _core.BatchAssessment, log: NoteLog) -> None:
        """Selected rows can be repaired only if the noise is known without them."""
        are_selected = [verdict.finding == Finding.SELECTED for verdict in assessment.verdicts]
        if any(are_selected) and self.is_fitted and not self.has_controls:
            raise ValueError(
                self._lacks_rows(
                    ROWS_LOOK_SELECTED + log.where(families_where(assessment, are_selected))
                )
            )

    def refuse_truncated_counts(
        self, are_truncated: list[bool], tested: Batch, options: Options, log: NoteLog
    ) -> None:
        """``are_truncated`` says, for each family, whether the rows of its fit lack extreme values.
        A family whose size is ``n_total`` has been declared complete."""
        sizes = tested.sizes
        families = [
            k
            for k, size in enumerate(sizes)
            if are_truncated[k] and size not in (0, options.n_total)
        ]
        if not families:
            return
        rows = "negative controls" if self.has_controls else "rows"
        cause = f"the {rows} seem to have been selected, since the smallest or largest are missing"
        next_step = f"pass `n_total={tested.largest_size}`"
        if any(0 < size < tested.largest_size for size in sizes):
            next_step = "test each such group alone, with its number of rows as `n_total`"
        raise ValueError(
            f"{self._lacks_rows(cause + log.where(families))}. If no row was left out, check the"
            f" null, and then {next_step}"
        )

    def _lacks_rows(self, cause: str) -> str:
        return (
            f"{cause}. The noise cannot be estimated from only some rows. Give them all, or a known"
            f" factor on the variance as `{self.name}`, or unfiltered `negative_controls`"
        )

    def added_to(self, question: Question) -> Question:
        """The question, with what it assumes about the noise."""
        if self.is_as_stated:
            return question
        source = "negative controls" if self.has_controls else "the central rows"
        clauses = [
            f"{self.name} estimated from {source}" if self.factor is None else None,
            f"variances multiplied by {self.factor:g}" if (self.factor or 1) > 1 else None,
            f"a common bias estimated from {source}" if self.has_bias else None,
        ]
        words = " and ".join(filter(None, clauses))
        null_model = f"{question.null_model}, allowing for {words}"
        question = dataclasses.replace(question, null_model=null_model)
        if not self.is_fitted:
            return question
        premise = (
            "the controls are like the true nulls"
            if self.has_controls
            else "most rows are true nulls"
        )
        caveat = (
            f"the {'noise' if self.factor is None else 'bias'} was estimated, which assumes that"
            f" {premise}, and that the tails of the noise are no heavier than those of its model"
        )
        return dataclasses.replace(
            question,
            has_fitted_noise=True,
            caveat=", and ".join(filter(None, [question.caveat, caveat])),
        )

    def facts(self, factors: Floats, biases: list[float] | None) -> dict[str, Any] | None:
        """What was done about the noise, for the `Report`."""
        if self.is_as_stated:
            return None
        return {
            "is_estimated": self.factor is None,
            "least_factor": float(factors.min()) if len(factors) else 1.0,
            "greatest_factor": float(factors.max(initial=1)),
            "bias": biases if self.has_bias else None,
        }

    def _explain(self, failure: NoiseFailure, where: str) -> str:
        rows = "negative controls" if self.has_controls else "rows"
        if failure == NoiseFailure.BIAS_NOT_PLACED:
            return (
                f"the bias cannot be told from real effects, since fewer than two thirds of the"
                f" {rows} lie around one value{where}. Leave out `bias`, or estimate it from"
                " `negative_controls` that are known to have no effect"
            )
        if failure == NoiseFailure.NO_WIDTH_FITS:
            return (
                f"the noise cannot be estimated, since no width fits the {rows}{where}. That"
                " happens if most of them lie far outside the null. Check the null, or give a known"
                f" factor on the variance as `{self.name}`"
            )
        fewest = _core.FEWEST_CONTROLS if self.has_controls else _core.FEWEST_TO_ADAPT
        if self.name == "overdispersion":
            where += ". A row is not usable if it has one trial, or if rows like it are often 0"
        return (
            f"the noise cannot be estimated from fewer than {fewest} usable {rows}{where}. Give"
            f" more data, or a known factor on the variance as `{self.name}`"
        )


def _as_factor(name: str, width: Any) -> float | None:
    if isinstance(width, str) and width in ("none", "estimate"):
        return 1.0 if width == "none" else None
    if isinstance(width, str | bool | np.bool_) or width is None:
        raise ValueError(f'`{name}` must be "none", "estimate" or a number, but is {width!r:.80}')
    if not 1 <= (factor := as_number(name, width)) <= LARGEST_FACTOR:
        raise ValueError(
            f"`{name}` multiplies the variance, and can only widen the noise. It must be from 1 to"
            f" {LARGEST_FACTOR:g}, but is {factor!r}"
        )
    return factor
