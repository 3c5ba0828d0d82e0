"""From the results tables of several studies to the effects that replicate."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from .._hypotheses.replication import replicate
from .._hypotheses.run import check_options
from .._input.checks import as_flag
from .._input.containers import import_optional, is_pandas
from .._notes import NoteLog
from .._results.discoveries import Discoveries, with_report_fields
from .._types import Floats, ProcedureName, RoundingName
from . import studies as across
from .findings import act_on_reading, holds_zero, is_symmetric, preparation_clauses, summary_clauses
from .frame import narwhals
from .matching import ABSENT, Matching
from .request import Request
from .scale import find_ends
from .studies import Study
from .table_estimates import tested_columns

COUNTED = {
    "n_without_id": "rows with no id, left out",
    "n_turned": "signs reversed for swapped alleles",
    "n_strand_unknown": "left out, since they may be A/T or C/G and the strands may differ",
    "n_other_alleles": "left out, since their alleles cannot be aligned",
}
IN_A_PAPER = {
    "n_turned": "the alleles were swapped for {:,} of the variants, so we reversed their signs",
    "n_strand_unknown": "{:,} of the results went unused, since their strand was ambiguous",
    "n_other_alleles": "{:,} of the results went unused, since their alleles did not match",
}


def table_replication_test(
    tables: Sequence[Any] | Mapping[Any, Any],
    *,
    independent_studies: bool,
    id: Any = None,
    flip: Sequence[Any] = (),
    fold_change: float | None = None,
    interval: tuple[float, float] | None = None,
    at_least: int | None = None,
    same_sign: bool = True,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    estimate: Any = None,
    se: Any = None,
    statistic: Any = None,
    pvalue: Any = "auto",
    ratio: Any = False,
    df: Any = None,
    log_base: Any = None,
    effect_allele: Any = "auto",
    other_allele: Any = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the effects that replicate across the results tables of several studies.

    Each table is read and checked as `table_test` does it. The rows are matched by their ids, and
    variants are aligned by their alleles and strands. Then `replication_test` is run.

    ``id``, and each argument from ``estimate`` to ``other_allele``, is either one value for all the
    tables, or a list or a mapping with a value for each.

    Parameters
    ----------
    tables : sequence or mapping of pandas, Polars or Arrow tables
        One table for each study, with all its rows. A mapping's keys name the tables. If one wide
        table holds several studies, repeat it and name the columns of each.
    independent_studies : bool
        Pass False if the studies share any samples. Worst-case p-values are then used.
    id : str, optional
        The column of ids. By default it is a pandas index of text, or else the first column, which
        must then not hold numbers.
    flip : sequence, optional
        The tables whose contrast is the opposite one, by their keys or their positions from 0.
    fold_change : float, optional
        The threshold that an effect must exceed, as a ratio such as 1.5. By default there is none.
    interval : (lo, hi), optional
        The effects that do not count, on the scale of the first table. For odds ratios that scale
        is the natural logarithm.
    at_least : int, optional
        In how many studies a discovery must have an effect. The default is all of them.
    same_sign : bool, default True
        Whether the effects must all lie on one side of the interval.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the ids how conservative the worst case is.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure, as `step_up` describes them. The last four need ``method="max"``.
    independent : bool, default False
        Pass True only if the rows are independent by design. It turns off the dependence
        adjustment.
    rounding : {"auto", "none"}, default "auto"
        By default each table's rounding is allowed for. "none" takes every number as exact.
    n_total : int, optional
        The number of ids that were tested, if the tables hold only some of them.
    estimate, se, statistic : str, optional
        The columns of the estimates, and of either their standard errors or their test statistics,
        if a table's layout is not a known one.
    pvalue : str or None, default "auto"
        The column of a table's p-values, or None to do without them.
    ratio : bool, default False
        Whether the estimates are ratios, whose standard errors are those of their logarithms.
    df : float or str, optional
        The degrees of freedom of t errors, or their column. By default each table gives them.
    log_base : float or "e", optional
        The base of the logarithm in the estimates, for the tables that do not tell it.
    effect_allele : str or None, default "auto"
        The column of the allele that a variant's effect belongs to. "auto" knows the layouts in
        which that is certain. None says that the signs are aligned already.
    other_allele : str, optional
        The column of the other allele, if it cannot be found.
    workers : int, optional
        The number of threads. Results never depend on it.

    Returns
    -------
    Discoveries
        A decision for each id, or for each variant at an id. Its ``matched`` has the ids, and the
        estimates as they were tested. Their signs are for the first table's effect allele.

    Raises
    ------
    ValueError
        If a table is refused, if the ids or the effect alleles are not certain, or if studies that
        are called independent plainly share their errors.

    Warns
    -----
    TableAssumptionWarning
        If the clear effects of two tables mostly have opposite signs.

    See Also
    --------
    cpfdr_rs.plot.replication : Draws one study against another.

    Examples
    --------
    >>> import pandas
    >>> first = pandas.DataFrame({"gene": ["a", "b"], "b": [2.0, 2.0], "se": 0.25})
    >>> second = pandas.DataFrame({"gene": ["b", "a"], "b": [0.1, 1.5], "se": 0.25})
    >>> found = cpfdr_rs.table_replication_test([first, second], independent_studies=True)
    >>> found.rejected.to_dict()
    {'a': True, 'b': False}
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    if not isinstance(tables, Mapping | Sequence) or len(tables) < 2:
        raise ValueError("tables must be a list or a mapping of at least two tables")
    keys = list(tables if isinstance(tables, Mapping) else range(len(tables)))
    flip = [flip] if isinstance(flip, str | int) else flip
    if unknown := [key for key in flip if key not in keys]:
        raise ValueError(f"`flip` names {unknown[0]!r}, but the tables are {keys!r:.200}")
    columns = {"estimate": estimate, "se": se, "statistic": statistic, "pvalue": pvalue}
    by_table = {name: _for_each(name, value, keys) for name, value in columns.items()}
    by_table |= {"ratio": _for_each("ratio", ratio, keys), "df": _for_each("df", df, keys)}
    ids, bases = _for_each("id", id, keys), _for_each("log_base", log_base, keys)
    studies = []
    for index, key in enumerate(keys):
        name = str(key) if isinstance(tables, Mapping) else f"table {index + 1}"
        try:
            request = Request(**{name: values[index] for name, values in by_table.items()})
            studies.append(Study(name, tables[key], request, ids[index], bases[index], rounding))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    if fold_change is None and interval is None:
        interval = (0.0, 0.0)
    ends = find_ends(fold_change, interval, studies[0].base, studies[0].reading.layout)
    scales = np.array(across.find_scales(studies, log, is_point_null=tuple(ends) == (0, 0)))
    named = across.choose_alleles(
        studies,
        _for_each("effect_allele", effect_allele, keys),
        _for_each("other_allele", other_allele, keys),
        needs_direction=not is_symmetric(ends),
    )
    if isinstance(named, str) and (same_sign or not is_symmetric(ends)):
        raise ValueError(named)
    matching = Matching(studies, None if isinstance(named, str) else named)
    factors = matching.signs * scales * [-1 if key in flip else 1 for key in keys]

    def of_units(arrays: Sequence[Any], absent: float = np.nan) -> Floats:
        pairs = zip(arrays, matching.rows.T, strict=True)
        return np.column_stack([np.append(array, absent)[rows] for array, rows in pairs])

    readings = [study.reading for study in studies]
    read = [tested_columns(reading) for reading in readings]
    estimates, errors, dfs = (of_units([table[name] for table in read]) for name in read[0])
    estimates, errors = estimates * factors, errors * np.abs(factors)
    if as_flag("independent_studies", independent_studies):
        across.refuse_shared_errors(studies, estimates / errors)
    if same_sign:
        across.warn_of_opposite_contrasts(studies, estimates / errors, log)
    for study, scale in zip(studies, scales, strict=True):
        lo, hi = np.divide(ends, scale)
        act_on_reading(study.reading, (lo, hi), log, prefix=f"{study.name}: ")
        for entry in study.notes.entries:
            log.add(entry.kind, f"{study.name}: {entry.message}")
    widths = [reading.rows.half_widths(holds_zero=holds_zero(ends)) for reading in readings]
    half_widths = None
    if any(widths):
        filled = [
            pair or np.zeros((2, len(r.rows.se))) for pair, r in zip(widths, readings, strict=True)
        ]
        of_estimates, of_errors = (of_units(side, 0) * scales for side in zip(*filled, strict=True))
        half_widths = of_estimates, of_errors

    matched = _matched_frame(studies[0], matching, estimates, errors)
    labelled = estimates
    if is_pandas(matched):
        labelled = import_optional("pandas", "labels").DataFrame(estimates, matched["id"], keys)
    is_shrunken = any(reading.is_shrunken for reading in readings)
    found = replicate(
        labelled,
        errors,
        options._replace(method="max") if is_shrunken else options,
        log,
        independent_studies=independent_studies,
        null=ends,
        fold_change=fold_change,
        at_least=at_least,
        same_sign=same_sign,
        df=dfs if np.isfinite(dfs).any() else None,
        rounding=half_widths,
        nan_policy="omit",
        workers=workers,
        doubt=next(filter(None, (reading.doubt for reading in readings)), None),
        caveat=next(filter(None, (reading.layout.caveat for reading in readings)), None),
        preparation=tuple(
            f"In {study.name}, {clause}."
            for study, counts in zip(studies, matching.counts, strict=True)
            for clause in preparation_clauses(study.reading) + _alignment_clauses(counts)
        ),
        other_assumptions=tuple(
            f"in {study.name}, {clause}"
            for study in studies
            for clause in study.reading.assumptions
        ),
        is_known_unshrunken=all(reading.is_checked for reading in readings),
        may_be_shrunken=is_shrunken,
    )
    facts, lines = _describe(studies, matching, scales)
    if not found.n_tested:
        if isinstance(named, list) and not all(columns.others for columns in named):
            lines.insert(0, "Strands cannot be told without both alleles: name `other_allele`")
        causes = [line for line in lines if not line.startswith("In ")]
        raise ValueError(f"no id is left in enough tables. {'. '.join(causes)}")
    return with_report_fields(
        dataclasses.replace(found, matched=matched),
        table_lines=tuple(lines),
        matching=facts,
        table_estimates=estimates,
    )


def _for_each(name: str, given: Any, keys: list[Any]) -> list[Any]:
    """An argument's value for each table."""
    if isinstance(given, Mapping) and given.keys() == set(keys):
        return [given[key] for key in keys]
    if isinstance(given, Mapping) or (isinstance(given, list | tuple) and len(given) != len(keys)):
        raise ValueError(
            f"give `{name}` once for all the tables, or once for each of the {len(keys)}"
        )
    return list(given) if isinstance(given, list | tuple) else [given] * len(keys)


