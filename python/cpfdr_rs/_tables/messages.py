"""What is said of a table. Each fault comes with its likely cause and its remedy."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

from . import layouts
from .layouts import Layout, words_of

MIXED_DF = "some rows seem to have fewer degrees of freedom than the rest"
# What is assumed of a table that could not be checked against its own p-values.
TAKEN_AT_ITS_WORD = "the table's columns mean what their names say, which no p-values could confirm"
RATIOS_UNCHECKED = "the estimates look like ratios, and the check of the table was switched off"

TREAT = (
    "this is limma's topTreat, whose t is measured from a threshold and does not give the standard"
    " error: save topTable(eBayes(fit), number=Inf) instead"
)
LFC_SHRINK = "the estimates were shrunken by lfcShrink: save those of results() instead"
NOTHING_TO_TEST = "the table has no row that can be tested"

_speaks_of_flags = ContextVar("speaks_of_flags", default=False)


@contextlib.contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Makes messages name the command line's flags, in place of arguments."""
    token = _speaks_of_flags.set(True)
    try:
        yield
    finally:
        _speaks_of_flags.reset(token)


def option(name: str) -> str:
    return f"--{name.replace('_', '-')}" if _speaks_of_flags.get() else f"{name}="


def setting(name: str, value: str | float) -> str:
    if not _speaks_of_flags.get():
        return f"{name}={value!r}"
    if value is True:
        return option(name)
    is_plain = re.fullmatch(r"[\w.+-]+", str(value))
    return f"{option(name)} {value}" if is_plain else f'{option(name)} "{value}"'


def without_the_check() -> str:
    flag = "--pvalue none" if _speaks_of_flags.get() else "pvalue=None"
    return f"If the estimates are unshrunken and their standard errors right, pass {flag}"


def other_test(column: Any) -> str:
    return (
        f"the p-values in {column!r} are not those of the estimates against zero, so they cannot"
        f" show that the estimates are unshrunken: save the plain Wald test. {without_the_check()}"
    )


def hidden_tail(column: Any) -> str:
    return (
        f"the p-values in {column!r} are corrected, and the smallest are rounded to 0, so the"
        " correction cannot be followed where it matters: save them with more digits"
    )


def mixed_df() -> str:
    return (
        f"{MIXED_DF}, which matters for a null that does not hold 0: name the column of their df"
        f" with {option('df')}"
    )


def needs_df() -> str:
    return (
        f"with no p-value column, these statistics need {option('df')} (for limma, the fit's"
        " df.total): normal tails would overstate them. If they are normal, give it as inf"
    )


def needs_base(layout: Layout) -> str:
    return (
        f"{layout.estimate!r} may not be a logarithm, so a fold change has no meaning yet: give the"
        f" ends of the interval or, for log odds, {setting('log_base', 'e')}"
    )


def assumed_base(layout: Layout) -> str:
    return (
        f"{layout.estimate!r} is taken to be a logarithm in base 2, which its name does not say:"
        f" confirm that with {setting('log_base', 2)}, or give {setting('log_base', 'e')}"
    )


def ends_are_logarithms(layout: Layout) -> str:
    return (
        f"the interval's ends look like ratios, but they are taken on the scale of"
        f" {layout.estimate_title}, where no effect is 0: give their natural logarithms, or"
        f" {option('fold_change')}"
    )


def place_of_se(layout: Layout, index: int) -> str:
    if layout.kind == "se":
        return f"row {index + 1} of column {layout.spread!r}"
    return f"in row {index + 1}, {layout.estimate!r} over {layout.spread!r}"


def ratios(layout: Layout) -> str:
    return (
        f"the estimates in {layout.estimate!r} look like ratios: if their standard errors are for"
        f" their logarithms, pass {setting('ratio', True)}"
    )


def mismatch(layout: Layout, column: Any, df: float | None, *, are_ratios: bool) -> str:
    if df is not None:
        remedy = setting("df", float(f"{df:.4g}"))
        law = "normal errors" if df == math.inf else f"t errors with {df:.4g} degrees of freedom"
        cause = f"they fit {law}: pass {remedy}"
    elif are_ratios:
        cause = ratios(layout)
    elif layout.name == "DESeq2":
        cause = LFC_SHRINK.replace("were", "were probably")
    else:
        cause = (
            "if the standard errors are estimated, name the column of their df with"
            f" {option('df')}. Otherwise check that the columns belong together, and that the"
            " estimates are unshrunken"
        )
    columns = f"{layout.estimate!r} and {layout.spread!r}"
    return (
        f"the p-values in {column!r} do not follow from {columns}. {cause[0].upper()}{cause[1:]}."
        f" {without_the_check()}"
    )


def shifted(median: float, end: float) -> str:
    return (
        f"the median estimate is {median:.3g}, far from the middle of the interval from {-end:.3g}"
        f" to {end:.3g}. If most effects should be near 0, the data need to be normalised: a shift"
        " that all rows share makes discoveries of them"
    )


def suggestion(names: Sequence[Any]) -> str:
    """How to get past a header that has no known layout."""
    are_numbers = [bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?|NA", str(own))) for own in names]
    if 2 * sum(are_numbers) > len(names) and _speaks_of_flags.get() and "1" not in names[:1]:
        return "If it has no header, pass --no-header, and name the columns by their numbers"

    def like(pattern: re.Pattern[str]) -> list[Any]:
        return [name for name in names if pattern.search(words_of(name))]

    errors, statistics = like(layouts.IS_STANDARD_ERROR), like(layouts.IS_STATISTIC)
    others = errors + statistics + like(layouts.HAS_PVALUE) + like(re.compile("allele"))
    estimates = [name for name in like(layouts.IS_ESTIMATE) if name not in others]
    if estimates and (errors or statistics):
        spread = setting("se", errors[0]) if errors else setting("statistic", statistics[0])
        return f"Try {setting('estimate', estimates[0])} {spread}"
    if errors or statistics or not estimates:
        spread = f"{option('se')} or {option('statistic')}"
        return f"Name the columns with {option('estimate')}, and {spread}"
    return (
        "It seems to have no standard error, and no statistic to work one out from: save it again"
        " with one. Its p-values alone can go to cpfdr adjust, or step_up"
    )


def notes(facts: Mapping[str, Any]) -> list[str]:
    """The lines of a summary, from `Reading.facts`."""
    spread = facts["se"] or f"a standard error from {facts['statistic']}"
    least, most, source = facts["least_df"], facts["most_df"] or math.inf, facts["df_source"]
    degrees = ""
    if least is not None:
        degrees = (
            f", df {least:.4g}" + f" to {most:.4g}" * (most > least) + f" {source}" * bool(source)
        )
    lines = [f"Layout: {facts['layout']} ({facts['estimate']} with {spread}{degrees})"]
    if facts["is_checked"]:
        scale = f", read as {facts['pvalue_scale']}" * (facts["pvalue_scale"] != "p")
        lines.append(f"Checked against its own p-values in {facts['pvalue']!r}{scale}")
    if others := facts["held_to"][1:]:
        lines.append(f"Held to those in {' and '.join(map(repr, others))} too")
    if count := facts["n_widened"]:
        lines.append(f"Rows whose standard error was widened to give their own p-value: {count}")
    return lines
