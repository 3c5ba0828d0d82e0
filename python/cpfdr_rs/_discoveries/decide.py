"""The steps from a test's evidence to its result, which all tests share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._input.checks import as_share, require_choice
from .._input.families import Families
from .._procedures.step_up import PROCEDURES, CoreProcedure, adjust, core_procedure
from .._pvalues.hazards import refuse_selection_across_small_families
from .._types import Floats, Indices, MethodName, ProcedureName
from . import wording
from .evidence import Evidence, Rule
from .findings import act_on_evidence, warn_if_zeros_left_nothing
from .promise import Promise
from .result import Discoveries

# A figure has a panel for each of so many families.
MOST_PANELS = 24


class Decision(NamedTuple):
    """How to make the discoveries. With ``n_total``, the rows are only some of the tests."""

    alpha: float
    method: MethodName
    procedure: ProcedureName
    n_total: int | None

    @property
    def is_subset(self) -> bool:
        return self.n_total is not None

    @property
    def step_up(self) -> CoreProcedure:
        return core_procedure(self.procedure, n_total=self.n_total)


def check_decision(
    alpha: float,
    method: MethodName,
    procedure: ProcedureName,
    n_total: int | None,
    methods: tuple[MethodName, ...] = ("adaptive", "max"),
) -> Decision:
    """Checks the options of a test before any long work."""
    require_choice("method", method, methods)
    n_total = core_procedure(procedure, n_total=n_total).n_total
    if method != "max" and PROCEDURES[procedure].adapts:
        raise ValueError(
            f"procedure={procedure!r} estimates the share of true nulls, which {method} p-values"
            ' have done already, so the FDR could be several times alpha. Use procedure="bh", or'
            ' method="max"'
        )
    # The rows that are missing leave nothing to learn the share of true nulls from.
    return Decision(
        as_share("alpha", alpha), method if n_total is None else "max", procedure, n_total
    )


class Conclusion:
    """The words of a result. Making one refuses, warns and notes as its evidence calls for."""

    def __init__(self, evidence: Evidence, decision: Decision) -> None:
        act_on_evidence(evidence)
        self.evidence, self.decision, verdicts = evidence, decision, evidence.verdicts
        self.method: MethodName = (
            "max" if verdicts and not any(own.learns for own in verdicts) else decision.method
        )
        self.promise = Promise(
            evidence, decision.alpha, self.method, decision.procedure, decision.n_total
        )

    def _where(self, rule: Rule) -> str | None:
        return self.evidence.where(lambda verdict: verdict.rule is rule)

    def fields(
        self, tested: Indices, rejected: Indices, labels: Any = None, shape: tuple[int, ...] = ()
    ) -> dict[str, Any]:
        """Those of a `Statement`, given the counts of each family. They hold only plain values."""
        evidence, promise = self.evidence, self.promise
        verdicts = evidence.verdicts
        warn_if_zeros_left_nothing(evidence.log, rejected)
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
            "note_entries": tuple(map(tuple, evidence.log.entries)),
            "assumptions": promise.assumptions,
        }
        return public | {f"_{name}": value for name, value in private.items()}


def decide(
    families: Families,
    conclusion: Conclusion,
    constrained: Floats,
    worst_case: Floats,
    sides: Any,
    *,
    null_fraction_bound: Any = None,
    may_all_be_false: bool = False,
    **fields: Any,
) -> Discoveries:
    """The arrays are in the order of ``families``. ``sides`` are those of any discovery."""
    (alpha, _, procedure, _), settings = conclusion.decision, conclusion.decision.step_up
    if not (conclusion.decision.is_subset or may_all_be_false):
        refuse_selection_across_small_families(
            conclusion.evidence.log, families.holding(worst_case)
        )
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