def _alignment_clauses(counts: Mapping[str, int]) -> list[str]:
    return [words.format(counts[key]) for key, words in IN_A_PAPER.items() if counts[key]]


def _matched_frame(first: Study, matching: Matching, estimates: Floats, errors: Floats) -> Any:
    nw, columns = narwhals(), dict(matching.columns)
    frame = nw.maybe_reset_index(columns.pop("id").alias("id").to_frame())
    backend = first.ids.implementation
    series = [
        nw.new_series(f"{name}_{index + 1}", values[:, index], backend=backend)
        for index in range(estimates.shape[1])
        for name, values in (("estimate", estimates), ("se", errors))
    ]
    series += [nw.new_series(*named, nw.String, backend=backend) for named in columns.items()]
    return frame.with_columns(series).to_native()


def _describe(
    studies: Sequence[Study], matching: Matching, scales: Floats
) -> tuple[dict[str, Any], list[str]]:
    """The facts for JSON, and the lines of the printed result."""
    n_in_all = int(np.count_nonzero((matching.rows != ABSENT).all(axis=1)))
    units = "Variants" if len(matching.columns) > 1 else "Ids"
    tables, lines = [], [f"{units} in every table: {n_in_all:,} of {len(matching.rows):,}"]
    for study, scale, counts in zip(studies, scales.tolist(), matching.counts, strict=True):
        base = study.base and study.base.value
        facts = {"name": study.name, "id": study.id_name, "log_base": base, "scale": scale}
        tables.append(facts | study.reading.facts() | counts)
        words = [f"{counts['n_ids']:,} ids in column {study.id_name or 1!r}"]
        words.append(f"{counts['n_matched']:,} of them in another table")
        words += [f"{counts[key]:,} {what}" for key, what in COUNTED.items() if counts[key]]
        if scale != 1:
            words.append(f"times {scale:.4g} for the first table's scale")
        lines.append(f"{study.name}: {'; '.join(words)}")
    lines += [
        f"In {table['name']}, {clause}" for table in tables for clause in summary_clauses(table)
    ]
    return {"tables": tables, "n_in_all_tables": n_in_all}, lines
