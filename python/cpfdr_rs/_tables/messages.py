"""What is said of a table. Each fault comes with its likely cause and its remedy."""

from __future__ import annotations

import numpy as np

from .._types import Floats
from .layouts import Layout, Request

MISREAD = "the table's p-values do not match its estimates"
FILTERED = "the table seems to be filtered"
TREAT = (
    "this is limma's topTreat, whose t is measured from a threshold and does not give the standard"
    " error: save topTable(eBayes(fit), number=Inf) instead"
)


def needs_df(request: Request) -> str:
    option = request.option("df")
    return (
        f"with no p-value column, these statistics need {option} (for limma, the fit's df.total):"
        f" normal tails would overstate them. If they are normal, give it as inf"
    )


def needs_base(layout: Layout, request: Request) -> str:
    return (
        f"{layout.estimate!r} may not be a logarithm, so a fold change has no meaning yet: give the"
        f" ends of the interval or, for log odds, {request.setting('log_base', 'e')}"
    )


def place_of_se(layout: Layout, index: int) -> str:
    if layout.kind == "se":
        return f"row {index + 1} of column {layout.spread!r}"
    return f"in row {index + 1}, {layout.estimate!r} over {layout.spread!r}"


def mismatch(layout: Layout, request: Request, df: float | None, *, is_ratio: bool) -> str:
    option = request.option
    if df is not None:
        setting = request.setting("df", float(f"{df:.4g}"))
        cause = f"They fit t errors with {df:.4g} degrees of freedom: pass {setting}"
    elif is_ratio:
        cause = (
            "The estimates look like ratios, whose standard errors are for their logarithms: take"
            f" logarithms or, for a known tool, leave out {option('estimate')} and {option('se')}"
        )
    elif layout.name == "DESeq2":
        cause = "The estimates were probably shrunken by lfcShrink: save those of results() instead"
    else:
        cause = (
            f"If the standard errors are estimated, name the column of their df with"
            f" {option('df')}. Otherwise check that the columns belong together, and that the"
            " estimates are unshrunken"
        )
    columns = f"{layout.estimate!r} and {layout.spread!r}"
    return f"the p-values in {layout.pvalue!r} do not follow from {columns}. {cause}"


def filtered(request: Request) -> str:
    return (
        "the table seems to be cut down to its significant or large rows, which voids the FDR and"
        " leaves nothing to adapt to: give the whole table or, failing that, its number of tests"
        f" with {request.option('n_total')}"
    )


def notes(
    layout: Layout, df: Floats, untested: dict[str, int], n_total: int | None
) -> tuple[str, ...]:
    estimate = f"ln({layout.estimate})" if layout.is_ratio else layout.estimate
    spread = layout.spread if layout.kind == "se" else f"a standard error from {layout.spread}"
    least, most = np.fmin.reduce(df, None, initial=np.inf), np.fmax.reduce(df, None, initial=0)
    degrees = (
        "" if least == np.inf else f", df {least:.4g}" + f" to {most:.4g}" * bool(most > least)
    )
    return (
        f"Layout: {layout.name} ({estimate} with {spread}{degrees})",
        *(f"Rows kept but not tested, for {reason}: {count}" for reason, count in untested.items()),
        *([] if n_total is None else [f"The rows are taken to be part of {n_total} tests"]),
    )
