"""The steps from a test's evidence to its result, which all tests share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_share, require_choice
from .._input.families import Families
from .._procedures.step_up import PROCEDURES, adjust, core_procedure
from .._pvalues.hazards import warn_of_ties
from .._types import Floats, Indices, MethodName, ProcedureName
from .._warnings import DoubleAdaptationWarning, HumpWarning, warn
from . import wording
from .evidence import Evidence, Grounds, Rule
from .promise import Promise
from .result import Discoveries

# A figure has a panel for each of so many families.
MOST_PANELS = 24


def check_decision(alpha: float, method: MethodName, procedure: ProcedureName) -> float:
    """Checks the options of a test before any long work, and returns alpha."""
    require_choice("procedure", procedure, tuple(PROCEDURES))
    alpha = as_share("alpha", alpha)
    if method != "max" and PROCEDURES[procedure].adapts:
        warn(
            f"procedure={procedure!r} adapts to the share of nulls, which {method} p-values have"
            ' done already, and the FDR can be several times alpha: use "bh"',
            DoubleAdaptationWarning,
        )
    return alpha


def warn_of_fallbacks(where: Callable[[Rule], str | None]) -> None:
    """``where`` says which families had a rule, if any did."""
    if (families := where(Rule.HUMP)) is not None:
        warn(f"{wording.FALLBACKS[Rule.HUMP]}{families}: using worst-case p-values", HumpWarning)
    if (families := where(Rule.TIED)) is not None:
        warn_of_ties(families)


class Conclusion:
    """The words of a result. Making one gives the warnings that its evidence calls for."""

    def __init__(
        self, evidence: Evidence, alpha: float, method: MethodName, procedure: ProcedureName
    ) -> None:
        self.evidence, verdicts = evidence, evidence.verdicts
        self.method: MethodName = (
            "max" if verdicts and not any(own.learns for own in verdicts) else method
        )
        self.promise = Promise(evidence, alpha, self.method, procedure)
        warn_of_fallbacks(self._where)
        tied = evidence.where(lambda own: own.learns and own.grounds is Grounds.NOTHING)
        if tied is not None:
            warn_of_ties(tied, falls_back=False)

    def _where(self, rule: Rule) -> str | None:
        return self.evidence.where(lambda verdict: verdict.rule is rule)

    def fields(
        self, tested: Indices, rejected: Indices, labels: Any = None, shape: tuple[int, ...] = ()
    ) -> dict[str, Any]:
        """Those of a `Statement`, given the counts of each family. They hold only plain values."""
        evidence, promise = self.evidence, self.promise
        verdicts = evidence.verdicts
        places = {rule: self._where(rule) for rule in wording.FALLBACKS}
        fallbacks = [wording.FALLBACKS[rule] + at for rule, at in places.items() if at is not None]
        public = {
            "n_rejected": int(rejected.sum()),
            "n_tested": int(tested.sum()),
            "alpha": promise.alpha,
            "method": self.method,
            "guarantee": promise.guarantee,
        }
        private = {
            "hypothesis": evidence.hypothesis,
            "n_families": len(tested),
            "basis": promise.basis,
        }
        methods_text = wording.methods_sentence(
            public | private | {"procedure": promise.procedure},
            wording.of_pvalues(evidence, self.method),
            f"cpfdr_rs {_core.VERSION}",
        )
        families = {
            "labels": labels,
            "shape": shape,
            "tested": tested,
            "rejected": rejected,
            # Each family's place in the three lists below, which have an entry for each verdict.
            "which": evidence.which,
            "method": [self.method if own.learns else "max" for own in verdicts],
            "basis": [promise.basis_of(own) for own in verdicts],
            "fallback": [wording.FALLBACKS.get(own.rule, "") for own in verdicts],
        }
        private |= {
            "fallbacks": tuple(fallbacks),
            "methods_text": methods_text,
            "families": families,
            "strata": wording.of_strata(evidence),
        }
        return public | {f"_{name}": value for name, value in private.items()}


def decide(
    families: Families,
    conclusion: Conclusion,
    constrained: Floats,
    worst_case: Floats,
    sides: Any,
    *,
    n_total: int | None = None,
    null_fraction_bound: Any = None,
    **fields: Any,
) -> Discoveries:
    """The arrays are in the order of ``families``. ``sides`` are those of any discovery."""
    alpha, procedure = conclusion.promise.alpha, conclusion.promise.procedure
    settings = core_procedure(procedure, n_total=n_total)
    adjusted = adjust(families.holding(constrained), settings)
    rejected = adjusted <= alpha
    by_worst_case = rejected.copy()
    if conclusion.method != "max":
        _core.mark_rejected(families.holding(worst_case), settings, alpha, by_worst_case)
    adjusted = families.restore(adjusted)
    counts = families.sizes, families.count_each(rejected)
    return Discoveries(
        families.restore(rejected, False),
        adjusted,
        families.restore(constrained),
        families.restore(worst_case),
        families.restore(sides * rejected, 0),
        null_fraction_bound=null_fraction_bound,
        _procedure=procedure,
        _n_worst_case=int(np.count_nonzero(by_worst_case)),
        _by_worst_case=families.unlabelled(by_worst_case, False),
        _family_of_row=_family_of_each_row(families),
        **conclusion.fields(*counts, families.labels(), families.family_shape),
        **fields,
    )


def _family_of_each_row(families: Families) -> Any:
    sizes = families.sizes
    if not 1 < len(sizes) <= MOST_PANELS:
        return None
    return families.unlabelled(np.repeat(np.arange(len(sizes), dtype=np.int8), sizes), -1)
