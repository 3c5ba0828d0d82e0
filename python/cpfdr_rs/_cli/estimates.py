"""The work of the commands ``interval`` and ``equivalent``."""

from __future__ import annotations

import math
from typing import Any

import click

from .. import table_test
from ..tables import columns_to_load, known_headers
from .job import Job
from .options import as_argument, take_columns
from .summary import CommandOutcome


class _GivenOnce:
    """Hands a frame to `table_test` and forgets it, so that its memory is free during the test."""

    def __init__(self, frame: Any) -> None:
        self._frames = [frame]

    @property
    def results_df(self) -> Any:
        return self._frames.pop()


def run_on_estimates(command: str, ends: str, flags: dict[str, Any]) -> None:
    """``ends`` is the command's flag for the interval."""
    if flags["interval"] is None and flags["fold_change"] is None:
        raise click.UsageError(f"give either {ends} LO HI or --fold-change F")
    require_one_interval(ends, flags)
    if flags["fold_change"] is None and flags["log_base"] is not None:
        raise click.UsageError(
            f"--log-base is for --fold-change: {ends} is on the estimates' scale"
        )
    job, path, covariate = Job.taking(command, flags), flags.pop("table"), flags.pop("covariate")
    columns = {flag: as_argument(flag, value) for flag, value in take_columns(flags).items()}
    df, controls = columns.get("df"), flags.get("negative_controls")
    roles: Any = {"df": df if isinstance(df, str) else "--df", "negative_controls": controls}
    with job.running([path], roles) as run:
        table = run.open(path, known_headers(**columns))
        numbers, optional, labels = columns_to_load(table.preview(), **columns)
        if covariate is not None:
            (numbers if table.holds_numbers(covariate) else labels).append(covariate)
        loaded = run.load(table, numbers, [*labels, *filter(None, [controls])], optional)
        found = table_test(
            _GivenOnce(table.as_frame(loaded)),
            find="within" if command == "equivalent" else "beyond",
            covariate="auto" if covariate is None else covariate,
            groups=run.groups(loaded),
            alpha=job.alpha,
            **columns,
            **flags,
        )
        if run.picture is not None:
            run.picture.draw_volcano(found, loaded)
        run.write(table, CommandOutcome.of(found))


def require_one_interval(ends: str, flags: dict[str, Any]) -> None:
    fold_change = flags["fold_change"]
    if fold_change is not None and flags["interval"] is not None:
        raise click.UsageError(f"give either {ends} LO HI or --fold-change F")
    if fold_change is not None and not 1 <= fold_change < math.inf:
        raise click.UsageError(f"--fold-change must be finite and at least 1, but is {fold_change}")
