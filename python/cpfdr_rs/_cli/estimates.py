"""The work of the commands ``interval`` and ``equivalent``."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import click

from .. import table_test
from .._tables.columns import Columns
from .._tables.needs import columns_to_check
from .._tables.request import Request
from .files.table import Needs
from .job import Job
from .summary import ADDS, CommandOutcome


def run_on_estimates(command: str, ends: str, flags: dict[str, Any]) -> None:
    """``ends`` is the command's flag for the interval."""
    if flags["interval"] is None and flags["fold_change"] is None:
        raise click.UsageError(f"give either {ends} LO HI or --fold-change F")
    require_one_interval(ends, flags)
    if flags["fold_change"] is None and flags["log_base"] is not None:
        raise click.UsageError(
            f"--log-base is for --fold-change: {ends} is on the estimates' scale"
        )
    job, path, request = Job.taking(command, flags), flags.pop("table"), take_request(flags)
    df, covariate, is_within = flags["df"], flags.pop("covariate"), command == "equivalent"

    def choose(head: Columns) -> Needs:
        needs = needs_of_estimates(head, request, df)
        expression = request.choose(head).expression if is_within and covariate is None else None
        return dataclasses.replace(
            needs,
            either=[*filter(None, [covariate])],
            lenient=[*needs.lenient, *filter(None, [expression])],
        )

    with job.running([path], {"df": df if isinstance(df, str) else "--df"}) as run:
        adds = ADDS + ["bound"] * flags.get("bounds", False)
        loaded = run.read(path, request.column_sets(), choose, adds)
        found = table_test(
            loaded.columns(),
            find="within" if is_within else "beyond",
            covariate="auto" if covariate is None else covariate,
            groups=run.groups(loaded),
            alpha=job.alpha,
            **dataclasses.asdict(request),
            **flags,
        )
        if run.picture is not None:
            run.picture.draw(found, loaded)
        run.write(loaded, CommandOutcome.of(found))


def require_one_interval(ends: str, flags: dict[str, Any]) -> None:
    fold_change = flags["fold_change"]
    if fold_change is not None and flags["interval"] is not None:
        raise click.UsageError(f"give either {ends} LO HI or --fold-change F")
    if fold_change is not None and not 1 <= fold_change < math.inf:
        raise click.UsageError(f"--fold-change must be finite and at least 1, but is {fold_change}")


def take_request(flags: dict[str, Any]) -> Request:
    if flags["se"] is not None and flags["statistic"] is not None:
        raise click.UsageError("give either --se or --statistic")
    return Request(**{field.name: flags.pop(field.name) for field in dataclasses.fields(Request)})


def needs_of_estimates(head: Columns, request: Request, df: float | str | None) -> Needs:
    layout = request.choose(head)
    numbers = [*layout.numbers, df] if isinstance(df, str) else layout.numbers
    return Needs(numbers, layout.labels, lenient=columns_to_check(head, request, layout))
