"""A table's own column of p-values."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._discoveries import wording
from .._input.checks import as_checked
from .._input.families import Families
from .._procedures.filtering import lacks_large_pvalues
from .._procedures.step_up import NOT_ADAPTIVE, core_procedure, step_up
from .._types import Floats, ProcedureName
from .._warnings import FilteredTableWarning, warn
from . import messages


def adjust_column(
    values: Floats,
    procedure: ProcedureName,
    alpha: float,
    *,
    n_total: int | None,
    groups: Any,
    is_neg_log10: bool,
) -> tuple[dict[str, Any], str, dict[str, dict[str, int]] | None]:
    """The columns to add, a summary, and the counts of each group."""
    added, p = {}, values
    families = Families("p", values, nan_policy="omit", workers=None, groups=groups)
    if is_neg_log10:
        as_checked("p", values, "at least 0, as -log10 p is", lambda logs: ~(logs < 0))
        logs = np.empty_like(families.values)
        _core.adjust(families, core_procedure(procedure, n_total=n_total), logs, neg_log10=True)
        added, p = {"adjusted_neg_log10": families.restore(logs)}, 10**-values
    found = step_up(
        p, alpha, procedure=procedure, n_total=n_total, groups=groups, nan_policy="omit"
    )
    # The other procedures have warned already.
    if procedure in NOT_ADAPTIVE and n_total is None and lacks_large_pvalues(p[~np.isnan(p)]):
        warn(messages.filtered(), FilteredTableWarning)
    rejected: Any = found.rejected
    counts = families.sizes, families.count_each(families.gather(rejected) > 0)
    by_group = wording.counts_by_label(families.group_labels, *counts)
    lines = [
        f"{found.n_rejected} discoveries among {len(families.values)} tests at FDR {alpha:g}"
        f" ({procedure})",
        *wording.of_families(by_group or {}),
    ]
    return {"adjusted": found.adjusted, "rejected": rejected, **added}, "\n".join(lines), by_group
