"""The work of the command ``replicate``."""

from __future__ import annotations

import dataclasses
from typing import Any

import click
import polars as pl

from .. import table_replication_test
from .._io.table import Table
from ..tables import columns_to_load, known_headers
from .estimates import require_one_interval
from .job import Job, Run
from .options import as_argument, take_columns
from .summary import CommandOutcome

ALLELES = ("effect_allele", "other_allele")


def run_on_studies(flags: dict[str, Any]) -> None:
    job, paths, ids = Job.taking("replicate", flags), flags.pop("tables"), flags.pop("id")
    given = take_columns(flags, *ALLELES)
    # One wide file has a study for each --estimate.
    sources = paths * len(given.get("estimate", ())) if len(paths) == 1 else paths
    if len(sources) < 2:
        raise click.UsageError(
            "give a table for each study, or one table and an --estimate for each"
        )
    if flags["independent_studies"] == flags.pop("shared_samples"):
        raise click.UsageError(
            "give either --independent-studies, if no sample is in two of them, or --shared-samples"
        )
    if max(flags["flip"], default=0) > len(sources):
        raise click.UsageError(f"--flip must be from 1 to {len(sources)}, the number of studies")
    require_one_interval("--null", flags)
    by_study = [_flags_of_study(given, index, len(sources)) for index in range(len(sources))]
    names = list(paths)
    if len(paths) == 1:
        names = [f"{paths[0]}, study {index + 1}" for index in range(len(sources))]

    with job.running(paths, {"df": "--df"}) as run:
        frames, id_names, tables = {}, [], {}
        for index, (name, path, columns) in enumerate(zip(names, sources, by_study, strict=True)):
            try:
                if path not in tables:
                    tables[path] = run.open(path, known_headers(**_without_alleles(columns)))
                # A table tries the --id at its position first, and then the others.
                choices = [*ids[index : index + 1], *ids] if len(ids) == len(sources) else ids
                frames[name], id_name = _load_study(tables[path], choices, columns)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            id_names.append(id_name)
        flags |= {flag: [columns[flag] for columns in by_study] for flag in given}
        found = table_replication_test(
            frames,
            id=id_names,
            flip=[names[number - 1] for number in flags.pop("flip")],
            same_sign=not flags.pop("any_sign"),
            alpha=job.alpha,
            **flags,
        )
        if run.picture is not None:
            run.picture.draw_studies(found, len(sources))
        _write(run, found)


def _flags_of_study(given: dict[str, Any], index: int, n_studies: int) -> dict[str, Any]:
    """Each flag was given once for all the studies, or once for each."""
    chosen = {}
    for flag, values in given.items():
        values = values if isinstance(values, tuple) else (values,)
        if len(values) not in (1, n_studies):
            name = flag.replace("_", "-")
            raise click.UsageError(
                f"give --{name} once, or once for each of the {n_studies} studies"
            )
        chosen[flag] = as_argument(flag, values[index % len(values)])
    return chosen


def _without_alleles(columns: dict[str, Any]) -> dict[str, Any]:
    return {flag: value for flag, value in columns.items() if flag not in ALLELES}


def _load_study(table: Table, ids: Any, columns: dict[str, Any]) -> tuple[pl.DataFrame, str | None]:
    """The columns that the test needs, and the name of the ids unless they are the first column."""
    id_name = next((name for name in ids if name in table), ids[0] if ids else None)
    needed = columns_to_load(table.preview(), for_matching=True, **_without_alleles(columns))
    named = [name for flag in ALLELES if (name := columns.get(flag)) not in (None, "auto")]
    labels = [table.names[0] if id_name is None else id_name, *needed.labels, *named]
    return table.as_frame(table.load(needed.numbers, labels, needed.optional_numbers)), id_name


def _write(run: Run, found: Any) -> None:
    outcome, matched = CommandOutcome.of(found), found.matched.fill_nan(None)
    supporting = {f"supporting_{k}": marks for k, marks in enumerate(found.supporting.T, start=1)}
    alleles = {name: matched[name] for name in matched.columns if name.endswith("_allele")}
    outcome = dataclasses.replace(outcome, columns=outcome.columns | supporting)
    run.write(Table.of_frame(matched.drop(*alleles)), outcome, alleles)
